//! Loans, by which the fast path allocates in the old generation.
//!
//! While a mutator pretenures, it bumps through a stretch of an old free cell as if that were a
//! nursery buffer. Its objects are therefore born white, and their first slots get no barrier. It
//! owes them both, and *repays* when the stretch is used up and still in cache. Every pause and
//! every layout change repays all loans first, so no scavenge or end of a marking sees the debt.
//!
//! A marker may reach such an object meanwhile, and visits it like any other. Whoever sets its mark
//! counts its words. Model: `loom-tests/tests/loan.rs`.

use std::hint;
use std::ops::Range;

use super::{Attached, Shared};
use crate::memory::Address;
use crate::object::{Header, Object};
use crate::options::Barrier;
use crate::space::Section;
use crate::sync::{Relaxed, SeqCst, fence, scaled};

/// A loan this short is quicker to scan than the young space's lock is to take.
const SHORT_WORDS: usize = scaled(256, 2);

impl Shared {
    /// Whether this mutator's objects are born old: at its own wish, or the policy's.
    pub(super) fn pretenures(&self, mutator: &Attached) -> bool {
        mutator.pretenures.get() || self.skips_nursery.load(Relaxed)
    }

    /// Opens the fast path on a loan, and fetches the marks that repayment will set.
    pub(super) fn grant_loan(&self, mutator: &Attached) {
        let loan = mutator.take_loan();
        if self.spaces.marking.is_on() {
            self.spaces.arena.marks().prefetch_range(loan.top, loan.end);
        }
    }

    /// Comes before any other use of the mutator's buffer or allocators.
    #[inline]
    pub(super) fn repay_loan(&self, mutator: &Attached) {
        if let Some(objects) = mutator.end_loan().filter(|objects| !objects.is_empty()) {
            self.repay(mutator, objects);
        }
    }

    fn repay(&self, mutator: &Attached, objects: Range<Address>) {
        let words = objects.start.words_until(objects.end);
        mutator.count_old_allocation(words);
        if self.spaces.marking.is_on() {
            let allocator = &mut mutator.allocators()[Section::General];
            if self.options.barrier != Barrier::Steele {
                // No rule that ignores marks minds if the visit comes first, and it saves a walk.
                return allocator.settle_visiting(
                    &self.spaces,
                    #[inline(always)]
                    |object, header| self.visit_lent(mutator, &objects, object, header),
                );
            }
            allocator.settle(&self.spaces);
            // Pairs with the fence of Steele's barrier: either that sees the host's mark, or this
            // sees its store.
            fence(SeqCst);
        } else if words > SHORT_WORDS && self.spaces.young.used_words() == 0 {
            // Only a pause empties the young generation, so it has been empty all along.
            return;
        }
        let mut at = objects.start;
        while at < objects.end {
            let header = Object::at(at).header();
            self.visit_lent(mutator, &objects, Object::at(at), header);
            at = at.plus(header.words());
        }
    }

    /// References within the `loan` need no barrier.
    #[inline(always)]
    fn visit_lent(
        &self,
        mutator: &Attached,
        loan: &Range<Address>,
        object: Object,
        header: Header,
    ) {
        for slot in object.all_slots(header).iter() {
            let value = slot.acquire();
            if value.as_object().is_some_and(|target| !loan.contains(&target.address())) {
                hint::cold_path();
                self.record_visit(mutator, slot, value);
            }
        }
    }
}
