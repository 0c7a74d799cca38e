//! The write barrier's inlined part.
//!
//! A store into the nursery needs no barrier under any plan, and that is tested first. For any other
//! host, one of a few fixed tests tells whether the plan must hear of the store. They are fixed so that
//! they can inline into a program that does not know its heap's plan.
//!
//! Three of the tests are one piece of code, which compares the kind of the target's zone with a
//! bound, and notes the slot in the mutator's [`StoreLog`]. That takes no call and no atomic
//! operation. The latter would wait for the store itself, which often misses the cache.

use std::cell::Cell;

use std::mem::offset_of;
use std::ptr::NonNull;

use super::{Attached, Runtime, StoreLog};
use crate::memory::{Cards, PageKind, PageKinds};
use crate::object::{Object, Slot, Word};
use crate::space::LogTest;

/// Which stores the plan hears of, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum InlineTest {
    /// Those of a reference into the nursery, through the store log.
    YoungTarget,
    /// Those of any reference, through the store log.
    AnyTarget,
    Never,
    /// None, but each marks its card.
    CardMark,
    /// Those into a marked object that is not in the [log](crate::space::ObjectLog), as
    /// [`Plan::store`](super::Plan::store).
    UnloggedHost,
    /// All, as `Plan::store`.
    Always,
}

/// A mutator's own copy of all that the test needs. Its cells change only in a pause.
#[repr(C)]
pub struct WriteBarrier {
    /// A store into a page of a lower kind is tested by its target. Zero under the other tests.
    host_bound: Cell<u8>,
    /// It is logged if the target's page is of this kind, or a higher one.
    target_bound: Cell<u8>,
    test: Cell<InlineTest>,
    /// For compiled code, which writes no sealed object: a store into a page from this kind on is plain.
    plain_from: Cell<u8>,
    kinds: PageKinds<'static>,
    heap: NonNull<Runtime>,
    cards: Cards<'static>,
    log: LogTest<'static>,
}

impl WriteBarrier {
    pub const TARGET_BOUND: usize = offset_of!(WriteBarrier, target_bound);
    pub const TEST: usize = offset_of!(WriteBarrier, test);
    pub const PLAIN_FROM: usize = offset_of!(WriteBarrier, plain_from);
    pub const KINDS: usize = offset_of!(WriteBarrier, kinds);
    pub const CARDS: usize = offset_of!(WriteBarrier, cards);
    pub const LOG: usize = offset_of!(WriteBarrier, log);

    /// # Safety
    /// The heap must stay where it is, and outlive every use of this.
    pub unsafe fn new(heap: &Runtime) -> WriteBarrier {
        let (arena, log) = (&heap.spaces.arena, heap.spaces.log.test(&heap.spaces.arena));
        // SAFETY: the caller's promise.
        let (kinds, cards, log) =
            unsafe { (arena.kinds().unbound(), arena.cards().unbound(), log.unbound()) };
        let ((host_bound, target_bound, plain_from), test) =
            (Default::default(), Cell::new(InlineTest::Always));
        WriteBarrier {
            host_bound,
            target_bound,
            test,
            plain_from,
            kinds,
            heap: heap.into(),
            cards,
            log,
        }
    }

    #[inline(always)]
    pub fn kind_of(&self, object: Object) -> PageKind {
        self.kinds.of(object.address())
    }

    #[inline(always)]
    pub fn heap(&self) -> &Runtime {
        // SAFETY: by the promise to `new`.
        unsafe { self.heap.as_ref() }
    }

    /// As its mutator attaches, and when marking has gone on or off.
    pub fn update(&self) {
        let heap = self.heap();
        let is_marking = heap.spaces.marking.is_on();
        let test = if is_marking { heap.plan.marking_test() } else { heap.plan.inline_test() };
        let target_bound = match test {
            InlineTest::YoungTarget => Some(PageKind::Young as u8),
            InlineTest::AnyTarget => Some(0),
            InlineTest::Never => Some(u8::MAX),
            InlineTest::CardMark | InlineTest::UnloggedHost | InlineTest::Always => None,
        };
        self.host_bound.set(target_bound.map_or(0, |_| PageKind::FIRST_UNWRITABLE as u8));
        self.target_bound.set(target_bound.unwrap_or_default());
        self.test.set(test);
        self.plain_from.set(if test == InlineTest::Never { 0 } else { PageKind::Young as u8 });
    }

    /// Whether an old host on such a page is writable, and needs only [`Attached::log_store`].
    #[inline(always)]
    pub fn tests_by_target(&self, host: PageKind) -> bool {
        (host as u8) < self.host_bound.get()
    }

    /// Under the other tests, whether the plan need not hear of a store into an old object. A card may be
    /// marked before or after the store, since no pause can come between.
    #[inline(always)]
    pub fn lets_pass(&self, host: Object, slot: Slot) -> bool {
        match self.test.get() {
            InlineTest::CardMark => {
                self.cards.mark(slot.0);
                true
            }
            test => test == InlineTest::UnloggedHost && !self.log.wants(host),
        }
    }
}

impl Attached {
    /// Follows a store that is [tested by its target](WriteBarrier::tests_by_target).
    #[inline(always)]
    pub fn log_store(&self, slot: Slot, value: Word) {
        let barrier = &self.barrier;
        let is_wanted = |target| barrier.kind_of(target) as u8 >= barrier.target_bound.get();
        if value.as_object().is_some_and(is_wanted) && self.stores.push(slot) == StoreLog::FULL {
            self.flush_stores();
        }
    }

    #[cold]
    #[inline(never)]
    fn flush_stores(&self) {
        self.barrier.heap().plan.flush_stores(self.barrier.heap(), self);
    }
}

/// The barriers of all but a plain store.
impl Runtime {
    /// Follows a store into a slot of an object outside the nursery.
    #[inline]
    pub fn record_store(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        if mutator.barrier.tests_by_target(PageKind::Old) {
            mutator.log_store(slot, value);
        } else if !mutator.barrier.lets_pass(host, slot) {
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
