//! Pinning: a few objects at a time, each unpinned by whichever mutator comes later.

use std::collections::VecDeque;

use caroni::{Gc, Mutator};

use super::actor::Actor;
use super::counts::Count;
use super::identity::Id;
use super::operations::attach;
use super::vocabulary::Pin;
use super::{Checked, NO_PANIC};
use crate::stage::Mutex;

/// Each may cost the heap a page.
const MOST_PINS: usize = 2;

/// The lock covers only the queue.
#[derive(Default)]
pub struct Pins(Mutex<VecDeque<Pin<Id>>>);

impl Pins {
    pub fn roots<'m>(&self, m: &'m Mutator) -> Vec<(Gc<'m>, Id)> {
        self.0.lock().expect(NO_PANIC).iter().map(|pin| (pin.handle.get(m), pin.id)).collect()
    }

    pub fn check(&self, m: &Mutator) -> Checked {
        for pin in self.0.lock().expect(NO_PANIC).iter() {
            ensure!(!pin.has_moved(m), "{:?} moved while pinned", pin.id);
        }
        Ok(())
    }
}

/// Pins a new object or any other, in place of the one that has been pinned longest.
pub fn pin(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = if actor.one_in(2) { actor.create(m, None)? } else { actor.pick(m)? };
    let (m, pins, pin) = (node.gc.mutator(), &actor.stage.roots.pins, Pin::new(node.gc, node.id));
    actor.count(Count::YoungPins, node.gc.is_young());
    pins.check(m)?;
    let mut queue = pins.0.lock().expect(NO_PANIC);
    queue.push_front(pin);
    queue.truncate(MOST_PINS);
    drop(queue);
    attach(actor, node)
}
