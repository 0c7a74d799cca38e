//! Steele's barrier: when a marked host gets a white target, make the host grey again.
//!
//! A marker then finds only what the host holds by that time, so less floats. The barrier stores and
//! then reads the host's mark, while a marker marks and then reads the slot. Without a fence on both
//! sides, each could miss what the other did.

use super::{Item, Object, Rule, Shader, Slot};
use crate::sync::{SeqCst, fence};
use crate::trace::mark::is_white;

/// How far back the barrier looks for a duplicate, which would only waste a marker's time.
const RECENT: usize = 16;

pub struct Steele;

impl Rule for Steele {
    fn inserted(shader: Shader<'_>, host: Object, slot: Option<Slot>, target: Object) {
        let (arena, header) = (&shader.heap.spaces.arena, host.header());
        if !is_white(arena, target) || shader.mutator.in_old_buffer().contains(&target.address()) {
            return;
        }
        // A second visit to a weak object would list it twice, and one to code or a changeable record
        // could not be made in the background.
        let Some(slot) = slot.filter(|_| !header.has_hidden_slots() && !header.is_changeable())
        else {
            return shader.shade(target);
        };
        // Pairs with the marker's fence before each item.
        fence(SeqCst);
        let item = Item::rescan(host, slot);
        // No marker can have taken an item that this mutator still holds.
        let is_pending =
            || shader.local().shaded.borrow().iter().rev().take(RECENT).any(|&held| held == item);
        if arena.marks().get(host.address()) && !is_pending() {
            shader.push(item);
        }
    }
}
