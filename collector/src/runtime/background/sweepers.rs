//! Sweeping while mutators run.

use super::{spares, spawn, workers};
use crate::options::Sweeping;
use crate::profile::Phase;
use crate::runtime::{Collector, Runtime};
use crate::stats::Activity;
use crate::sync::{AtomicUsize, Instant, Relaxed, ledger};
use crate::work::Gang;

#[derive(Default)]
pub struct Sweepers {
    /// How many have been called for this sweep.
    called: AtomicUsize,
}

impl Sweepers {
    /// Starts the first of a new sweep.
    pub fn restart(&self, heap: &Collector) {
        self.called.store(0, Relaxed);
        self.call(heap);
    }

    /// Starts one more, as each allocation step does while pages are left. So no thread pays for
    /// waking them all, and a short sweep wakes few.
    pub fn call(&self, heap: &Collector) {
        let mut workers = workers(heap);
        if heap.options.sweeping == Sweeping::Concurrent
            && self.called.load(Relaxed) < workers.len()
            && heap.sweeper.has_unclaimed_pages()
            && let Some(worker) = workers.nth(self.called.fetch_add(1, Relaxed))
        {
            spawn(heap, worker, run);
        }
    }
}

fn run(heap: &Runtime) {
    let _phase = ledger::phase(Phase::Concurrent("concurrent sweep"));
    let begun = Instant::now();
    while !heap.background.is_closing() {
        let start = Instant::now();
        if !heap.sweeper.sweep_next(&heap.spaces) {
            break;
        }
        heap.recorder.background_sweeping.add(start.elapsed());
        Gang::serve_pause();
    }
    heap.recorder.timeline.add(Activity::BackgroundSweep, begun..Instant::now());
    spares::give_back(heap);
}
