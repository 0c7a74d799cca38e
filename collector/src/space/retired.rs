//! Retiring words that a background marker may still be reading.
//!
//! Those are the tail of an old large array that has shrunk. A marker reads the array's length and
//! scans one slice with its epoch pinned, so it may be on the old tail until it unpins. The tail
//! is freed once crossbeam-epoch says that every such marker has.
//!
//! Nothing else needs this. No sweeper runs during a marking, and a marker
//! is stopped whenever objects move. Model: `loom-tests/tests/retirement.rs`.

use std::mem;

use super::Spaces;
use crate::memory::Address;
use crate::object::Object;
use crate::sync::{Arc, AtomicUsize, Epochs, Mutex, Relaxed, lock};

#[derive(Default)]
pub struct Retired {
    pub epochs: Epochs,
    /// Tails that nobody can be reading any more, each as its array and its start.
    expired: Arc<Mutex<Vec<(Object, Address)>, lock::Retired>>,
    /// Tails retired and not yet freed. Exact in a pause.
    pending: AtomicUsize,
}

impl Retired {
    /// Takes from an array's block all from `end` on. Its length is already lowered, and no other
    /// mutator runs.
    pub fn retire(&self, array: Object, end: Address) {
        let (expired, tail) = (Arc::clone(&self.expired), (array, end));
        self.pending.fetch_add(1, Relaxed);
        self.epochs.defer(move || expired.lock().push(tail));
    }

    /// Frees the retired tails that nobody reads, and tells whether that was all of them. For a
    /// running mutator, or one that is beginning a pause.
    pub fn release(&self, spaces: &Spaces) -> bool {
        let Retired { epochs, expired, pending } = self;
        if pending.load(Relaxed) == 0 {
            return true;
        }
        epochs.advance();
        let tails = mem::take(&mut *expired.lock());
        for &(array, end) in &tails {
            spaces.large.trim(&spaces.arena, array, end, |words| {
                spaces.remembered.slots.forget(&spaces.arena, words.clone());
                spaces.candidates.slots.forget_within(&spaces.arena, words);
            });
        }
        pending.fetch_sub(tails.len(), Relaxed) == tails.len()
    }
}
