//! The remembered set: the old objects' slots that may refer to young ones.
//!
//! It is either a [`SlotSet`] of per-page bitmaps or a [`StoreBuffer`]. Both may hold slots that no
//! longer refer to young objects, but never a word that is no slot.

mod store_buffer;

use std::cell::RefCell;
use std::ops::Range;

pub use store_buffer::StoreBuffer;

use super::SlotSet;
use crate::memory::{Address, Arena, Page};
use crate::object::{Slot, Slots};
use crate::options::Remembered;

pub enum RememberedSet {
    Bitmaps(SlotSet<0>),
    StoreBuffer(StoreBuffer),
}

/// What one worker of a scavenge filters.
pub enum Part {
    Page(Page),
    Listed(Vec<Slot>),
}

impl RememberedSet {
    pub fn new(design: Remembered) -> RememberedSet {
        match design {
            Remembered::Bitmaps => RememberedSet::Bitmaps(SlotSet::default()),
            Remembered::StoreBuffer => RememberedSet::StoreBuffer(StoreBuffer::default()),
        }
    }

    /// For the barrier. The slot may wait in the mutator's `own` list until that is [added](Self::add).
    #[inline]
    pub fn record(&self, arena: &Arena, slot: Slot, own: &RefCell<Vec<Slot>>) {
        match self {
            RememberedSet::Bitmaps(set) => _ = set.insert(arena, slot),
            RememberedSet::StoreBuffer(buffer) => buffer.record(arena, slot, &mut own.borrow_mut()),
        }
    }

    /// Moves some slots into the set. No worker may be filtering.
    pub fn add(&self, arena: &Arena, slots: &mut Vec<Slot>) {
        match self {
            _ if slots.is_empty() => {}
            RememberedSet::Bitmaps(set) => {
                slots.drain(..).for_each(|slot| _ = set.insert(arena, slot))
            }
            RememberedSet::StoreBuffer(buffer) => buffer.add(arena, slots),
        }
    }

    /// Forgets slots that are about to stop being ones. No mutator's own list may have any.
    pub fn purge(&self, arena: &Arena, slots: Slots) {
        match self {
            RememberedSet::Bitmaps(set) => slots.iter().for_each(|slot| set.remove(arena, slot)),
            RememberedSet::StoreBuffer(buffer) => {
                let words = slots.first.0..slots.first.0.plus(slots.count);
                buffer.forget(|slot| words.contains(&slot.0));
            }
        }
    }

    /// The same, for whatever slots there are among some words, which may be many.
    pub fn forget(&self, arena: &Arena, words: Range<Address>) {
        match self {
            RememberedSet::Bitmaps(set) => set.forget_within(arena, words),
            RememberedSet::StoreBuffer(buffer) => buffer.forget(|slot| words.contains(&slot.0)),
        }
    }

    /// For a scavenge, which owes each part one [`filter`](Self::filter). No slot is in two.
    pub fn take_parts(&self, arena: &Arena) -> Vec<Part> {
        match self {
            RememberedSet::Bitmaps(set) => set.take_pages().into_iter().map(Part::Page).collect(),
            RememberedSet::StoreBuffer(buffer) => {
                buffer.take(arena).into_iter().map(Part::Listed).collect()
            }
        }
    }

    /// Visits a part's slots, and forgets those for which `keep` is false.
    #[inline]
    pub fn filter(&self, arena: &Arena, part: &Part, mut keep: impl FnMut(Slot) -> bool) {
        match (self, part) {
            (RememberedSet::Bitmaps(set), &Part::Page(page)) => set.filter(arena, page, keep),
            (RememberedSet::StoreBuffer(buffer), Part::Listed(slots)) => {
                buffer.filter(slots, &mut keep)
            }
            _ => unreachable!("the part is another set's"),
        }
    }
}
