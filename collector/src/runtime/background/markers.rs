//! Marking while mutators run.
//!
//! Markers take cache lines from the mutators, so no more run than it takes: one for each mutator at first,
//! and twice as many whenever a mutator has to help.

use std::ops::Range;

use super::{Recruiter, claim, spawn, workers};
use crate::options::Marking;
use crate::profile::Phase;
use crate::runtime::{Collector, Runtime};
use crate::stats::Activity;
use crate::sync::{Arc, AtomicBool, CachePadded, Hint, Instant, Relaxed, ledger};
use crate::trace::mark::Role;

pub struct Markers {
    /// For each worker, whether a marker with its number is queued or running.
    called: Box<[CachePadded<AtomicBool>]>,
    running: CachePadded<Hint>,
    /// No more are recruited once so many are running.
    wanted: Hint,
}

impl Markers {
    pub fn new(workers: usize) -> Markers {
        Markers {
            called: (0..workers).map(|_| CachePadded::default()).collect(),
            running: CachePadded::default(),
            wanted: Hint::new(1),
        }
    }

    pub fn want(&self, count: usize) {
        self.wanted.store(count.min(self.called.len()), Relaxed);
    }

    pub fn want_more(&self) {
        let wanted = self.wanted.load(Relaxed);
        if wanted < self.called.len() && self.running.load(Relaxed) >= wanted {
            self.want(2 * wanted);
        }
    }

    /// Starts one, if there is work and none is running.
    pub fn call(&self, heap: &Collector) {
        let first = workers(heap).start;
        if heap.options.marking == Marking::Concurrent
            && heap.spaces.marking.is_on()
            && self.running.load(Relaxed) == 0
            && heap.marking.has_shared_work()
            && claim(&self.called[first])
        {
            spawn(heap, first, move |heap| Markers::run(heap, first));
        }
    }

    /// A task may start long after it was called, even in a later cycle, which does no harm.
    fn run(heap: &Arc<Runtime>, worker: usize) {
        let markers = &heap.background.markers;
        let _phase = ledger::phase(Phase::Concurrent("concurrent mark"));
        let (safepoint, called) = (&heap.threads.marker_safepoint, &markers.called[worker]);
        if !safepoint.try_enter() {
            return called.store(false, Relaxed);
        }
        if heap.spaces.marking.is_on() {
            let start = Instant::now();
            let proceed = || !safepoint.is_requested() && !heap.background.is_closing();
            let live = &mut heap.workers[worker].lock().live;
            let mut recruiter = Recruiter::new(heap);
            let idle_worker = |mut workers: Range<usize>| {
                let is_wanted = markers.running.load(Relaxed) < markers.wanted.load(Relaxed)
                    && heap.marking.pool.has_work();
                workers.find(|&other| is_wanted && claim(&markers.called[other]))
            };
            markers.running.fetch_add(1, Relaxed);
            let done = heap.marking.help(&heap.spaces, live, Role::Background, |_| {
                recruiter.recruit(idle_worker, Markers::run);
                proceed()
            });
            markers.running.fetch_sub(1, Relaxed);
            if proceed() {
                // Out of work. Whatever is flushed now, the final pause need not.
                live.flush(&heap.spaces);
            }
            heap.recorder.worker(worker, done);
            heap.recorder.background_marking.add(start.elapsed());
            heap.recorder.timeline.add(Activity::BackgroundMark, start..Instant::now());
        }
        // Before leaving, so that the end of the pause that is waiting for us can call us again.
        called.store(false, Relaxed);
        safepoint.leave();
    }
}
