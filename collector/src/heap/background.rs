//! The tasks that mark and sweep while mutators run.

use std::ops::Range;

use super::{Collector, Shared};
use crate::mark::Role;
use crate::options::{Marking, Sweeping};
use crate::stats::Activity;
use crate::sync::{Arc, AtomicBool, Instant, Relaxed};
use crate::work::Gang;

/// Sets a flag, and tells whether this call did.
pub(super) fn claim(called: &AtomicBool) -> bool {
    !called.load(Relaxed) && !called.swap(true, Relaxed)
}

impl Collector {
    /// The workers that background tasks count as. A gang of one lends its only number.
    fn background_workers(&self) -> Range<usize> {
        let workers = self.options.gc_threads;
        usize::from(workers > 1)..workers
    }

    /// Starts one more background marker, if there is work and a thread for it. Markers leave when
    /// they run dry or a pause begins, so this follows every pause and every allocation step.
    pub(super) fn call_markers(&self) {
        if self.options.marking != Marking::Concurrent
            || !self.spaces.marking.is_on()
            || !self.marking.has_shared_work()
        {
            return;
        }
        let claim = |&worker: &usize| claim(&self.workers[worker].called_to_mark);
        if let Some(worker) = self.background_workers().find(claim) {
            let shared = Arc::clone(&self.shared);
            self.gang.background(worker, move || shared.mark_in_background(worker));
        }
    }

    /// Starts the first background sweeper of a cycle.
    pub(super) fn call_first_sweeper(&self) {
        self.sweepers_called.store(0, Relaxed);
        if self.sweeper.has_unclaimed_pages() {
            self.call_sweeper();
        }
    }

    /// Starts one more, as each allocation step does while pages are left. So no thread pays for
    /// waking them all, and a short sweep wakes few.
    pub(super) fn call_sweeper(&self) {
        let mut workers = self.background_workers();
        if self.options.sweeping == Sweeping::Concurrent
            && self.sweepers_called.load(Relaxed) < workers.len()
            && let Some(worker) = workers.nth(self.sweepers_called.fetch_add(1, Relaxed))
        {
            let shared = Arc::clone(&self.shared);
            self.gang.background(worker, move || shared.sweep_in_background());
        }
    }
}

impl Shared {
    /// A task may start long after it was called, even in a later cycle, which does no harm.
    fn mark_in_background(&self, worker: usize) {
        let (safepoint, called) = (&self.marker_safepoint, &self.workers[worker].called_to_mark);
        if !safepoint.try_enter() {
            return called.store(false, Relaxed);
        }
        if self.spaces.marking.is_on() {
            let start = Instant::now();
            let proceed = || !safepoint.is_requested() && !self.closing.load(Relaxed);
            let live = &mut self.workers[worker].state.lock().live;
            let done = self.marking.help(&self.spaces, live, Role::Background, |_| proceed());
            if proceed() {
                // Out of work. Whatever is flushed now, the final pause need not.
                live.flush(&self.spaces);
            }
            self.recorder.worker(worker, done);
            self.recorder.background_marking.add(start.elapsed());
            self.recorder.timeline.add(Activity::BackgroundMark, start..Instant::now());
        }
        // Before leaving, so that the end of the pause that is waiting for us can call us again.
        called.store(false, Relaxed);
        safepoint.leave();
    }

    fn sweep_in_background(&self) {
        let begun = Instant::now();
        while !self.closing.load(Relaxed) {
            let start = Instant::now();
            if !self.sweeper.sweep_next(&self.spaces) {
                break;
            }
            self.recorder.background_sweeping.add(start.elapsed());
            Gang::serve_pause();
        }
        self.recorder.timeline.add(Activity::BackgroundSweep, begun..Instant::now());
        self.return_in_background();
    }
}
