//! The one place that picks the real thing or a stand-in that a checker can see into.
//!
//! No other module names `std::sync`'s atomics or locks, or `std`'s clock, or tests which checker
//! is on, so `loom-tests` and `checks/shuttle` run the code that ships.

#[cfg_attr(not(any(loom, shuttle)), path = "real.rs")]
#[cfg_attr(any(loom, shuttle), path = "model.rs")]
mod backend;
#[cfg(any(loom, shuttle))]
#[cfg_attr(loom, path = "loom/mod.rs")]
#[cfg_attr(shuttle, path = "shuttle/mod.rs")]
mod checker;
#[cfg_attr(any(loom, shuttle), path = "model_deque.rs")]
pub mod deque;
#[cfg_attr(any(all(loom, not(crossbeam_loom)), shuttle), path = "model_epochs.rs")]
mod epochs;
#[cfg(any(loom, shuttle))]
mod model_clock;
#[cfg_attr(any(loom, shuttle), path = "model_parts.rs")]
pub mod parts;
#[cfg_attr(any(loom, shuttle), path = "model_rayon_pool.rs")]
mod rayon_pool;
#[cfg(not(any(loom, shuttle)))]
mod sealable;
#[cfg(not(loom))]
mod server;

pub use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
pub use std::sync::{Arc, OnceLock, Weak, atomic::Ordering};
use std::sync::{PoisonError, TryLockError};

pub use backend::Instant;
use backend::primitives;
pub use backend::primitives::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};
pub use backend::primitives::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};
pub use backend::{
    Atomic, MODELLED, Mapping, nap, platform, spin_until, thread, thread_local, words,
};
#[cfg(loom)]
pub use checker::Server;
#[cfg(any(loom, shuttle))]
pub use checker::acquire_sealable;
pub use crossbeam_utils::CachePadded;
pub use epochs::{Epochs, Reader};
pub use rayon_pool::{RayonPool, join};
#[cfg(not(any(loom, shuttle)))]
pub use sealable::acquire_sealable;
#[cfg(not(loom))]
pub use server::Server;

/// How long [`spin_until`] waits at most.
pub const SPIN_TIME: std::time::Duration = std::time::Duration::from_micros(200);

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

/// A lock that ignores poisoning: the only user code that runs under one is a sizing rule, which
/// leaves nothing half done, and the collector's own panics either abort or mark the heap as broken.
#[derive(Debug, Default)]
pub struct Mutex<T>(primitives::Mutex<T>);

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Mutex(primitives::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}

/// A reader-writer lock that ignores poisoning, as [`Mutex`] does.
#[derive(Debug, Default)]
pub struct RwLock<T>(primitives::RwLock<T>);

impl<T> RwLock<T> {
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.0.try_write().ok()
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A condition variable whose only wait rechecks its condition, so spurious wake-ups do no harm.
#[derive(Debug, Default)]
pub struct Condvar(primitives::Condvar);

impl Condvar {
    pub fn wait_until<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut ready: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !ready(&mut guard) {
            guard = self.0.wait(guard).unwrap_or_else(PoisonError::into_inner);
        }
        guard
    }

    /// As [`wait_until`](Self::wait_until), but it gives up once nothing has woken it for `time`.
    pub fn wait_a_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        time: std::time::Duration,
        mut ready: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !ready(&mut guard) {
            let waited;
            (guard, waited) =
                self.0.wait_timeout(guard, time).unwrap_or_else(PoisonError::into_inner);
            if waited.timed_out() {
                break;
            }
        }
        guard
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}
