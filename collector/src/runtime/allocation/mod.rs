//! The slow path of allocation.
//!
//! First comes the plan's step, if one is due. Then the plan looks for room, and collects if it has
//! found none. The runtime places the object there, and opens the fast path again.

mod placing;
mod room;

use std::time::Duration;

pub use placing::{defer_first_stores, record_first_slots};
pub use room::{Need, Request, Room, room_in_cell};

use self::placing::{place, record_deferred_stores};
use super::embedder::Urgency;
use super::{Attached, Collector, Recovery, Runtime, Step};
use crate::error::OutOfMemory;
use crate::memory::{PAGE_BYTES, PAGE_WORDS};
use crate::object::{Contents, Layout, Object, Word};
use crate::runtime::embedder::backlog;
use crate::space::FreshPages;

/// Allocates a small object if that needs no collection, and no other mutator wants one.
pub fn try_allocate(
    heap: &Collector,
    mutator: &Attached,
    layout: &Layout,
    contents: Contents<'_>,
) -> Option<Object> {
    heap.assert_owned();
    retire_old_buffer(heap, mutator);
    if layout.header().is_large()
        || heap.threads.safepoint.is_requested()
        || mutator.owes_step()
        || stress_due(heap, mutator).is_some()
    {
        return None;
    }
    let request = Request { layout, is_pinned: false };
    let room = room_at_hand(heap, mutator, Need::Object(request))?;
    Some(place(heap, mutator, room, request, contents))
}

/// Allocates, collecting if need be. References among the contents are rooted meanwhile.
pub fn allocate(
    heap: &Collector,
    mutator: &Attached,
    layout: &Layout,
    contents: Contents<'_>,
) -> Result<Object, OutOfMemory> {
    if let Some(object) = try_allocate(heap, mutator, layout, contents) {
        return Ok(object);
    }
    allocate_slowly(heap, mutator, Request { layout, is_pinned: false }, contents)
}

/// The same, among objects that the caller pins before its next safepoint.
pub fn allocate_to_pin(
    heap: &Collector,
    mutator: &Attached,
    layout: &Layout,
    contents: Contents<'_>,
) -> Result<Object, OutOfMemory> {
    allocate_slowly(heap, mutator, Request { layout, is_pinned: true }, contents)
}

/// Takes whole pages, collecting if need be.
pub fn take_pages<'h>(
    heap: &'h Collector,
    mutator: &Attached,
    pages: usize,
) -> Result<FreshPages<'h>, OutOfMemory> {
    retire_old_buffer(heap, mutator);
    let Room::Pages(fresh) = make_room(heap, mutator, Need::Pages(pages))? else {
        unreachable!("pages were asked for")
    };
    mutator.charge(pages * PAGE_WORDS);
    Ok(fresh)
}

/// A safepoint, and then an allocation step if the mutator has allocated enough since its last.
pub fn settle_debt(heap: &Collector, mutator: &Attached) {
    retire_old_buffer(heap, mutator);
    heap.poll();
    if mutator.owes_step() {
        heap.recorder.profiler.follow_mutator();
        let allocated_words = mutator.debt.take();
        let is_nursery_burdened = backlog::pace(heap, mutator);
        heap.plan.step(heap, mutator, Step { allocated_words, is_nursery_burdened });
        heap.spaces.retired.release(&heap.spaces);
        heap.call_background();
    }
}

/// Comes before any other use of the mutator's buffer or allocators.
#[inline]
pub fn retire_old_buffer(heap: &Runtime, mutator: &Attached) {
    if let Some(object) = mutator.compiled.unrecorded.take() {
        record_deferred_stores(heap, mutator, object);
    }
    if let Some(objects) = mutator.close_old_buffer().filter(|objects| !objects.is_empty()) {
        mutator.charge(objects.start.words_until(objects.end));
        heap.plan.retire_old_buffer(heap, mutator, objects);
    }
}

fn allocate_slowly(
    heap: &Collector,
    mutator: &Attached,
    request: Request<'_>,
    contents: Contents<'_>,
) -> Result<Object, OutOfMemory> {
    let find_room = || make_room(heap, mutator, Need::Object(request));
    let Contents::Slots(slots) = contents else {
        return Ok(place(heap, mutator, find_room()?, request, contents));
    };
    mutator.with_frame(|frame| {
        let held: Vec<_> = slots.iter().map(|&word| frame.hold(word)).collect();
        // Placing a large object is a safepoint too, so the slots are written last.
        let object = place(heap, mutator, find_room()?, request, Contents::Slots(&[]));
        let moved: Vec<Word> = held.into_iter().map(|held| held.get()).collect();
        Contents::Slots(&moved).write(object, request.layout, true);
        record_first_slots(heap, mutator, object, moved.len());
        Ok(object)
    })
}

fn make_room<'h>(
    heap: &'h Collector,
    mutator: &Attached,
    need: Need<'_>,
) -> Result<Room<'h>, OutOfMemory> {
    if need.bytes().div_ceil(PAGE_BYTES) > heap.spaces.arena.limit_pages() {
        return Err(OutOfMemory);
    }
    if let Some(round) = stress_due(heap, mutator) {
        heap.plan.stress(heap, mutator, round);
    }
    settle_debt(heap, mutator);
    heap.plan.prepare_for(heap, mutator, need);
    if let Some(room) = room_at_hand(heap, mutator, need) {
        return Ok(room);
    }
    let recover = || loop {
        match heap.plan.recover(heap, mutator, need) {
            Recovery::Found(room) => return Ok(room),
            Recovery::Full => return Err(OutOfMemory),
            Recovery::Preempted => {}
        }
        if let Some(room) = room_at_hand(heap, mutator, need) {
            return Ok(room);
        }
    };
    // The finalisers that a collection makes due may drop handles.
    backlog::collect_through_finalizers(heap, Urgency::Desperate, recover, Result::is_ok)
}

/// Finds room without collecting, though perhaps by sweeping.
#[inline(always)]
fn room_at_hand<'h>(heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Option<Room<'h>> {
    let mut sweeping = Duration::ZERO;
    let room = heap.plan.refill(heap, mutator, need, &mut sweeping);
    heap.recorder.sweep_step(None, sweeping);
    room
}

/// If `stress` wants a collection before this mutator's next allocation, its number.
fn stress_due(heap: &Runtime, mutator: &Attached) -> Option<u64> {
    let (every, next) = (heap.options.stress?.get(), mutator.allocations.get() + 1);
    next.is_multiple_of(every).then_some(next / every)
}
