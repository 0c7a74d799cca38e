//! Atomics and locks that take virtual time, under the names of `std::sync`.
//!
//! The locks are built as Linux's are in `std`: on one word, with a short spin and then a sleep. So they
//! slow down under contention in the same ways. None is ever poisoned.

pub mod atomic;
mod condvar;
pub mod mpsc;
mod mutex;
mod rw_lock;
mod word;

pub use self::condvar::{Barrier, Condvar, WaitTimeoutResult};
pub use self::mutex::{Mutex, MutexGuard};
pub use self::rw_lock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
pub(crate) use self::word::Permit;
