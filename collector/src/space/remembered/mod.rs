//! The remembered set: the old objects' slots that may refer to young ones.
//!
//! It is a [`SlotSet`] of per-page bitmaps, a [`StoreBuffer`] or a [`CardTable`]. Each may give a scavenge
//! slots that no longer refer to young objects, but never a word that is no slot.

mod cards;
mod store_buffer;

use std::ops::Range;

pub use store_buffer::StoreBuffer;

use self::cards::{CardTable, DirtyCard};
use super::{LargeSpace, ObjectSet, SlotSet};
use crate::memory::{Address, Arena, Page};
use crate::object::{Slot, Slots};
use crate::options;

pub struct Remembered {
    pub slots: RememberedSet,
    /// The code objects that may embed young ones.
    pub code: ObjectSet,
    /// The old weak references and ephemerons whose referents are young.
    pub weak: ObjectSet,
}

impl Remembered {
    pub fn new(design: options::Remembered) -> Remembered {
        let slots = match design {
            options::Remembered::Bitmaps => RememberedSet::Bitmaps(SlotSet::default()),
            options::Remembered::StoreBuffer => RememberedSet::StoreBuffer(StoreBuffer::default()),
            options::Remembered::Cards => RememberedSet::Cards(CardTable),
        };
        Remembered { slots, code: ObjectSet::default(), weak: ObjectSet::default() }
    }

    /// If that is the design. It has to be told where old objects start.
    #[inline]
    pub fn cards(&self) -> Option<&CardTable> {
        if let RememberedSet::Cards(cards) = &self.slots { Some(cards) } else { None }
    }
}

pub enum RememberedSet {
    Bitmaps(SlotSet<0>),
    StoreBuffer(StoreBuffer),
    Cards(CardTable),
}

/// What one worker of a scavenge drains.
pub enum Part {
    Pages(Vec<Page>),
    Listed(Vec<Slot>),
    Cards(Vec<DirtyCard>),
}

impl RememberedSet {
    /// Adds some slots to the set. No worker may be draining.
    #[inline]
    pub fn add(&self, arena: &Arena, slots: impl ExactSizeIterator<Item = Slot> + Clone) {
        match self {
            _ if slots.len() == 0 => {}
            RememberedSet::Bitmaps(set) => set.insert_all(arena, slots),
            RememberedSet::StoreBuffer(buffer) => buffer.add(arena, slots),
            RememberedSet::Cards(_) => slots.for_each(|slot| arena.cards().mark(slot.0)),
        }
    }

    /// Forgets slots that are about to stop being ones. No mutator's log may have any.
    pub fn purge(&self, arena: &Arena, slots: Slots) {
        match self {
            RememberedSet::Bitmaps(set) => slots.iter().for_each(|slot| set.remove(arena, slot)),
            RememberedSet::StoreBuffer(buffer) => {
                let words = slots.first.0..slots.first.0.plus(slots.count);
                buffer.forget(|slot| words.contains(&slot.0));
            }
            // A card's slots are found from the headers.
            RememberedSet::Cards(_) => {}
        }
    }

    /// The same, for whatever slots there are among some words, which may be many.
    pub fn forget(&self, arena: &Arena, words: Range<Address>) {
        match self {
            RememberedSet::Bitmaps(set) => set.forget_within(arena, words),
            RememberedSet::StoreBuffer(buffer) => buffer.forget(|slot| words.contains(&slot.0)),
            RememberedSet::Cards(_) => {}
        }
    }

    /// For a scavenge, which owes each part one [`drain`](Self::drain). No slot is in two.
    pub fn take_parts(&self, arena: &Arena, large: &LargeSpace) -> Vec<Part> {
        match self {
            RememberedSet::Bitmaps(set) => {
                set.take_groups(arena).into_iter().map(Part::Pages).collect()
            }
            RememberedSet::StoreBuffer(buffer) => {
                buffer.take(arena).into_iter().map(Part::Listed).collect()
            }
            RememberedSet::Cards(cards) => {
                cards.take(arena, large).into_iter().map(Part::Cards).collect()
            }
        }
    }

    /// Takes a part's slots out of the set, and appends them to `slots`.
    pub fn drain(&self, arena: &Arena, part: &Part, slots: &mut Vec<Slot>) {
        match (self, part) {
            (RememberedSet::Bitmaps(set), Part::Pages(pages)) => {
                for &page in pages {
                    set.filter(arena, page, |slot| {
                        slots.push(slot);
                        false
                    });
                }
            }
            (RememberedSet::StoreBuffer(_), Part::Listed(listed)) => slots.extend(listed),
            (RememberedSet::Cards(cards), Part::Cards(dirty)) => cards.find(arena, dirty, slots),
            _ => unreachable!("the part is another set's"),
        }
    }
}
