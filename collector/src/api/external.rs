//! Accounting for memory outside the heap.

use std::fmt;

use super::{Mutator, refuse_foreign};
use crate::runtime::Charge;
use crate::runtime::embedder::external;

/// Memory outside the heap that only the death of an object will free: a buffer that a finaliser or
/// a foreign value releases, say. Keep this with that memory, and drop the two together.
///
/// It does not count against the heap limit. But a marking starts when such memory has grown by
/// 64 MiB since the last, or by half of what that left alive in and outside the heap, if that is more.
pub struct External(Charge);

impl External {
    /// Accounts for `bytes`. Like an allocation of that size, this may collect.
    pub fn new(mutator: &mut Mutator, bytes: usize) -> External {
        let mut external = External(mutator.collector().embedder.external.charge(0));
        external.resize(mutator, bytes);
        external
    }

    /// Accounts for `bytes` instead, which may collect.
    ///
    /// # Panics
    /// If the account is another heap's.
    #[track_caller]
    pub fn resize(&mut self, mutator: &mut Mutator, bytes: usize) {
        if !mutator.collector().embedder.external.owns(&self.0) {
            refuse_foreign::<External>();
        }
        external::pace(mutator.collector(), &mutator.state, self.0.resize(bytes));
    }
}

impl fmt::Debug for External {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("External").finish_non_exhaustive()
    }
}
