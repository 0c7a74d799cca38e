//! Weak references and ephemerons whose *referent* (the target, or the key) is young.
//!
//! A scavenge that clears them goes in rounds, and stops as soon as none is left:
//!
//! 1. The trace sets aside each weak object whose referent has not been reached yet.
//! 2. Workers look at the ephemerons again, and trace the values of those whose keys were reached.
//! 3. One thread files the rest under their keys, and traces on. It looks up each object that it
//!    reaches, so the work is linear for a chain in any order.
//! 4. Workers update what is left, or clear it if its referent was never reached.
//!
//! A weak object is seldom older than its referent. One that is has its slots remembered like any
//! others, and is also listed, so that the scavenge can tell them from strong ones.
//! Model: `loom-tests/tests/young_weak.rs`.

use super::evacuator::{Evacuator, Frontier};
use super::{CopyFirst, Scavenge, Tally};
use crate::object::{ByKey, Kind, Object};
use crate::space::Allocators;
use crate::work::{Grey, Item};

/// What a round does with a weak object whose referent has not been reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreached {
    /// It treats the referent as strongly held.
    Keep,
    SetAside,
    Clear,
}

/// The third round's frontier.
#[derive(Default)]
struct Private(Vec<Item>);

impl Frontier for Private {
    type Forward = CopyFirst;

    const LAST_SLOT_FIRST: bool = true;

    fn add_young(&mut self, copy: Object) {
        self.add(Item::object(copy));
    }

    fn add(&mut self, item: Item) {
        self.0.push(item);
    }
}

/// The third round. It sets aside again those of the `ephemerons` whose keys are dead.
pub fn follow_chains<'a, const MARKING: bool>(
    scavenge: &'a Scavenge<'a>,
    ephemerons: Vec<Object>,
    old: &'a mut Allocators,
) -> Tally {
    let mut evacuator = Evacuator::<_, MARKING>::new(scavenge, Private::default(), old);
    let mut waiting = ByKey::default();
    evacuator.frontier.0.extend(ephemerons.into_iter().map(Item::object));
    while let Some(item) = evacuator.frontier.0.pop() {
        let slots = match item.unpack() {
            Grey::Object(object) => match scavenge.unreached_referent(object) {
                Some(key) if object.header().kind() == Some(Kind::Ephemeron) => {
                    waiting.file(key, object);
                    continue;
                }
                Some(_) => object.first_slots(0),
                None => object.all_slots(object.header()),
            },
            Grey::Slice(slice) => slice.slots(),
            Grey::Rescan(_) | Grey::Condemned(_) => unreachable!("those are for markers"),
        };
        // The scan is about to reach all of these.
        for target in slots.iter().filter_map(|slot| slot.get().as_object()) {
            evacuator.frontier.0.extend(waiting.take(target).map(Item::object));
        }
        evacuator.scan_item(item);
    }
    let dead = waiting.into_ephemerons().filter(|&it| scavenge.unreached_referent(it).is_some());
    dead.for_each(|ephemeron| evacuator.scan(ephemeron));
    evacuator.finish()
}
