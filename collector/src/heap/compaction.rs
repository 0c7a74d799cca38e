//! Compaction's place in the cycle: nominating candidates at its start, and moving at its end.

use std::cell::LazyCell;
use std::time::Duration;

use super::roots::RootSet;
use super::{Pause, Shared};
use crate::compact::{self, Evacuation, Moved, Relocation, Slide};
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::options::Compaction;
use crate::policy::Packing;
use crate::stats::{Activity, Cause, WorkerStats};
use crate::sync::{Instant, Mutex, Relaxed};

impl Pause<'_> {
    /// Tells how long it took, which it has accounted for.
    pub(super) fn nominate(&self) -> Duration {
        let (heap, start) = (self.heap, Instant::now());
        let Some(selection) = heap.policy.lock().selection(self.event.cause) else {
            return Duration::ZERO;
        };
        compact::nominate(&heap.spaces, selection, &heap.pins.pages());
        self.account_compaction(start)
    }

    /// `needed` is the bytes in a row that the collection must free, if it can.
    pub(super) fn compact(&mut self, needed: Option<usize>) {
        let (heap, start) = (self.heap, Instant::now());
        let may_relocate = needed.filter(|_| heap.options.compaction != Compaction::Off);
        if may_relocate.is_some() {
            heap.spaces.free_white_blocks();
        }
        let should_slide = heap.policy.lock().should_slide(heap.occupancy_as_marked(), needed);
        let mut moved = Moved::default();
        if !should_slide && heap.spaces.candidates.any() {
            moved += self.evacuate_candidates(start);
        }
        let pinned = LazyCell::new(|| heap.pins.pages());
        heap.spaces.forget_gaps(|page| pinned.contains(&page));
        if should_slide {
            moved += self.slide();
        }
        if let Some(needed) = may_relocate {
            moved += self.relocate(needed);
        }
        if moved.words == 0 && !should_slide {
            return;
        }
        self.event.compacted = moved.words * WORD_BYTES;
        heap.recorder.update(|stats| stats.compacted_bytes += self.event.compacted);
        self.account_compaction(start);
    }

    fn evacuate_candidates(&self, start: Instant) -> Moved {
        let (heap, roots) = (self.heap, RootSet::noted(self.heap, &self.world));
        let budget = heap.policy.lock().compaction_budget(self.event.cause) / WORD_BYTES;
        let Some(evacuation) = Evacuation::begin(&heap.spaces, &roots, &heap.pins.pages(), budget)
        else {
            return Moved::default();
        };
        let total = Mutex::new(Moved::default());
        heap.share_out(Activity::Evacuate, evacuation.copy_tasks(), &|worker, task| {
            let moved = evacuation.copy(task, &mut heap.workers[worker].state.lock().allocators);
            credit(heap, worker, moved);
            *total.lock() += moved;
        });
        heap.share_out(Activity::Update, evacuation.update_tasks(), &|_, task| {
            evacuation.update(task)
        });
        let (abandoned, moved) = (evacuation.finish(), *total.lock());
        heap.recorder.update(|stats| stats.abandoned_evacuations += abandoned as u64);
        heap.policy.lock().after_evacuation(moved.words * WORD_BYTES, start.elapsed());
        moved
    }

    fn slide(&self) -> Moved {
        let (heap, roots) = (self.heap, RootSet::all(self.heap, &self.world));
        let slide = Slide::plan(&heap.spaces, &roots, &heap.pins.pages());
        heap.share_out(Activity::Update, slide.update_tasks(), &|_, task| slide.update(task));
        let moved = slide.finish();
        credit(heap, 0, moved);
        moved
    }

    fn relocate(&self, needed: usize) -> Moved {
        let (heap, spaces, arena) = (self.heap, &self.heap.spaces, &self.heap.spaces.arena);
        let is_dead = |&page: &_| {
            spaces.old.has_page(arena, page) && arena.info(page).live_words.load(Relaxed) == 0
        };
        arena.pages().filter(is_dead).for_each(|page| spaces.release_old(page));

        // Only a block needs a part of a page, and only a block can use a hole.
        let is_for_block = !needed.is_multiple_of(PAGE_BYTES);
        let pages = if needed == usize::MAX { 0 } else { needed.div_ceil(PAGE_BYTES) };
        let (roots, pinned) = (RootSet::all(heap, &self.world), heap.pins.pages());
        let mut moved = Moved::default();
        loop {
            let plan = Relocation::plan(spaces, &pinned, pages);
            let packing = Packing {
                needed: pages,
                is_for_block,
                fits: arena.can_take(pages)
                    || is_for_block && spaces.large.has_hole(needed / WORD_BYTES),
                free: arena.limit_pages() - arena.committed_pages(),
                before: plan.pages_before,
                after: plan.pages_after,
            };
            // If the system has refused a last resort its pages, every one counts.
            let is_refused = pages == 0 && self.event.cause == Cause::LastResort;
            let pays = packing.pays() || is_refused && packing.after < packing.before;
            if !pays || !plan.is_possible() {
                break;
            }
            let relocated = plan.carry_out(&roots);
            heap.share_out(Activity::Update, relocated.update_tasks(), &|_, task| {
                relocated.update(task)
            });
            moved += relocated.moved;
        }
        spaces.large.reopen();
        credit(heap, 0, moved);
        moved
    }

    fn account_compaction(&self, start: Instant) -> Duration {
        let time = start.elapsed();
        self.heap.recorder.update(|stats| stats.compact.blocking += time);
        time
    }
}

fn credit(heap: &Shared, worker: usize, moved: Moved) {
    let done = WorkerStats { compacted_objects: moved.objects, ..WorkerStats::default() };
    heap.recorder.worker(worker, done);
}
