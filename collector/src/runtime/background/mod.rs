//! The tasks that collector threads run beside the mutators.

mod markers;
mod spares;
mod sweepers;

use std::ops::Range;

use self::markers::Markers;
use self::spares::Spares;
use self::sweepers::Sweepers;
use super::{Collector, Runtime};
use crate::sync::{Arc, AtomicBool, Relaxed};

pub struct Background {
    markers: Markers,
    sweepers: Sweepers,
    spares: Spares,
    /// Tells the tasks that the heap is going away.
    closing: AtomicBool,
}

impl Background {
    pub fn new(workers: usize) -> Background {
        let (sweepers, spares, closing) = Default::default();
        Background { markers: Markers::new(workers), sweepers, spares, closing }
    }

    pub fn close(&self) {
        self.closing.store(true, Relaxed);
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

    /// After an allocation step: starts whichever tasks have work and no thread.
    pub(super) fn call_background(&self) {
        self.call_markers();
        self.background.sweepers.call(self);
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

fn spawn(heap: &Collector, worker: usize, task: impl FnOnce(&Runtime) + Send + 'static) {
    let runtime = Arc::clone(&heap.runtime);
    heap.gang.background(worker, move || task(&runtime));
}
