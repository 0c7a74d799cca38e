//! Faulting spare pages in and giving them back while mutators run.
//!
//! The empty pages that a sweep has yet to release are resident already, so they count as spares to come.

use std::ops::RangeInclusive;

use super::{claim, spawn};
use crate::memory::PAGE_BYTES;
use crate::options::Prefault;
use crate::profile::Phase;
use crate::runtime::{Collector, Runtime};
use crate::sync::{AtomicBool, Relaxed, SPIN_TIME, ledger, nap};
use crate::work::Gang;

/// Whether each of the two tasks is queued or running.
#[derive(Default)]
pub struct Spares {
    prefaulting: AtomicBool,
    returning: AtomicBool,
}

impl Spares {
    /// Has pages faulted in or given back, if there are fewer or more than the plan asks for.
    pub fn tend(&self, heap: &Collector) {
        let (wanted, (spare, absent)) = (wanted(heap), heap.spaces.arena.free_pages());
        let is_short = spare < *wanted.start() && absent > 0;
        let coming = if is_short || spare == 0 { heap.sweeper.pages_to_release() } else { 0 };
        if spare == 0 && coming > 0 {
            // The next page would be fresh.
            heap.sweep_a_little();
        }
        if is_short && spare + coming < *wanted.start() {
            self.call_prefaulter(heap);
        } else if spare > *wanted.end() {
            self.call_returner(heap);
        }
    }

    /// The same, but only to give back.
    pub fn trim(&self, heap: &Collector) {
        if heap.spaces.arena.spare_pages() > *wanted(heap).end() {
            self.call_returner(heap);
        }
    }

    /// Gives back every one, on this thread.
    pub fn give_back_all(&self, heap: &Runtime) {
        // A task that is under way would fault pages in again.
        while self.prefaulting.load(Relaxed) {
            nap(SPIN_TIME);
        }
        while heap.spaces.arena.give_back(0) {}
    }

    fn call_prefaulter(&self, heap: &Collector) {
        if heap.options.prefault != Prefault::Off && claim(&self.prefaulting) {
            let node = heap.spaces.arena.nodes.current();
            spawn(heap, last_worker(heap), move |heap| {
                heap.spaces.arena.nodes.visit(node, || prefault(heap));
                heap.background.spares.prefaulting.store(false, Relaxed);
            });
        }
    }

    fn call_returner(&self, heap: &Collector) {
        if claim(&self.returning) {
            spawn(heap, last_worker(heap), |heap| {
                // With the flag down, each step would queue another task, to run nested in this one.
                give_back(heap);
                heap.background.spares.returning.store(false, Relaxed);
                // For a call that has just found it up.
                give_back(heap);
            });
        }
    }
}

/// It is the last to be called for anything else, and calls no other.
fn last_worker(heap: &Runtime) -> usize {
    heap.options.gc_threads - 1
}

fn prefault(heap: &Runtime) {
    let _phase = ledger::phase(Phase::Concurrent("prefault"));
    let arena = &heap.spaces.arena;
    let is_short = || arena.spare_pages() + heap.sweeper.pages_to_release() < *wanted(heap).start();
    while is_short() && !heap.background.is_closing() && arena.prefault() {
        Gang::serve_pause();
    }
}

pub fn give_back(heap: &Runtime) {
    let _phase = ledger::phase(Phase::Concurrent("give back"));
    while !heap.background.is_closing() && heap.spaces.arena.give_back(*wanted(heap).end()) {
        Gang::serve_pause();
    }
}

fn wanted(heap: &Runtime) -> RangeInclusive<usize> {
    let bytes = heap.plan.spares();
    bytes.start() / PAGE_BYTES..=bytes.end() / PAGE_BYTES
}
