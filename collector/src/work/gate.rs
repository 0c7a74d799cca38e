//! The join gate, which a helper finds when it wakes. It is open until the job's first worker is done, and
//! that one then waits only for those who came in. Model: `loom-tests/tests/gang.rs`.

use super::Bell;
use crate::sync::{AcqRel, Acquire, AtomicUsize, CachePadded, Relaxed};

const CLOSED: usize = 1;
const INSIDE: usize = 2;

#[derive(Default)]
pub struct Gate {
    /// So many times [`INSIDE`], and [`CLOSED`]. A helper that is too late counts for a moment too.
    state: CachePadded<AtomicUsize>,
    emptied: Bell,
}

impl Gate {
    /// Runs `job`, unless the gate has closed.
    pub fn pass(&self, job: impl FnOnce()) {
        if self.state.fetch_add(INSIDE, Relaxed) & CLOSED == 0 {
            job();
        }
        // The last to leave hands on what all have done.
        if self.state.fetch_sub(INSIDE, AcqRel) == INSIDE + CLOSED {
            self.emptied.ring();
        }
    }

    /// Returns once every job that has begun is over. No other begins.
    pub fn close(&self) {
        if self.state.fetch_or(CLOSED, Acquire) != 0 {
            self.emptied.wait();
        }
    }
}
