//! The tasks that collector threads run beside the mutators.

mod markers;
mod spares;
mod sweepers;

use std::ops::Range;
use std::time::Duration;

use self::markers::Markers;
use self::spares::Spares;
use self::sweepers::Sweepers;
use super::{Collector, Runtime};
use crate::sync::{Arc, AtomicBool, Instant, Relaxed, RwLock, Weak, lock};
use crate::work::Gang;

pub struct Background {
    markers: Markers,
    sweepers: Sweepers,
    spares: Spares,
    /// For a task that calls another. None holds the gang once this is cleared, so none can join its own thread.
    gang: RwLock<Weak<Gang>, lock::Recruits>,
    /// Tells the tasks that the heap is going away.
    closing: AtomicBool,
}

impl Background {
    pub fn new(workers: usize, gang: &Arc<Gang>) -> Background {
        let (sweepers, spares, closing) = Default::default();
        let gang = RwLock::named(Arc::downgrade(gang));
        Background { markers: Markers::new(workers), sweepers, spares, gang, closing }
    }

    pub fn close(&self) {
        self.closing.store(true, Relaxed);
        *self.gang.write() = Weak::new();
    }

    fn is_closing(&self) -> bool {
        self.closing.load(Relaxed)
    }
}

impl Collector {
    /// Markers leave when they run dry or a stop begins, so this follows every stop.
    pub fn call_markers(&self) {
        self.background.markers.call(self);
    }

    /// In the pause that starts a marking.
    pub(super) fn expect_markers(&self) {
        self.background.markers.want(self.threads.mutators.count());
    }

    /// For a mutator that has had to mark.
    pub fn want_more_markers(&self) {
        self.background.markers.want_more();
    }

    /// After an allocation step: starts whichever tasks have work and no thread.
    pub(super) fn call_background(&self) {
        self.call_markers();

        self.background.spares.tend(self);
    }

    /// After a pause that has begun a sweep.
    pub(super) fn call_after_cycle(&self) {
        self.background.sweepers.restart(self);
        self.background.spares.trim(self);
    }

    /// After idle time, when faulting pages in would be premature.
    pub fn call_after_idling(&self) {
        self.spaces.retired.release(&self.spaces);
        self.call_markers();
        self.background.spares.trim(self);
    }

    /// For a parked mutator, once the sweep has no page left to claim.
    pub(super) fn give_back_all(&self) {
        self.background.spares.give_back_all(self);
    }
}

/// Sets a flag, and tells whether this call did.
fn claim(called: &AtomicBool) -> bool {
    !called.load(Relaxed) && !called.swap(true, Relaxed)
}

/// The workers that background tasks count as. A gang of one lends its only number.
fn workers(heap: &Runtime) -> Range<usize> {
    usize::from(heap.options.gc_threads > 1)..heap.options.gc_threads
}

type Task = fn(&Arc<Runtime>, usize);

fn spawn(heap: &Collector, worker: usize, task: impl FnOnce(&Arc<Runtime>) + Send + 'static) {
    let runtime = Arc::clone(&heap.runtime);
    heap.gang.background(worker, move || task(&runtime));
}

/// A mutator calls only the first marker or sweeper. Each of those calls one more whenever it has worked for
/// some time and there is work to spare, so their number doubles for as long as that is worth the waking.
struct Recruiter<'a> {
    heap: &'a Arc<Runtime>,
    /// The workers that may take part. They leave a core for each mutator, but are a quarter of all at least.
    workers: Range<usize>,
    last: Instant,
}

impl<'a> Recruiter<'a> {
    const INTERVAL: Duration = Duration::from_micros(50);

    fn new(heap: &'a Arc<Runtime>) -> Self {
        let (all, threads) = (workers(heap), heap.options.gc_threads);
        let mutators = if all.len() > 1 { heap.threads.mutators.count() } else { 0 };
        let most = threads.saturating_sub(mutators).max(threads / 4).max(1);
        Recruiter { heap, workers: all.start..all.end.min(all.start + most), last: Instant::now() }
    }

    /// If it is time, starts `task` on the worker that `choose` picks.
    fn recruit(&mut self, choose: impl FnOnce(Range<usize>) -> Option<usize>, task: Task) {
        if self.workers.len() < 2 || self.last.elapsed() < Self::INTERVAL {
            return;
        }
        let gang = self.heap.background.gang.read();
        if let Some((gang, worker)) =
            gang.upgrade().and_then(|gang| Some((gang, choose(self.workers.clone())?)))
        {
            let runtime = Arc::clone(self.heap);
            gang.background(worker, move || task(&runtime, worker));
        }
        self.last = Instant::now();
    }
}
