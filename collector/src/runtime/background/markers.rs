//! Marking while mutators run.

use super::{claim, spawn, workers};
use crate::options::Marking;
use crate::profile::Phase;
use crate::runtime::{Collector, Runtime};
use crate::stats::Activity;
use crate::sync::{AtomicBool, CachePadded, Instant, Relaxed, ledger};
use crate::trace::mark::Role;

pub struct Markers {
    /// For each worker, whether a marker with its number is queued or running.
    called: Box<[CachePadded<AtomicBool>]>,
}

impl Markers {
    pub fn new(workers: usize) -> Markers {
        Markers { called: (0..workers).map(|_| CachePadded::default()).collect() }
    }

    /// Starts one more, if there is work and a thread for it.
    pub fn call(&self, heap: &Collector) {
        if heap.options.marking == Marking::Concurrent
            && heap.spaces.marking.is_on()
            && heap.marking.has_shared_work()
            && let Some(worker) = workers(heap).find(|&worker| claim(&self.called[worker]))
        {
            spawn(heap, worker, move |heap| heap.background.markers.run(heap, worker));
        }
    }

    /// A task may start long after it was called, even in a later cycle, which does no harm.
    fn run(&self, heap: &Runtime, worker: usize) {
        let _phase = ledger::phase(Phase::Concurrent("concurrent mark"));
        let (safepoint, called) = (&heap.threads.marker_safepoint, &self.called[worker]);
        if !safepoint.try_enter() {
            return called.store(false, Relaxed);
        }
        if heap.spaces.marking.is_on() {
            let start = Instant::now();
            let proceed = || !safepoint.is_requested() && !heap.background.is_closing();
            let live = &mut heap.workers[worker].lock().live;
            let done = heap.marking.help(&heap.spaces, live, Role::Background, |_| proceed());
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
