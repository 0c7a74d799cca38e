//! Retiring an old buffer, by which the fast path allocates in the old generation.
//!
//! While a mutator pretenures, it bumps through a stretch of an old free cell as if that were a
//! nursery buffer. Its objects are therefore born white, and their first slots get no barrier. They get
//! both when the buffer is retired, while it is still in cache. Every pause and every layout change
//! retires all old buffers first, so no scavenge or end of a marking sees such an object.
//!
//! A marker may reach one meanwhile, and visits it like any other. Whoever sets its mark counts its
//! words. Model: `loom-tests/tests/old_buffer.rs`.

use std::hint;
use std::ops::Range;

use super::{Local, barrier};
use crate::memory::Address;
use crate::object::{Header, Object};
use crate::options::Barrier;
use crate::runtime::{Attached, Runtime};
use crate::space::Section;
use crate::sync::{SeqCst, fence, scaled};

/// A buffer this short is quicker to scan than the young space's lock is to take.
const SHORT_WORDS: usize = scaled(256, 2);

pub fn retire(heap: &Runtime, mutator: &Attached, objects: Range<Address>) {
    let words = objects.start.words_until(objects.end);
    Local::of(mutator).count_born_old(words);
    if heap.spaces.marking.is_on() {
        let allocator = &mut mutator.allocators()[Section::General];
        if heap.options.barrier != Barrier::Steele {
            // No rule that ignores marks minds if the visit comes first, and it saves a walk.
            return allocator.settle_visiting(
                &heap.spaces,
                #[inline(always)]
                |object, header| visit(heap, mutator, &objects, object, header),
            );
        }
        allocator.settle(&heap.spaces);
        // Pairs with the fence of Steele's barrier: either that sees the host's mark, or this
        // sees its store.
        fence(SeqCst);
    } else if words > SHORT_WORDS && heap.spaces.young.budget.used_words() == 0 {
        // Only a pause empties the young generation, so it has been empty all along.
        return;
    }
    let mut at = objects.start;
    while at < objects.end {
        let header = Object::at(at).header();
        visit(heap, mutator, &objects, Object::at(at), header);
        at = at.plus(header.words());
    }
}

/// References within the `buffer` need no barrier.
#[inline(always)]
fn visit(
    heap: &Runtime,
    mutator: &Attached,
    buffer: &Range<Address>,
    object: Object,
    header: Header,
) {
    // No object here is large.
    let mut slots = object.first_slots(header.slots());
    if !header.is_plain() {
        hint::cold_path();
        slots = object.all_slots(header);
    }
    let (start, bytes) = (buffer.start.bits(), buffer.end.bits() - buffer.start.bits());
    for slot in slots.iter() {
        let value = slot.acquire();
        if value.as_object().is_some_and(|it| it.address().bits().wrapping_sub(start) >= bytes) {
            hint::cold_path();
            barrier::record_visit(heap, mutator, slot, value);
        }
    }
}
