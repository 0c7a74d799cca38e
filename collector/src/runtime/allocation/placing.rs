//! Placing an object in the room that has been found for it.

use super::{Request, Room};
use crate::memory::{Address, PageKind};
use crate::object::{Contents, MAX_PAGED_WORDS, Object};
use crate::runtime::{Attached, Collector, FastPath, Runtime};
use crate::space::FreshBlock;

#[inline(always)]
pub fn place(
    heap: &Collector,
    mutator: &Attached,
    room: Room<'_>,
    request: Request<'_>,
    contents: Contents<'_>,
) -> Object {
    let object = match room {
        Room::Block(block) => place_in_block(heap, mutator, block, request, contents),
        room => place_small(heap, mutator, &room, request, contents),
    };
    if let Contents::Slots(slots) = contents {
        record_first_slots(heap, mutator, object, slots.len());
    }
    let fast_path = heap.plan.placed(heap, mutator, object, request);
    // Under `stress` the fast path stays shut, so that every allocation is counted here.
    if heap.options.stress.is_some() {
        mutator.allocations.update(|count| count + 1);
    } else if !heap.threads.safepoint.is_requested() {
        open(heap, mutator, fast_path, request);
    }
    object
}

#[inline(always)]
fn open(heap: &Collector, mutator: &Attached, fast_path: FastPath, request: Request<'_>) {
    match fast_path {
        FastPath::Buffer => mutator.open_fast_path(),
        FastPath::OldBuffer => {
            let buffers = mutator.open_old_buffer(request.layout.words().min(MAX_PAGED_WORDS));
            // Retiring them will set these.
            if heap.spaces.marking.is_on() {
                let marks = heap.spaces.arena.marks();
                buffers
                    .flat_map(|it| marks.lines(it.top, it.end))
                    .for_each(Address::prefetch_to_write);
            }
        }
        FastPath::Shut => mutator.divert(),
    }
}

#[inline(always)]
fn place_small(
    heap: &Collector,
    mutator: &Attached,
    room: &Room<'_>,
    request: Request<'_>,
    contents: Contents<'_>,
) -> Object {
    let (layout, words) = (request.layout, request.layout.words());
    let at = match *room {
        Room::Buffer => mutator.with_buffer(|buffer| buffer.bump(words)),
        Room::Overflow => {
            let mut buffer = mutator.overflow.get();
            buffer.bump(words).inspect(|_| mutator.overflow.set(buffer))
        }
        Room::Cell(section) => mutator.allocators()[section].buffer.bump(words),
        Room::Block(_) | Room::Pages(_) => unreachable!("that is no room for a small object"),
    };
    let object = layout.place_small(at.expect("the room was just found"));
    contents.write(object, layout, false);
    if let Room::Cell(section) = *room {
        mutator.charge(words);
        if heap.spaces.marking.is_on() {
            // It must be black before another thread can reach it.
            mutator.allocators()[section].settle(&heap.spaces);
        }
    }
    object
}

/// Filling a large object can take long, so pauses do not wait for it, and its contents hold no
/// reference.
#[inline(never)]
fn place_in_block(
    heap: &Collector,
    mutator: &Attached,
    block: FreshBlock<'_>,
    request: Request<'_>,
    contents: Contents<'_>,
) -> Object {
    let layout = request.layout;
    let fill = || {
        let object = layout.place_large(block.start);
        contents.write(object, layout, block.zeroed);
        object
    };
    let object = if layout.header().is_large() { heap.parked(fill) } else { fill() };
    block.publish(if layout.header().is_code() {
        PageKind::Code
    } else if heap.plan.is_born_in_nursery(mutator, request) {
        PageKind::Young
    } else {
        PageKind::OldLarge
    });
    mutator.charge(layout.words());
    object
}

/// The barrier for a new object's fields, which one in the nursery does not need.
#[inline]
pub fn record_first_slots(heap: &Collector, mutator: &Attached, object: Object, count: usize) {
    if !heap.spaces.arena.kinds().of(object.address()).is_young() {
        for slot in object.first_slots(count).iter() {
            heap.record_store(mutator, object, slot, slot.get());
        }
    }
}

/// Lets compiled code fill a new object without barriers, wherever it was born. Like an old buffer's objects,
/// it gets them before the next pause or slow allocation. Model: `loom-tests/tests/compiled.rs`.
pub fn defer_first_stores(mutator: &Attached, object: Object) {
    let is_fast_paths = mutator.in_old_buffer().contains(&object.address());
    if !mutator.barrier.kind_of(object).is_young() && !is_fast_paths {
        let earlier = mutator.compiled.unrecorded.replace(Some(object));
        earlier
            .inspect(|&earlier| record_deferred_stores(mutator.barrier.heap(), mutator, earlier));
    }
}

#[cold]
pub fn record_deferred_stores(heap: &Runtime, mutator: &Attached, object: Object) {
    for slot in object.strong_slots(object.header()).iter() {
        let value = slot.acquire();
        if value.as_object().is_some() {
            heap.record_store(mutator, object, slot, value);
        }
    }
}
