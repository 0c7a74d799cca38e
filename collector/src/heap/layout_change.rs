//! Changing an object's layout in place.
//!
//! A handshake stops the other mutators, so none is between checking an index and using it.
//! Background markers and sweepers keep running:
//!
//! - A marker never scans a changeable record, so it cannot take new raw bits for a reference.
//! - A marker may scan an array's old tail. That holds what it did, or null, or a filler's header,
//!   which no tag makes a reference. Nothing reuses it before the marking ends, but for the tail of
//!   a large array, which is retired.
//! - A sweeper sees the old size and skips the tail, or acquires the new size and frees it.
//!
//! Model: `loom-tests/tests/layout_change.rs`.

use super::{Attached, Collector};
use crate::memory::{LINE_WORDS, Page};
use crate::object::{Kind, Layout, Object, Slots, Word, block_words, write_filler};
use crate::sync::Relaxed;

/// The array was shorter than the length asked for, once the other mutators had stopped.
pub struct TooShort(pub usize);

impl Collector {
    pub fn shrink(&self, mutator: &Attached, array: Object, len: usize) -> Result<(), TooShort> {
        self.exclusively(mutator, array, |array| {
            let header = array.header();
            let slots = array.strong_slots(header);
            if len > slots.count {
                return Err(TooShort(slots.count));
            }
            let tail = slots.from(len);
            self.record_deletions(mutator, tail);
            let is_young = self.spaces.arena.kinds().of(array.address()).is_young();
            let layout = Layout::new(Kind::Array, len, 0).expect("the longer array fitted");
            if is_young && self.spaces.has_blocks(Page::of(array.address())) {
                self.shrink_young_block(array, &layout);
            } else if header.is_large() {
                self.shrink_old_large(array, tail);
            } else {
                self.give_up(array, tail);
                self.trimmed_words.fetch_add(tail.count, Relaxed);
                write_filler(tail.first.0, tail.count);
                array.publish_header(layout.header().aged_as(header));
            }
            Ok(())
        })
    }

    /// No other thread of the collector's reads it. It takes the header of its new size, so the next
    /// scavenge moves a short one out of its block.
    fn shrink_young_block(&self, array: Object, layout: &Layout) {
        layout.place_large(array.block());
        self.spaces.trim_block(array, array.block().plus(block_words(layout.words())), |_| ());
    }

    fn shrink_old_large(&self, array: Object, tail: Slots) {
        let (end, block_end) = (tail.first.0, tail.first.0.round_up(LINE_WORDS));
        self.give_up(array, Slots { count: tail.count.min(end.words_until(block_end)), ..tail });
        array.set_large_slots(array.slot(0).0.words_until(end));
        self.spaces.old.disown(tail.count);
        self.spaces.retire_tail(array, block_end);
        self.spaces.release_retired();
    }

    /// `layout` is changeable and has the record's size. A word that changes sides becomes zero,
    /// and so do bytes that the old layout left unused.
    pub fn reshape(&self, mutator: &Attached, record: Object, layout: &Layout) {
        self.exclusively(mutator, record, |record| {
            let header = record.header();
            record.raw(header).clear_slack();
            let (before, after) = (header.slots(), layout.slots());
            self.record_deletions(mutator, record.first_slots(before).from(before.min(after)));
            self.give_up(record, record.first_slots(before.max(after)).from(before.min(after)));
            // No release: the size stays, so a sweeper gets no words; a marker bails out on either
            // header; and the handshake carries the change to the mutators.
            record.set_header(layout.header().aged_as(header));
        });
    }

    fn record_deletions(&self, mutator: &Attached, slots: Slots) {
        if self.sees_deletions() {
            slots.iter().for_each(|slot| self.record_deletion(mutator, slot.get()));
        }
    }

    /// Zeroes words that stop or start being slots, and purges them from the sets of slots.
    fn give_up(&self, host: Object, words: Slots) {
        // Purging a store buffer takes a pass over all of it.
        if words.count > 0 && !self.spaces.arena.kinds().of(host.address()).is_young() {
            self.spaces.remembered.purge(&self.spaces.arena, words);
        }
        for slot in words.iter() {
            self.spaces.candidates.slots.remove(&self.spaces.arena, slot);
            slot.set(Word::NULL);
        }
    }
}
