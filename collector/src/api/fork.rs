//! Keeping a heap across `fork`.

use std::mem;

use super::{Heap, Mutator};
use crate::sync::Arc;

impl Mutator {
    /// Waits until the heap's own threads, that of finalisers included, have nothing to do. Call it
    /// just before `fork`, if the child is to go on using the heap. A finaliser must not call it.
    ///
    /// The child's copy works if those threads were idle and no other thread of the program was
    /// attached or in a call to the heap. It starts its threads again when it first needs them.
    /// Otherwise [`Heap::attach`] gives [`HeapError::Forked`](crate::HeapError::Forked), whatever
    /// else needs the collector panics with that message, and dropping the heap leaks it.
    pub fn prepare_fork(&mut self) {
        self.collector().threads.owner.expect_fork();
        self.collector().parked(|| self.collector().await_idle_threads());
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // There are no threads to join, and locks may be held for good.
        if self.collector.own().is_err() {
            mem::forget(Arc::clone(&self.collector));
        }
    }
}
