//! A pause: stopping the world, and accounting for the time.

#[cfg(test)]
mod tests;

use std::time::Duration;

use super::embedder::{Borrowed, Urgency};
use super::{Collector, Depth, RootSet, StoppedWorld, sweep_step};
use crate::memory::PAGE_BYTES;
use crate::object::Object;
use crate::platform::trim_allocator;
use crate::profile::Phase;
use crate::runtime::embedder::backlog;
use crate::stats::{Cause, Event, PauseKind};
use crate::sync::ledger::{self, Stretch};
use crate::sync::{Instant, MODELLED};
use crate::work::abort_on_panic_unless;

pub struct Pause<'a> {
    pub heap: &'a Collector,
    pub world: StoppedWorld<'a>,
    pub requested: Instant,
    /// What the pause has done so far.
    pub event: Event,
    pub borrowed: Borrowed,
    /// What the embedder's values refer to, for the verifier.
    pub foreign_roots: Vec<Object>,
    /// It has left pages to be swept.
    pub(super) began_sweep: bool,
    was_marking: bool,
}

impl Collector {
    /// Runs `work` in a pause, unless another mutator's pause comes first. If it panics, the process
    /// aborts: the embedder's code goes through [`Borrowed`].
    pub fn try_pause<R>(&self, cause: Cause, work: impl FnOnce(&mut Pause<'_>) -> R) -> Option<R> {
        self.recorder.profiler.follow_mutator();
        let leading = ledger::phase(Phase::Unnamed);
        ledger::begin_laps();
        let requested = Instant::now();
        let world = self.try_stop()?;
        let opening = ledger::serial("opening the pause");
        let event = Event {
            kind: PauseKind::Scavenge,
            cause,
            start: self.recorder.age_at(requested),
            pause: Duration::ZERO,
            time_to_safepoint: requested.elapsed(),
            used_before: self.spaces.used_bytes(),
            used_after: 0,
            committed: 0,
            survived: 0,
            promoted: 0,
            compacted: 0,
        };
        if self.recorder.announce(cause) {
            self.handles.freeze(true);
        }
        let was_marking = self.spaces.marking.is_on();
        let (borrowed, foreign_roots, began_sweep) = Default::default();
        let mut pause = Pause {
            heap: self,
            world,
            requested,
            event,
            borrowed,
            foreign_roots,
            began_sweep,
            was_marking,
        };
        drop(opening);
        // The verifier's finding is a panic for every mutator, and it looks only at whole objects.
        let result = abort_on_panic_unless(|| self.threads.is_broken(), || work(&mut pause));
        pause.end(leading);
        Some(result)
    }

    /// Runs `work` in a pause, after any others that come first.
    pub fn pause<R>(&self, cause: Cause, work: impl Fn(&mut Pause<'_>) -> R) -> R {
        loop {
            if let Some(result) = self.try_pause(cause, &work) {
                return result;
            }
        }
    }

    /// Collects and compacts as far as it can, and gives every free page back to the system.
    pub fn relieve_memory_pressure(&self) {
        let tightest = |pause: &mut Pause<'_>| self.plan.collect(pause, Depth::TIGHTEST);
        let collect = || self.pause(Cause::MemoryPressure, tightest);
        backlog::collect_through_finalizers(self, Urgency::Routine, collect, |()| false);
        while self.sweeper.has_unclaimed_pages() {
            sweep_step(self, usize::MAX, Duration::MAX, Cause::MemoryPressure);
            self.poll();
        }
        self.parked(|| {
            drop(self.sweeper.hold());
            self.give_back_all();
            if !MODELLED {
                trim_allocator();
            }
        });
    }
}

impl Pause<'_> {
    /// An exact collection of the whole heap.
    pub fn full(&mut self) {
        self.heap.plan.collect(self, Depth::Full);
    }

    /// The same, for an allocation that finds no room without so many free `bytes`.
    pub fn last_resort(&mut self, bytes: usize) {
        self.event.cause = Cause::LastResort;
        // The room that the limit leaves is of no use if the system will not supply it.
        let is_refused = self.heap.spaces.arena.would_be_refused(bytes.div_ceil(PAGE_BYTES));
        let depth = if is_refused { Depth::TIGHTEST } else { Depth::Freeing(bytes) };
        self.heap.plan.collect(self, depth);
    }

    /// The objects of the traced handles, which after a full collection are all alive.
    pub fn traced_roots(&self) -> Vec<Object> {
        self.heap.handles.traced.objects()
    }

    pub fn strong_roots(&self) -> Vec<Object> {
        RootSet::strong(self.heap, &self.world).objects()
    }

    fn end(self, leading: Stretch) {
        let resuming = ledger::serial("resuming");
        let Pause { heap, world, requested, mut event, borrowed, began_sweep, was_marking, .. } =
            self;
        if heap.spaces.marking.is_on() != was_marking {
            heap.threads.mutators.all().iter().for_each(|mutator| mutator.barrier.update());
        }
        event.used_after = heap.spaces.used_bytes();
        event.committed = heap.spaces.arena.committed_pages() * PAGE_BYTES;
        heap.gang.dismiss();
        heap.finalizers.call();
        heap.recorder.resume();
        drop(world);
        heap.call_markers();
        if began_sweep {
            heap.call_after_cycle();
        }
        event.pause = requested.elapsed();
        if let Some(laps) = ledger::end_laps() {
            heap.recorder.profiler.add_pause(event.kind, laps);
        }
        drop((resuming, leading));
        heap.recorder.pause(&event);
        borrowed.give_back();
    }
}
