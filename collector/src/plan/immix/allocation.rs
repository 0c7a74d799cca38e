//! Refilling a mutator's buffers from the region space.
//!
//! A *small* object fits any hole, so the fast path goes through the holes of recyclable blocks in order,
//! and then through free blocks. A *medium* one, of more than a line, may not fit the next hole. Skipping
//! holes for it would waste them, so it goes to the overflow buffer, which is cut from free blocks.

use std::cell::{RefCell, RefMut};
use std::mem;
use std::time::Duration;

use crate::memory::Address;
use crate::runtime::allocation::Room;
use crate::runtime::{Attached, Runtime};
use crate::space::{Buffer, Holes, RegionAllocator, RegionSpace, Section};

#[derive(Default)]
pub struct Allocator {
    holes: RegionAllocator,
    /// Where the fast path stood at the last overflow.
    top_at_overflow: Option<Address>,
}

impl Allocator {
    #[inline]
    pub fn of(mutator: &Attached) -> RefMut<'_, Allocator> {
        mutator.local.get::<RefCell<Allocator>>().borrow_mut()
    }

    /// It leaves `headroom` pages of the limit free.
    #[inline]
    pub fn refill(
        &mut self,
        (heap, mutator): (&Runtime, &Attached),
        words: usize,
        headroom: usize,
        sweeping: &mut Duration,
    ) -> Option<Room<'static>> {
        let (spaces, region) = (&heap.spaces, region(heap));
        let is_small = words <= RegionAllocator::SMALL_WORDS;
        mutator.with_buffer(|buffer| {
            if buffer.room() >= words {
                return Some(Room::Buffer);
            }
            if buffer.room() < RegionAllocator::SMALL_WORDS {
                let hole = self.holes.next_hole(spaces, words).or_else(|| {
                    let block = || self.holes.next_block(spaces, region);
                    is_small.then(|| take(heap, headroom, sweeping, block))?
                });
                if let Some(hole) = hole {
                    self.holes.discard(spaces, mem::replace(buffer, hole));
                    mutator.charge(hole.room());
                    return Some(Room::Buffer);
                }
            }

            if mutator.overflow.get().room() < words {
                let run = || self.holes.free_run(spaces, region, words);
                let run = take(heap, headroom, sweeping, run);
                let room = run.or_else(|| self.holes.any_hole(spaces, region, words))?;
                self.holes.discard(spaces, mutator.overflow.replace(room));
                mutator.charge(room.room());
            }
            // With nothing small between two medium objects, the fast path may as well have those.
            if self.top_at_overflow.replace(buffer.top) == Some(buffer.top) {
                *buffer = mutator.overflow.replace(*buffer);
                return Some(Room::Buffer);
            }
            Some(Room::Overflow)
        })
    }

    pub fn flush(&mut self, heap: &Runtime, mutator: &Attached) {
        let buffers = [mutator.with_buffer(mem::take), mutator.overflow.take()];
        self.holes.flush(&heap.spaces, region(heap), buffers);
    }
}

#[inline]
fn region(heap: &Runtime) -> &RegionSpace {
    heap.spaces.region.as_ref().expect("the plan has made one")
}

/// Makes an `attempt` on what is swept, then on what it sweeps, and then on a fresh page.
fn take(
    heap: &Runtime,
    headroom: usize,
    sweeping: &mut Duration,
    mut attempt: impl FnMut() -> Option<Buffer>,
) -> Option<Buffer> {
    let (spaces, arena) = (&heap.spaces, &heap.spaces.arena);
    let mut found = heap.sweeper.sweep_until(spaces, sweeping, &mut attempt);
    // Other mutators may take all the blocks of the page first.
    while found.is_none() && arena.committed_pages() + headroom < arena.limit_pages() {
        let (page, mut holes) = (spaces.old.fresh_page(arena, Section::General)?, Holes::default());
        holes.add(page.top, page.end);
        region(heap).offer(holes);
        found = attempt();
    }
    found
}
