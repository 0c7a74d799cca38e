//! Which mutators are attached, and taking over what they hold.

use std::ptr;

use super::{Attached, Collector};
use crate::error::HeapError;
use crate::space::Allocators;
use crate::sync::{Arc, Mutex, MutexGuard, thread};

/// The attached mutators. Only a running one joins or leaves, so a pause sees a fixed list.
#[derive(Default)]
pub struct Registry(Mutex<Vec<Arc<Attached>>>);

impl Registry {
    pub fn all(&self) -> MutexGuard<'_, Vec<Arc<Attached>>> {
        self.0.lock()
    }

    /// Never waits: a thread that holds the lock counts as another mutator.
    pub fn has_none_but(&self, thread: thread::ThreadId) -> bool {
        self.0.try_lock().is_some_and(|all| all.iter().all(|mutator| mutator.thread == thread))
    }
}

impl Collector {
    pub fn attach(&self) -> Result<Arc<Attached>, HeapError> {
        self.own()?;
        let thread = thread::current().id();
        if self.mutators.all().iter().any(|mutator| mutator.thread == thread) {
            return Err(HeapError::AlreadyAttached);
        }
        let mutator = Arc::new(Attached::new(thread));
        self.safepoint.enter();
        self.mutators.all().push(Arc::clone(&mutator));
        Ok(mutator)
    }

    /// Takes over what a mutator holds privately, so that pages are walkable and grey objects shared.
    pub(super) fn retire_buffers(&self, mutator: &Attached) {
        self.repay_loan(mutator);
        mutator.with_buffer(|buffer| self.spaces.young.retire(buffer));
        mutator.allocators().flush(&self.spaces);
        self.publish_shaded(mutator);
        self.publish_stored(mutator);
    }

    /// With the world stopped.
    pub(super) fn for_all_allocators(&self, action: impl Fn(&mut Allocators)) {
        self.workers.iter().for_each(|worker| action(&mut worker.state.lock().allocators));
        self.mutators.all().iter().for_each(|mutator| action(&mut mutator.allocators()));
    }

    pub fn detach(&self, mutator: &Attached) {
        if self.own().is_err() {
            return;
        }
        self.retire_buffers(mutator);
        mutator.live.borrow_mut().flush(&self.spaces);
        mutator.allocators().hand_back(&self.spaces);
        self.mutators.all().retain(|other| !ptr::eq(&**other, mutator));
        self.safepoint.leave();
    }
}
