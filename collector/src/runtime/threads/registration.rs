//! A thread's place in a heap.
//!
//! A thread has one for each heap, however many mutators are nested on its stack. They share its
//! buffers and its scopes, which is sound because only the innermost can be used: the others are
//! borrowed by `park`.

use std::cell::Cell;
use std::ops::Deref;

use super::{Attached, Safepoint};
use crate::sync::thread::{self, Thread};
use crate::sync::{Arc, OnceLock};

/// Only the registry and its own thread hold it, and that thread only while it has a mutator or is
/// in a job. So other threads tell from the reference counts whether it is in use.
pub struct Registration {
    pub state: Arc<Attached>,
    pub handle: Thread,

    /// The processor that its thread is kept on. Set under the registry's lock.
    pub(super) place: OnceLock<usize>,

    /// One of the thread's mutators is not parked, or its innermost job has dropped its own.
    is_running: Cell<bool>,
    /// The thread's mutators that have not been dropped.
    pub mutators: Cell<usize>,
}

// SAFETY: only its own thread uses the cells. The API binds a `Mutator` to its thread.
unsafe impl Sync for Registration {}

impl Registration {
    /// For a thread that has entered the safepoint.
    pub(super) fn new(state: Attached) -> Registration {
        Registration {
            state: Arc::new(state),
            handle: thread::current(),
            place: OnceLock::new(),

            is_running: Cell::new(true),
            mutators: Cell::new(0),
        }
    }

    #[inline]
    pub(super) fn is_running(&self) -> bool {
        self.is_running.get()
    }

    #[inline]
    pub(super) fn rest(&self, safepoint: &Safepoint) {
        self.is_running.set(false);
        self.presence.rest(safepoint);
    }

    #[inline]
    pub(super) fn resume(&self, safepoint: &Safepoint) {
        self.presence.resume(safepoint);
        self.is_running.set(true);
    }

    /// For any thread: sees that this one does not hold up a stop for long.
    pub(super) fn interrupt(&self, safepoint: &Safepoint) {
        self.state.divert();
        self.presence.want(safepoint);
    }
}

impl Deref for Registration {
    type Target = Attached;

    #[inline]
    fn deref(&self) -> &Attached {
        &self.state
    }
}
