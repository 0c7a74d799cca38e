//! The write barrier's inlined test.
//!
//! A store into the nursery needs no barrier under any plan, and that is tested first. For any other
//! host, one of a few fixed tests tells whether the plan must hear of the store. They are fixed so that
//! they can inline into a program that does not know its heap's plan.

use bytemuck::{CheckedBitPattern, NoUninit};

use super::{Attached, Runtime};
use crate::memory::PageKinds;
use crate::object::{Object, Slot, Word};
use crate::space::{CardTable, Spaces};
use crate::sync::{Atomic, CachePadded, Relaxed};

/// Which stores go on to [`Plan::store`](super::Plan::store).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, NoUninit, CheckedBitPattern)]
#[repr(u8)]
pub enum InlineTest {
    /// Those of a reference into the nursery.
    YoungTarget,
    #[default]
    Never,
    /// None, but each marks its card.
    CardMark,
    /// Those into a marked object that is not in the [log](crate::space::ObjectLog).
    UnloggedHost,
    Always,
}

pub struct WriteBarrier {
    /// Changes only in a pause.
    test: CachePadded<Atomic<InlineTest>>,
    /// The plan's, for while marking is off.
    usual: InlineTest,
}

impl WriteBarrier {
    pub fn new(usual: InlineTest) -> WriteBarrier {
        let barrier = WriteBarrier { test: CachePadded::default(), usual };
        barrier.follow_marking(false);
        barrier
    }

    /// At the end of each pause.
    pub fn follow_marking(&self, is_on: bool) {
        self.test.store(if is_on { InlineTest::Always } else { self.usual }, Relaxed);
    }

    /// Whether the plan need not hear of a store into an object outside the nursery. A card may be marked
    /// before or after the store, since no pause can come between.
    #[inline(always)]
    pub fn lets_pass(
        &self,
        spaces: &Spaces,
        kinds: PageKinds<'_>,
        host: Object,
        slot: Slot,
        value: Word,
    ) -> bool {
        let test = self.test.load(Relaxed);
        if test == InlineTest::YoungTarget {
            return !value.as_object().is_some_and(|target| kinds.of(target.address()).is_young());
        }
        std::hint::cold_path();
        if test == InlineTest::CardMark {
            CardTable::mark(&spaces.arena, slot);
            return true;
        }
        test == InlineTest::Never
            || test == InlineTest::UnloggedHost && !spaces.log.wants(&spaces.arena, host)
    }
}

/// The barriers of all but a plain store.
impl Runtime {
    /// Follows a store into a slot of an object outside the nursery.
    #[inline]
    pub fn record_store(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        if !self.barrier.lets_pass(&self.spaces, self.spaces.arena.kinds(), host, slot, value) {
            self.plan.stored(self, mutator, host, Some(slot), value);
        }
    }

    /// Goes with the removal of `value` from an object.
    #[inline]
    pub fn record_deletion(&self, mutator: &Attached, value: Word) {
        if let Some(target) = value.as_object().filter(|_| self.spaces.marking.is_on()) {
            self.plan.deleted(self, mutator, target);
        }
    }

    /// Follows a read of a reference that markers may not follow.
    #[inline]
    pub fn record_weak_read(&self, mutator: &Attached, target: Object) {
        if self.spaces.marking.is_on() {
            self.plan.read_weakly(self, mutator, target);
        }
    }
}
