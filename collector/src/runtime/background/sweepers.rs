//! Sweeping while mutators run.

use std::ops::Range;

use super::{Recruiter, spares, spawn, workers};
use crate::options::Sweeping;
use crate::profile::Phase;
use crate::runtime::{Collector, Runtime};
use crate::stats::Activity;
use crate::sync::{Arc, Hint, Instant, Relaxed, ledger};
use crate::work::Gang;

#[derive(Default)]
pub struct Sweepers {
    /// How many have been called for this sweep.
    called: Hint,
}

impl Sweepers {
    /// Starts the first of a new sweep.
    pub fn restart(&self, heap: &Collector) {
        if heap.options.sweeping == Sweeping::Concurrent && heap.sweeper.has_unclaimed_pages() {
            self.called.store(1, Relaxed);
            spawn(heap, workers(heap).start, run);
        }
    }
}

fn run(heap: &Arc<Runtime>) {
    let _phase = ledger::phase(Phase::Concurrent("concurrent sweep"));
    let (begun, mut recruiter, called) =
        (Instant::now(), Recruiter::new(heap), &heap.background.sweepers.called);
    let next = |mut workers: Range<usize>| {
        let is_wanted = called.load(Relaxed) < workers.len() && heap.sweeper.has_unclaimed_pages();
        is_wanted.then(|| workers.nth(called.fetch_add(1, Relaxed)))?
    };
    while !heap.background.is_closing() {
        let start = Instant::now();
        if !heap.sweeper.sweep_share(&heap.spaces, called.load(Relaxed)) {
            break;
        }
        heap.recorder.background_sweeping.add(start.elapsed());
        recruiter.recruit(next, |heap, _| run(heap));
        Gang::serve_pause();
    }
    heap.recorder.timeline.add(Activity::BackgroundSweep, begun..Instant::now());
    spares::give_back(heap);
}
