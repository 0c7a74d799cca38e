//! The tasks that fault spare pages in and give them back while mutators run.

use std::ops::RangeInclusive;

use super::background::claim;
use super::{Collector, Shared};
use crate::memory::PAGE_BYTES;
use crate::options::Prefault;
use crate::sync::{Arc, Relaxed};
use crate::work::Gang;

impl Collector {
    /// Has spare pages faulted in or given back, if there are fewer or more than the policy asks for.
    pub(super) fn tend_spares(&self) {
        let (wanted, (spare, absent)) = (self.spare_pages_wanted(), self.spaces.arena.free_pages());
        if spare < *wanted.start() && absent > 0 {
            self.call_prefaulter();
        } else if spare > *wanted.end() {
            self.call_returner();
        }
    }

    /// The same, where faulting in would be premature.
    pub(super) fn trim_spares(&self) {
        if self.spaces.arena.spare_pages() > *self.spare_pages_wanted().end() {
            self.call_returner();
        }
    }

    /// It is the last to be called for anything else, and calls no other.
    fn last_worker(&self) -> usize {
        self.options.gc_threads - 1
    }

    fn call_prefaulter(&self) {
        if self.options.prefault != Prefault::Off && claim(&self.called_to_prefault) {
            let shared = Arc::clone(&self.shared);
            self.gang.background(self.last_worker(), move || shared.prefault_in_background());
        }
    }

    fn call_returner(&self) {
        if claim(&self.called_to_return) {
            let shared = Arc::clone(&self.shared);
            self.gang.background(self.last_worker(), move || {
                // With the flag down, each step would queue another task, to run nested in this one.
                shared.return_in_background();
                shared.called_to_return.store(false, Relaxed);
                // For a call that has just found it up.
                shared.return_in_background();
            });
        }
    }
}

impl Shared {
    fn prefault_in_background(&self) {
        let arena = &self.spaces.arena;
        let is_short = || arena.spare_pages() < *self.spare_pages_wanted().start();
        while is_short() && !self.closing.load(Relaxed) && arena.prefault() {
            Gang::serve_pause();
        }
        self.called_to_prefault.store(false, Relaxed);
    }

    pub(super) fn return_in_background(&self) {
        while !self.closing.load(Relaxed)
            && self.spaces.arena.give_back(*self.spare_pages_wanted().end())
        {
            Gang::serve_pause();
        }
    }

    fn spare_pages_wanted(&self) -> RangeInclusive<usize> {
        let bytes = self.policy.lock().spares();
        bytes.start() / PAGE_BYTES..=bytes.end() / PAGE_BYTES
    }
}
