//! Compacting at the end of a marking, while what is alive is marked.

use std::time::Duration;

use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::policy::Packing;
use crate::runtime::{Pause, RootSet, Runtime};
use crate::stats::{Activity, Cause, WorkerStats};
use crate::sync::{Instant, Mutex, lock};
use crate::trace::compact::{Evacuation, Moved, Relocation, Slide};

impl Pause<'_> {
    /// Moves the objects of the candidates whose references were recorded, up to a budget.
    pub fn evacuate_candidates(&self, budget_words: usize) -> Moved {
        let (heap, roots) = (self.heap, RootSet::noted(self.heap, &self.world));
        let Some(evacuation) =
            Evacuation::begin(&heap.spaces, &roots, &heap.handles.pins.pages(), budget_words)
        else {
            return Moved::default();
        };
        let total = Mutex::<_, lock::Tally>::named(Moved::default());
        heap.share_out(Activity::Evacuate, evacuation.copy_tasks(), &|worker, task| {
            let moved = evacuation.copy(task, &mut heap.workers[worker].lock().allocators);
            credit(heap, worker, moved);
            *total.lock() += moved;
        });
        heap.share_out(Activity::Update, evacuation.update_tasks(), &|_, task| {
            evacuation.update(task)
        });
        let abandoned = evacuation.finish();
        heap.recorder.update(|stats| stats.abandoned_evacuations += abandoned as u64);
        *total.lock()
    }

    /// Packs the pages of small objects.
    pub fn slide(&self) -> Moved {
        let (heap, roots) = (self.heap, RootSet::all(self.heap, &self.world));
        let slide = Slide::plan(&heap.spaces, &roots, &heap.handles.pins.pages());
        heap.share_out(Activity::Update, slide.update_tasks(), &|_, task| slide.update(task));
        let moved = slide.finish();
        credit(heap, 0, moved);
        moved
    }

    /// Packs the large space, if that helps to free `needed` bytes in a row. Its white blocks must have
    /// been freed.
    pub fn relocate(&self, needed: usize) -> Moved {
        let (heap, spaces, arena) = (self.heap, &self.heap.spaces, &self.heap.spaces.arena);
        spaces.old.release_dead_pages(&spaces.arena);

        // Only a block needs a part of a page, and only a block can use a hole.
        let is_for_block = !needed.is_multiple_of(PAGE_BYTES);
        let pages = if needed == usize::MAX { 0 } else { needed.div_ceil(PAGE_BYTES) };
        let (roots, pinned) = (RootSet::all(heap, &self.world), heap.handles.pins.pages());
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

    pub fn count_compacted(&mut self, words: usize) {
        self.event.compacted += words * WORD_BYTES;
        self.heap.recorder.update(|stats| stats.compacted_bytes += words * WORD_BYTES);
    }

    /// Adds the time since `start` to that of compaction, and tells it.
    pub fn account_compaction(&self, start: Instant) -> Duration {
        let time = start.elapsed();
        self.heap.recorder.update(|stats| stats.compact.blocking += time);
        time
    }
}

fn credit(heap: &Runtime, worker: usize, moved: Moved) {
    let done = WorkerStats { compacted_objects: moved.objects, ..WorkerStats::default() };
    heap.recorder.worker(worker, done);
}
