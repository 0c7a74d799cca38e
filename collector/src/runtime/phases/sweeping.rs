//! Beginning a sweep, and doing it on the mutators' time.

use std::time::Duration;

use crate::memory::WORD_BYTES;
use crate::options::Sweeping;
use crate::policy::{STEP_FRACTION, STEP_PAGES};
use crate::profile::Phase;
use crate::runtime::{Collector, Pause};
use crate::space::Allocators;
use crate::stats::{Activity, Cause, WorkerStats};
use crate::sync::{Instant, ledger};
use crate::trace::sweep::Care;

impl Pause<'_> {
    /// Where a plan allows an approximate sweep, one will do after its `usual` causes. Other
    /// collections come before a census, or need every word that there is. `stress` tries both sweeps.
    pub fn care(&self, may_approximate: bool, usual: &[Cause]) -> Care {
        let is_routine = match self.event.cause {
            Cause::Stress => self.heap.spaces.old.is_odd_cycle(),
            cause => usual.contains(&cause),
        };
        if may_approximate && is_routine { Care::Approximate } else { Care::Thorough }
    }

    /// Ends a major collection: turns marking off, and makes every old page unswept.
    pub fn begin_sweeping(&mut self, care: Care) {
        let _phase = ledger::serial("beginning the sweep");
        let heap = self.heap;
        self.foreign_roots.clear();
        let live = heap.spaces.marking.turn_off();
        heap.recorder.update(|stats| {
            stats.major_collections += 1;
            stats.last_resort_collections += u64::from(self.event.cause == Cause::LastResort);
            stats.live_bytes = live.words * WORD_BYTES;
        });
        heap.for_all_allocators(Allocators::forget_cells);
        heap.sweeper.begin(&heap.spaces, live, care);
        self.hand_over_to_sweepers();
    }

    /// Follows any other way of making pages unswept.
    pub fn hand_over_to_sweepers(&mut self) {
        self.began_sweep = true;
        if self.heap.options.sweeping == Sweeping::Eager {
            self.finish_sweeping();
        }
    }

    pub fn finish_sweeping(&self) {
        let _phase = ledger::serial("finishing the sweep");
        let (heap, start) = (self.heap, Instant::now());
        heap.in_parallel(Activity::Sweep, &|crew| {
            while heap.sweeper.sweep_share(&heap.spaces, heap.options.gc_threads) {
                crew.call_for_help();
            }
            WorkerStats::default()
        });
        drop(heap.sweeper.hold());
        heap.recorder.update(|stats| stats.sweep.blocking += start.elapsed());
    }
}

impl Collector {
    /// One step of the usual length, for a mutator that is allocating.
    pub fn sweep_a_little(&self) {
        sweep_step(self, STEP_PAGES, self.options.pause_target / STEP_FRACTION, Cause::Allocation);
    }
}

/// Has this mutator sweep some pages, while the others run.
pub fn sweep_step(heap: &Collector, pages: usize, time: Duration, cause: Cause) {
    let _phase = ledger::phase(Phase::Concurrent("concurrent sweep"));
    let start = Instant::now();
    let proceed = || start.elapsed() < time && !heap.threads.safepoint.is_requested();
    (0..pages).all(|_| heap.sweeper.sweep_next(&heap.spaces) && proceed());
    heap.recorder.sweep_step(Some(cause), start.elapsed());
}
