//! The one place that picks the real thing, a stand-in that a checker can see into, or a simulated machine.
//!
//! No other module names `std::sync`'s atomics or locks, or `std`'s clock, and only a few test
//! [`MODELLED`], so `loom-tests`, `checks/shuttle` and `manycore` run the code that ships.

#[cfg_attr(not(any(loom, shuttle, manycore)), path = "real.rs")]
#[cfg_attr(any(loom, shuttle), path = "model.rs")]
#[cfg_attr(manycore, path = "simulated/mod.rs")]
mod backend;
#[cfg(any(loom, manycore))]
pub mod chase_lev;
#[cfg(any(loom, shuttle))]
#[cfg_attr(loom, path = "loom/mod.rs")]
#[cfg_attr(shuttle, path = "shuttle/mod.rs")]
mod checker;
#[cfg_attr(any(loom, shuttle), path = "model_deque.rs")]
#[cfg_attr(manycore, path = "simulated/deque.rs")]
pub mod deque;
#[cfg_attr(any(all(loom, not(crossbeam_loom)), shuttle), path = "model_epochs.rs")]
mod epochs;
pub mod ledger;
pub mod lock;
mod locks;
#[cfg(not(any(loom, shuttle)))]
mod mapping;
#[cfg(any(loom, shuttle))]
mod model_clock;
#[cfg_attr(any(loom, shuttle), path = "model_parts.rs")]
pub mod parts;
#[cfg_attr(manycore, path = "simulated/prefetch.rs")]
pub mod prefetch;
#[cfg_attr(any(loom, shuttle, manycore), path = "model_rayon_pool.rs")]
mod rayon_pool;
#[cfg(not(any(loom, shuttle, manycore)))]
mod sealable;
#[cfg(not(loom))]
mod server;
#[cfg(any(loom, shuttle, manycore))]
mod typed_atomic;
#[cfg(not(manycore))]
mod unsimulated;

pub use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
pub use std::sync::{Arc, OnceLock, Weak, atomic::Ordering};

use std::time::Duration;

pub use backend::Instant;
#[cfg(manycore)]
pub use backend::acquire_sealable;
pub use backend::primitives::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};
pub use backend::primitives::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};
pub use backend::{
    Atomic, MODELLED, Mapping, cores, platform, processors, thread, thread_local, words,
};
#[cfg(any(loom, shuttle))]
pub use backend::{CachePadded, Hint};
#[cfg(loom)]
pub use checker::Server;
#[cfg(any(loom, shuttle))]
pub use checker::acquire_sealable;
pub use epochs::{Epochs, Reader};
pub use locks::{Condvar, Mutex, RwLock};
pub use rayon_pool::{RayonPool, join};
#[cfg(not(any(loom, shuttle, manycore)))]
pub use sealable::acquire_sealable;
#[cfg(not(loom))]
pub use server::Server;
#[cfg(not(any(loom, shuttle)))]
pub use {self::AtomicUsize as Hint, crossbeam_utils::CachePadded};

use crate::profile::Usage;

/// How long [`spin_until`] waits at most.
pub const SPIN_TIME: Duration = Duration::from_micros(200);

/// Waits for `ready` without sleeping, for a few times as long as a sleeper would take to wake.
/// This is only ever a short cut: the caller goes on to wait properly.
pub fn spin_until(ready: impl FnMut() -> bool) {
    spin_for(SPIN_TIME, ready);
}

/// The same, for at most so long.
pub fn spin_for(time: Duration, ready: impl FnMut() -> bool) {
    let _spinning = ledger::usage(Usage::Spinning);
    backend::spin_for(time, ready);
}

pub fn nap(time: Duration) {
    let _asleep = ledger::usage(Usage::Sleeping);
    backend::nap(time);
}

/// A size that shrinks under the model checker, so that a tiny heap reaches every path.
pub const fn scaled(real: usize, modelled: usize) -> usize {
    if MODELLED { modelled } else { real }
}

/// A type that a [`Mapping`] can hold.
///
/// # Safety
/// In production, zeroed memory must be the type's default value, and it must need no drop.
pub unsafe trait Zeroed: Default + Send + Sync {}

// SAFETY: an atomic integer has the layout of the integer.
unsafe impl Zeroed for AtomicU64 {}
// SAFETY: as above.
unsafe impl Zeroed for AtomicU8 {}
