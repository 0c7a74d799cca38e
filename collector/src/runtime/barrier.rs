//! The write barrier's inlined test.
//!
//! A store into the nursery needs no barrier under any plan, and that is tested first. For any other
//! host, one of a few fixed tests tells whether the plan must hear of the store. They are fixed so that
//! they can inline into a program that does not know its heap's plan.

use std::cell::Cell;
use std::hint;

use super::{Attached, Runtime};
use crate::memory::{Cards, PageKinds};
use crate::object::{Object, Slot, Word};
use crate::space::{LogTest, Spaces};

/// Which stores go on to [`Plan::store`](super::Plan::store).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InlineTest {
    /// Those of a reference into the nursery.
    YoungTarget,

    Never,
    /// None, but each marks its card.
    CardMark,
    /// Those into a marked object that is not in the [log](crate::space::ObjectLog).
    UnloggedHost,
    Always,
}

/// A mutator's own copy of all that the test needs.
pub struct WriteBarrier {
    /// Changes only in a pause.
    test: Cell<InlineTest>,
    cards: Cards<'static>,
    log: LogTest<'static>,
}

impl WriteBarrier {
    /// # Safety
    /// The spaces must outlive every call of [`lets_pass`](Self::lets_pass).
    pub unsafe fn new(spaces: &Spaces) -> WriteBarrier {
        let (cards, log) = (spaces.arena.cards(), spaces.log.test(&spaces.arena));
        // SAFETY: the caller's promise.
        let (cards, log) = unsafe { (cards.unbound(), log.unbound()) };
        WriteBarrier { test: Cell::new(InlineTest::Always), cards, log }
    }

    /// As its mutator attaches, and when marking has gone on or off.
    pub fn update(&self, heap: &Runtime) {
        let is_marking = heap.spaces.marking.is_on();
        self.test.set(if is_marking { InlineTest::Always } else { heap.plan.inline_test() });
    }

    /// Whether the plan need not hear of a store into an object outside the nursery. A card may be marked
    /// before or after the store, since no pause can come between.
    #[inline(always)]
    pub fn lets_pass(&self, kinds: PageKinds<'_>, host: Object, slot: Slot, value: Word) -> bool {
        let test = self.test.get();
        if test == InlineTest::YoungTarget {
            return !value.as_object().is_some_and(|target| kinds.of(target.address()).is_young());
        }
        hint::cold_path();
        if test == InlineTest::CardMark {
            self.cards.mark(slot.0);
            return true;
        }
        test == InlineTest::Never || test == InlineTest::UnloggedHost && !self.log.wants(host)
    }
}

/// The barriers of all but a plain store.
impl Runtime {
    /// Follows a store into a slot of an object outside the nursery.
    #[inline]
    pub fn record_store(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        if !mutator.barrier.lets_pass(self.spaces.arena.kinds(), host, slot, value) {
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
