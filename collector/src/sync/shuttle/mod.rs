//! What `checks/shuttle` runs on: shuttle's locks and threads, and a clock that a replay repeats.

mod yielding;

use std::time::Duration;

pub use shuttle::{thread, thread_local};

use super::{Acquire, AtomicU64};

/// A microsecond passes at each scheduling point, of whichever thread.
pub fn time() -> Duration {
    Duration::from_micros(shuttle::current::context_switches() as u64)
}

/// Only loom checks the accesses to read-only memory.
pub fn seal(_word: &AtomicU64) {}

pub fn acquire_sealable(word: &AtomicU64) -> u64 {
    word.load(Acquire)
}

pub mod primitives {
    pub use shuttle::sync::{
        Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, mpsc,
    };

    pub mod atomic {
        pub use super::super::yielding::*;
    }
}
