//! The interface between the runtime and a plan.
//!
//! A plan decides where objects are born, when to collect and how. The runtime calls it only on slow
//! paths, so `Gc` and `Mutator` need not know which one a heap has. The methods with bodies are those
//! that a plan without generations or a barrier has no use for. `docs/extending.md` writes a plan.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use super::allocation::{Need, Request, Room};
use super::{Attached, Collector, InlineTest, Local, Pause, Recorder, Runtime};
use crate::error::VerifyError;
use crate::memory::Address;
use crate::object::{Object, Slot, Word};
use crate::options::Options;
use crate::policy::SizingRule;
use crate::space::Spaces;
use crate::stats::Cause;
use crate::sync::Instant;

/// What a plan is made from.
pub struct Setup<'a> {
    /// As they are [in effect](Options::in_effect).
    pub options: &'a Options,
    pub spaces: &'a mut Spaces,
    pub recorder: &'a Recorder,
    /// The embedder's rule, in place of the one that the options name.
    pub sizing: Option<Box<dyn SizingRule>>,
}

pub trait Plan: Send + Sync {
    // Allocation.

    /// What the plan keeps for a new mutator.
    fn attach(&self) -> Local {
        Local::new(())
    }

    /// Finds room without collecting. It adds any time that it spends sweeping to `sweeping`, and
    /// [charges](Attached::charge) the mutator for a buffer that it takes.
    fn refill<'h>(
        &self,
        heap: &'h Collector,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'h>>;

    /// Collects, since `refill` has found no room. It takes the room before the other mutators resume,
    /// so that they cannot cause a false out-of-memory.
    fn recover<'h>(&self, heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Recovery<'h>;

    /// Comes before `refill` for an allocation that may collect.
    fn prepare_for(&self, _heap: &Collector, _mutator: &Attached, _need: Need<'_>) {}

    /// Whether an object of the large space is to be put in the nursery.
    fn is_born_in_nursery(&self, _mutator: &Attached, _request: Request<'_>) -> bool {
        false
    }

    /// The slow path has placed an object. Tells where the fast path is to go on.
    fn placed(
        &self,
        _heap: &Collector,
        _mutator: &Attached,
        _object: Object,
        _request: Request<'_>,
    ) -> FastPath {
        FastPath::Buffer
    }

    /// The fast path has left an [old buffer](FastPath::OldBuffer), with these objects on it.
    fn retire_old_buffer(&self, _heap: &Runtime, _mutator: &Attached, _objects: Range<Address>) {}

    /// An image's objects have joined the old space. They refer only to each other.
    fn loaded(&self, _heap: &Runtime, _objects: &[Object]) {}

    /// Takes over all that a stopped or exiting mutator holds, and leaves its buffers walkable.
    fn flush(&self, heap: &Runtime, mutator: &Attached);

    // Collection.

    /// Follows each stretch of allocation, and collects if that is due.
    fn step(&self, heap: &Collector, mutator: &Attached, step: Step);

    /// Collects the whole heap exactly.
    fn collect(&self, pause: &mut Pause<'_>, depth: Depth);

    /// [`Mutator::scavenge`](crate::Mutator::scavenge).
    fn scavenge(&self, heap: &Collector) {
        heap.poll();
    }

    /// [`Mutator::start_marking`](crate::Mutator::start_marking).
    fn start_marking(&self, heap: &Collector) {
        heap.pause(Cause::Requested, |pause| self.collect(pause, Depth::Full));
    }

    /// [`Mutator::finish_marking`](crate::Mutator::finish_marking).
    fn finish_marking(&self, _heap: &Collector) {}

    /// Does what fits before the deadline.
    fn idle(&self, heap: &Collector, mutator: &Attached, deadline: Instant);

    /// The collection that `stress` asks for, by its number.
    fn stress(&self, heap: &Collector, _mutator: &Attached, _round: u64) {
        heap.try_pause(Cause::Stress, |pause| self.collect(pause, Depth::Full));
    }

    /// The bytes of free pages to keep resident. Below the range more are faulted in, and above it
    /// some go back to the system.
    fn spares(&self) -> RangeInclusive<usize>;

    /// Checks the plan's own invariants, in a stopped heap that has passed the verifier's.
    fn verify(
        &self,
        _heap: &Runtime,
        _reachable: &mut dyn Iterator<Item = Object>,
    ) -> Result<(), VerifyError> {
        Ok(())
    }

    // The barriers. No host is in the nursery.

    /// Which stores come to the plan while marking is off.
    fn inline_test(&self) -> InlineTest {
        InlineTest::Never
    }

    /// The same, while it is on.
    fn marking_test(&self) -> InlineTest {
        InlineTest::Always
    }

    /// Stores into a slot, with the barrier.
    fn store(&self, heap: &Runtime, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        slot.publish(value);
        self.stored(heap, mutator, host, Some(slot), value);
    }

    /// Follows any other store: into a slot, or else into code.
    fn stored(
        &self,
        _heap: &Runtime,
        _mutator: &Attached,
        _host: Object,
        _slot: Option<Slot>,
        _value: Word,
    ) {
    }

    /// Goes with any other removal of a reference from an object, while marking is on.
    fn deleted(&self, _heap: &Runtime, _mutator: &Attached, _target: Object) {}

    /// Follows a read from a weak reference, an ephemeron or a traced handle, while marking is on.
    fn read_weakly(&self, _heap: &Runtime, _mutator: &Attached, _target: Object) {}

    /// Takes a mutator's [store log](super::StoreLog): when that is full, and before a layout changes. A
    /// plan whose test fills the log also takes it in [`flush`](Self::flush).
    fn flush_stores(&self, _heap: &Runtime, _mutator: &Attached) {}
}

/// How hard a collection of the whole heap tries to free pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// No harder than usual.
    Full,
    /// It compacts with no budget, until so many bytes in a row are free.
    Freeing(usize),
}

impl Depth {
    /// It frees every page that it can.
    pub const TIGHTEST: Depth = Depth::Freeing(usize::MAX);

    pub fn needed(self) -> Option<usize> {
        if let Depth::Freeing(bytes) = self { Some(bytes) } else { None }
    }
}

/// What a mutator has done since its last step.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub allocated_words: usize,
    /// So many objects in the nursery have finalisers that it should be collected.
    pub is_nursery_burdened: bool,
}

pub enum Recovery<'h> {
    Found(Room<'h>),
    /// The live data does not fit.
    Full,
    /// Another mutator's pause came first.
    Preempted,
}

impl<'h> Recovery<'h> {
    /// From the outcome of [`Collector::try_pause`], for a pause that has looked for room.
    pub fn of(outcome: Option<Option<Room<'h>>>) -> Self {
        outcome.map_or(Recovery::Preempted, |room| room.map_or(Recovery::Full, Recovery::Found))
    }
}

/// What the allocation fast path bumps through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FastPath {
    /// The mutator's buffer.
    Buffer,
    /// The next stretch of the free cell that its general allocator has.
    OldBuffer,
    /// Nothing: each allocation takes the slow path.
    Shut,
}
