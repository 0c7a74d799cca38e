//! Changing an object's layout in place.
//!
//! A handshake stops the other mutators, so none is between checking an index and using it.
//! Background markers and sweepers keep running:
//!
//! - A marker never scans a changeable record, so it cannot take new raw bits for a reference.
//! - A marker may scan an array's old tail. That holds what it did, or null, or a hash word or a
//!   filler's header, which no tag makes a reference. Nothing reuses it before the marking ends, but
//!   for the tail of a large array, which is retired.
//! - A sweeper sees the old size and skips the tail, or acquires the new size and frees it.
//!
//! Model: `loom-tests/tests/layout_change.rs`.

use super::{Attached, Collector};
use crate::memory::{LINE_WORDS, Page};
use crate::object::{Kind, Layout, Object, Slots, Word, block_words, write_filler};

/// The array was shorter than the length asked for, once the other mutators had stopped.
pub struct TooShort(pub usize);

pub fn shrink(
    heap: &Collector,
    mutator: &Attached,
    array: Object,
    len: usize,
) -> Result<(), TooShort> {
    heap.exclusively(mutator, array, |array| {
        let header = array.header();
        let slots = array.strong_slots(header);
        if len > slots.count {
            return Err(TooShort(slots.count));
        }
        let tail = slots.from(len);
        record_deletions(heap, mutator, tail);
        let is_young = heap.spaces.arena.kinds().of(array.address()).is_young();
        let layout = Layout::new(Kind::Array, len, 0).expect("the longer array fitted");
        let (layout, identity) = (layout.succeeding(header), array.carried_identity(header));
        if is_young && heap.spaces.arena.has_blocks(Page::of(array.address())) {
            shrink_young_block(heap, array, &layout);
        } else if header.is_large() {
            shrink_old_large(heap, array, tail);
        } else {
            give_up(heap, array, tail);
            heap.spaces.old.count_trimmed(tail.count);
            write_filler(array.address().plus(layout.words()), tail.count);
            array.publish_header(layout.header());
        }
        // Its word is within the array at either size, and only mutators and pauses look for it.
        identity.inspect(|&identity| array.carry_identity(array.header(), identity));
        Ok(())
    })
}

/// No other thread of the collector's reads it. It takes the header of its new size, so the next
/// scavenge moves a short one out of its block.
fn shrink_young_block(heap: &Collector, array: Object, layout: &Layout) {
    layout.place_large(array.block());
    heap.spaces.large.trim(
        &heap.spaces.arena,
        array,
        array.block().plus(block_words(layout.words())),
        |_| (),
    );
}

fn shrink_old_large(heap: &Collector, array: Object, tail: Slots) {
    let end = tail.first.0;
    let block_end = end.plus(array.header().has_hash_word().into()).round_up(LINE_WORDS);
    give_up(heap, array, Slots { count: tail.count.min(end.words_until(block_end)), ..tail });
    array.set_large_slots(array.slot(0).0.words_until(end));
    heap.spaces.old.disown(tail.count);
    heap.spaces.retired.retire(array, block_end);
    heap.spaces.retired.release(&heap.spaces);
}

/// `layout` is changeable and has the record's size. A word that changes sides becomes zero,
/// and so do bytes that the old layout left unused.
pub fn reshape(heap: &Collector, mutator: &Attached, record: Object, layout: &Layout) {
    heap.exclusively(mutator, record, |record| {
        let header = record.header();
        record.raw(header).clear_slack();
        let (before, after) = (header.slots(), layout.slots());
        record_deletions(heap, mutator, record.first_slots(before).from(before.min(after)));
        give_up(heap, record, record.first_slots(before.max(after)).from(before.min(after)));
        // No release: the size stays, so a sweeper gets no words; a marker bails out on either
        // header; and the handshake carries the change to the mutators.
        record.set_header(layout.succeeding(header).header());
    });
}

fn record_deletions(heap: &Collector, mutator: &Attached, slots: Slots) {
    if heap.spaces.marking.is_on() {
        slots.iter().for_each(|slot| heap.record_deletion(mutator, slot.get()));
    }
}

/// Zeroes words that stop or start being slots, and purges them from the sets of slots.
fn give_up(heap: &Collector, host: Object, words: Slots) {
    // Purging a store buffer takes a pass over all of it.
    if words.count > 0 && !heap.spaces.arena.kinds().of(host.address()).is_young() {
        heap.spaces.remembered.slots.purge(&heap.spaces.arena, words);
    }
    for slot in words.iter() {
        heap.spaces.candidates.slots.remove(&heap.spaces.arena, slot);
        slot.set(Word::NULL);
    }
}
