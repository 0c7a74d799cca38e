//! The account of memory outside the heap that its objects keep alive.

use super::backlog;
use crate::memory::WORD_BYTES;
use crate::runtime::{Attached, Collector, allocation};
use crate::sync::{Arc, AtomicUsize, Relaxed};

/// A shape counts as this much, so that unused ones start a marking. In a heap of over 512 MiB the
/// ids can run out first, and the error then says to collect.
const SHAPE_BYTES: usize = 256;

/// A charge counts for no more than any machine has, so that many add up without overflow.
const MAX_CHARGE: usize = 1 << 44;

#[derive(Default)]
pub struct Account(Arc<AtomicUsize>);

/// Some bytes on an [`Account`], until it is dropped.
pub struct Charge {
    account: Arc<AtomicUsize>,
    bytes: usize,
}

impl Account {
    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub fn charge(&self, bytes: usize) -> Charge {
        let mut charge = Charge { account: Arc::clone(&self.0), bytes: 0 };
        charge.resize(bytes);
        charge
    }

    pub fn owns(&self, charge: &Charge) -> bool {
        Arc::ptr_eq(&self.0, &charge.account)
    }
}

impl Charge {
    /// Tells by how much it grew.
    pub fn resize(&mut self, bytes: usize) -> usize {
        let bytes = bytes.min(MAX_CHARGE);
        self.account.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
        bytes.saturating_sub(std::mem::replace(&mut self.bytes, bytes))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.resize(0);
    }
}

/// What a plan is to count as memory outside the heap that only a major collection frees.
pub fn weight(heap: &Collector) -> usize {
    let shapes = heap.spaces.shapes.count() * SHAPE_BYTES;
    heap.embedder.external.bytes().saturating_add(shapes).saturating_add(backlog::weight(heap))
}

/// Has a mutator pay for the account's growth as for allocation, which may collect.
pub fn pace(heap: &Collector, mutator: &Attached, bytes: usize) {
    heap.assert_owned();
    mutator.charge(bytes.min(MAX_CHARGE) / WORD_BYTES);
    allocation::settle_debt(heap, mutator);
}
