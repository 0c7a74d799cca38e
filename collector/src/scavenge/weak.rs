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

use rustc_hash::FxHashMap;

use super::evacuator::{Evacuator, Frontier};
use super::{CopyFirst, Scavenge, Tally};
use crate::object::{Kind, Object};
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

/// Weak objects at their final addresses, whose slots have not been updated.
#[derive(Default)]
pub struct SetAside {
    pub references: Vec<Object>,
    pub ephemerons: Vec<Object>,
}

impl SetAside {
    pub fn push(&mut self, weak: Object) {
        match weak.header().kind() {
            Some(Kind::Ephemeron) => self.ephemerons.push(weak),
            _ => self.references.push(weak),
        }
    }

    pub fn append(&mut self, mut more: SetAside) {
        self.references.append(&mut more.references);
        self.ephemerons.append(&mut more.ephemerons);
    }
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
    let mut waiting = Waiting::default();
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
            Grey::Rescan(_) => unreachable!("only a marking barrier asks for that"),
        };
        // The scan is about to reach all of these.
        for target in slots.iter().filter_map(|slot| slot.get().as_object()) {
            waiting.wake(target, &mut evacuator.frontier.0);
        }
        evacuator.scan_item(item);
    }
    waiting
        .filed
        .into_iter()
        .filter_map(|(ephemeron, _)| ephemeron)
        .for_each(|it| evacuator.scan(it));
    evacuator.finish()
}

/// Ephemerons by their key's old address.
#[derive(Default)]
struct Waiting {
    newest: FxHashMap<Object, usize>,
    /// Each ephemeron until it is woken, with the index of the one filed before it under that key.
    filed: Vec<(Option<Object>, Option<usize>)>,
}

impl Waiting {
    fn file(&mut self, key: Object, ephemeron: Object) {
        let before = self.newest.insert(key, self.filed.len());
        self.filed.push((Some(ephemeron), before));
    }

    fn wake(&mut self, key: Object, woken: &mut Vec<Item>) {
        let mut next = self.newest.remove(&key);
        while let Some(index) = next {
            let (ephemeron, before) = &mut self.filed[index];
            woken.extend(ephemeron.take().map(Item::object));
            next = *before;
        }
    }
}
