//! A pause: stopping the world, and accounting for the time.

#[cfg(test)]
mod tests;

use std::time::Duration;

use super::Collector;
use super::borrowed::Borrowed;
use super::roots::RootSet;
use super::verify::{self, Marks};
use super::world::StoppedWorld;
use crate::memory::PAGE_BYTES;
use crate::object::Object;
use crate::stats::{Cause, Event, PauseKind};
use crate::sync::Instant;
use crate::work::abort_on_panic_unless;

pub struct Pause<'a> {
    pub heap: &'a Collector,
    pub(super) world: StoppedWorld<'a>,
    pub(super) requested: Instant,
    /// What the pause has done so far.
    pub(super) event: Event,
    pub borrowed: Borrowed,
    /// What the embedder's values refer to, for the verifier.
    pub(super) foreign_roots: Vec<Object>,
}

impl Collector {
    /// Runs `work` in a pause, unless another mutator's pause comes first. If it panics, the process
    /// aborts: the embedder's code goes through [`Borrowed`].
    pub fn try_pause<R>(&self, cause: Cause, work: impl FnOnce(&mut Pause<'_>) -> R) -> Option<R> {
        let requested = Instant::now();
        let world = self.try_stop()?;
        let event = Event {
            kind: PauseKind::Scavenge,
            cause,
            start: self.recorder.age_at(requested),
            pause: Duration::ZERO,
            time_to_safepoint: requested.elapsed(),
            used_before: self.used_bytes(),
            used_after: 0,
            committed: 0,
            survived: 0,
            promoted: 0,
            compacted: 0,
        };
        if self.recorder.announce(cause) {
            self.freeze_roots(true);
        }
        let (borrowed, foreign_roots) = Default::default();
        let mut pause = Pause { heap: self, world, requested, event, borrowed, foreign_roots };
        // The verifier's finding is a panic for every mutator, and it looks only at whole objects.
        let result = abort_on_panic_unless(|| self.broken.get().is_some(), || work(&mut pause));
        pause.end();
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
}

impl Pause<'_> {
    /// The objects of the traced handles, which after a full collection are all alive.
    pub fn traced_roots(&self) -> Vec<Object> {
        self.heap.traced.objects()
    }

    pub fn strong_roots(&self) -> Vec<Object> {
        RootSet::strong(self.heap, &self.world).objects()
    }

    pub(super) fn verify_between_collections(&self) {
        self.verify(Marks::now(self.heap));
    }

    pub(super) fn verify(&self, marks: Marks) {
        if self.heap.options.verify
            && let Err(error) = verify::heap(self.heap, &self.world, marks, &self.foreign_roots)
        {
            self.heap.declare_broken(error);
        }
    }

    fn end(self) {
        let Pause { heap, world, requested, mut event, borrowed, .. } = self;
        let ended_cycle = matches!(event.kind, PauseKind::FinishMarking | PauseKind::Full);
        event.used_after = heap.used_bytes();
        event.committed = heap.spaces.arena.committed_pages() * PAGE_BYTES;
        heap.finalizers.call();
        heap.recorder.resume();
        drop(world);
        heap.call_markers();
        if ended_cycle {
            heap.call_first_sweeper();
            heap.trim_spares();
        }
        event.pause = requested.elapsed();
        heap.recorder.pause(&event);
        borrowed.give_back();
    }
}
