//! The collections that a program asks for.

use std::time::Duration;

use super::backlog::Urgency;
use super::steps::NAP;
use super::{Collector, Pause};
use crate::options::Marking;
use crate::platform::trim_allocator;
use crate::stats::Cause;
use crate::sync::{MODELLED, Relaxed, nap};

impl Collector {
    pub fn scavenge(&self) {
        if self.is_generational() {
            self.pause(Cause::Requested, |pause| pause.minor());
        } else {
            self.poll();
        }
    }

    /// Begins a marking cycle unless one is running, or collects at once if marking stops the world.
    pub fn start_marking(&self) {
        if self.options.marking == Marking::StopTheWorld {
            return self.pause(Cause::Requested, |pause| pause.full());
        }
        while !self.spaces.marking.is_on() {
            self.try_pause(Cause::Requested, |pause| pause.start_marking());
        }
    }

    /// Ends the running cycle, if there is one.
    pub fn finish_marking(&self) {
        let finish = |pause: &mut Pause<'_>| pause.finish_marking(None);
        while self.spaces.marking.is_on() && self.try_pause(Cause::Requested, finish).is_none() {}
    }

    /// Collects and compacts as far as it can, and gives every free page back to the system.
    pub fn relieve_memory_pressure(&self) {
        let collect = || self.pause(Cause::MemoryPressure, |pause| pause.tightest());
        self.collect_through_finalizers(Urgency::Routine, collect, |()| false);
        while self.sweeper.has_unclaimed_pages() {
            self.sweep_step(usize::MAX, Duration::MAX, Cause::MemoryPressure);
            self.poll();
        }
        self.parked(|| {
            drop(self.sweeper.hold());
            // A task that is under way would fault pages in again.
            while self.called_to_prefault.load(Relaxed) {
                nap(NAP);
            }
            while self.spaces.arena.give_back(0) {}
            if !MODELLED {
                trim_allocator();
            }
        });
    }
}
