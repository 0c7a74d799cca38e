//! What `shuttle-tests` runs on: shuttle's locks and threads, and a clock that a replay repeats.

mod yielding;

use std::time::Duration;

pub use shuttle::{thread, thread_local};

/// A microsecond passes at each scheduling point, of whichever thread.
pub fn time() -> Duration {
    Duration::from_micros(shuttle::current::context_switches() as u64)
}

pub mod primitives {
    pub use shuttle::sync::{
        Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, mpsc,
    };

    pub mod atomic {
        pub use super::super::yielding::*;
    }
}
