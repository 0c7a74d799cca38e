//! A store buffer: the barrier appends a slot's address, without looking whether it is there.
//!
//! Each mutator fills a short log of its own, and moves it to the shared list. When that is full it
//! is sorted, deduplicated, and filtered of the slots that no longer hold a young object. If it is
//! then still over half full, it grows.
//!
//! Filtering may race with a store of a young object. That loses nothing, since the store's own
//! entry comes afterwards. Model: `loom-tests/tests/remembered.rs`.

use std::mem;

use crate::memory::Arena;
use crate::object::Slot;
use crate::sync::{Mutex, lock, scaled};

/// The length of the parts that workers divide.
const PART_SLOTS: usize = scaled(1024, 2);

const FIRST_CAPACITY: usize = scaled(16 * 1024, 4);

#[derive(Default)]
pub struct StoreBuffer(Mutex<List, lock::Remembered>);

#[derive(Default)]
struct List {
    slots: Vec<Slot>,
    /// How many the last compaction left.
    kept: usize,
}

impl List {
    fn compact(&mut self, arena: &Arena) {
        let is_young = |slot: &Slot| {
            slot.get()
                .as_object()
                .is_some_and(|target| arena.kinds().of(target.address()).is_young())
        };
        self.slots.sort_unstable_by_key(|slot| slot.0);
        self.slots.dedup();
        self.slots.retain(is_young);
        self.kept = self.slots.len();
    }
}

impl StoreBuffer {
    #[inline(never)]
    pub fn add(&self, arena: &Arena, slots: impl IntoIterator<Item = Slot>) {
        let mut list = self.0.lock();
        list.slots.extend(slots);
        if list.slots.len() >= FIRST_CAPACITY.max(2 * list.kept) {
            list.compact(arena);
        }
    }

    pub fn forget(&self, is_forgotten: impl Fn(Slot) -> bool) {
        self.0.lock().slots.retain(|&slot| !is_forgotten(slot));
    }

    /// Empties the buffer, compacted and in parts.
    pub fn take(&self, arena: &Arena) -> Vec<Vec<Slot>> {
        let mut list = mem::take(&mut *self.0.lock());
        list.compact(arena);
        list.slots.chunks(PART_SLOTS).map(Vec::from).collect()
    }

    /// The entries as they stand.
    pub fn slots(&self) -> Vec<Slot> {
        self.0.lock().slots.clone()
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;
    use crate::memory::PageKind;
    use crate::object::{Object, Word};

    /// So many slots of an old page, in order, that each refer to a young object.
    fn young_slots(arena: &Arena, count: usize) -> Vec<Slot> {
        let [old, young] = [PageKind::Old, PageKind::Young].map(|kind| {
            let page = arena.take(1).unwrap().first;
            arena.kinds().set(page, kind);
            page.start()
        });
        let slots = (0..count).map(|index| Slot(old.plus(index)));
        slots.inspect(|slot| slot.set(Object::at(young).word())).collect()
    }

    #[test]
    fn a_buffer_only_appends_until_it_is_full_and_is_then_sorted_deduplicated_and_filtered() {
        let (arena, buffer) = (Arena::new(2, false).unwrap(), StoreBuffer::default());
        let slots = young_slots(&arena, 4);
        slots[1].set(Word::NULL);
        slots[2].set(Object::at(slots[0].0).word());
        let stores = Vec::from_iter(slots.iter().copied().rev().cycle().take(FIRST_CAPACITY));

        stores[1..].iter().for_each(|&slot| buffer.add(&arena, [slot]));
        assert!(buffer.slots() == stores[1..]);
        buffer.add(&arena, [stores[0]]);
        assert!(buffer.slots() == [slots[0], slots[3]]);
    }

    #[test]
    fn a_buffer_that_is_full_of_distinct_young_slots_doubles() {
        let (arena, buffer) = (Arena::new(2, false).unwrap(), StoreBuffer::default());
        let slots = young_slots(&arena, FIRST_CAPACITY);
        buffer.add(&arena, slots.clone());
        buffer.add(&arena, iter::repeat_n(slots[0], FIRST_CAPACITY - 1));
        assert_eq!(buffer.slots().len(), 2 * FIRST_CAPACITY - 1);
        buffer.add(&arena, [slots[0]]);
        assert!(buffer.slots() == slots);
    }

    #[test]
    fn a_scavenge_gets_each_slot_once() {
        let (arena, buffer) = (Arena::new(2, false).unwrap(), StoreBuffer::default());
        let slots = young_slots(&arena, 3 * PART_SLOTS);
        (0..2).for_each(|_| buffer.add(&arena, slots.clone()));
        let parts = buffer.take(&arena);
        assert!(parts.len() == 3 && parts.concat() == slots && buffer.slots().is_empty());
    }
}
