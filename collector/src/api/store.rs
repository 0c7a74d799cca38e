//! Stores with their barrier, for the typed and the untyped API alike.

use std::hint;

use crate::memory::PageKind;
use crate::object::{Object, Slot, Word};
use crate::runtime::Attached;

/// An object that a running mutator is about to change. Each method panics if that is not allowed.
#[derive(Clone, Copy)]
pub(super) struct Host<'m> {
    pub object: Object,
    pub mutator: &'m Attached,
}

impl Host<'_> {
    #[inline(always)]
    #[track_caller]
    pub fn store(self, slot: Slot, word: Word) {
        let (kind, barrier) = (self.kind(), &self.mutator.barrier);
        if kind.is_young() {
            slot.publish(word);
        } else if barrier.tests_by_target(kind) {
            slot.publish(word);
            self.mutator.log_store(slot, word);
        } else {
            hint::cold_path();
            if kind.is_writable() && barrier.lets_pass(self.object, slot) {
                slot.publish(word);
            } else {
                self.store_by_plan(slot, word);
            }
        }
    }

    /// Many stores, with one test for all if the host is young.
    #[inline]
    #[track_caller]
    pub fn store_each(self, stores: impl Iterator<Item = (Slot, Word)>) {
        if self.kind().is_young() {
            stores.for_each(|(slot, word)| slot.publish(word));
        } else {
            stores.for_each(|(slot, word)| self.store(slot, word));
        }
    }

    #[inline(never)]
    #[track_caller]
    fn store_by_plan(self, slot: Slot, word: Word) {
        self.check_writable();
        let heap = self.mutator.barrier.heap();
        heap.plan.store(heap, self.mutator, self.object, slot, word);
    }

    #[inline]
    #[track_caller]
    pub fn compare_exchange(self, slot: Slot, current: Word, new: Word) -> Result<(), Word> {
        self.check_writable();
        slot.compare_exchange(current, new)?;
        let needs_barrier = !self.kind().is_young();
        if needs_barrier {
            let heap = self.mutator.barrier.heap();
            heap.record_deletion(self.mutator, current);
            heap.record_store(self.mutator, self.object, slot, new);
        }
        Ok(())
    }

    /// All that a store of raw bytes needs.
    #[inline(always)]
    #[track_caller]
    pub fn check_writable(self) {
        if let kind @ (PageKind::Code | PageKind::ReadOnly) = self.kind() {
            refuse_write(kind);
        }
    }

    /// The same, for an object that is no code.
    #[inline(always)]
    #[track_caller]
    pub fn check_unsealed(self) {
        if self.kind() == PageKind::ReadOnly {
            refuse_write(PageKind::ReadOnly);
        }
    }

    #[inline(always)]
    fn kind(self) -> PageKind {
        self.mutator.barrier.kind_of(self.object)
    }
}

#[cold]
#[track_caller]
fn refuse_write(kind: PageKind) -> ! {
    match kind {
        PageKind::Code => panic!("code can be changed only by patching"),
        _ => panic!("the object is read-only"),
    }
}
