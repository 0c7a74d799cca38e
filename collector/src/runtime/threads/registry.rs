//! Which mutators are attached, and taking over what they hold.

use std::ptr;

use super::Attached;
use crate::error::HeapError;
use crate::runtime::barrier::WriteBarrier;
use crate::runtime::{Collector, allocation};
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
        if self.threads.mutators.all().iter().any(|mutator| mutator.thread == thread) {
            return Err(HeapError::AlreadyAttached);
        }
        // SAFETY: only a store uses it, and a mutator that stores holds its heap.
        let barrier = unsafe { WriteBarrier::new(&self.spaces) };
        let mutator = Arc::new(Attached::new(thread, barrier, self.plan.attach()));
        self.threads.safepoint.enter();
        mutator.barrier.update(self);
        self.threads.mutators.all().push(Arc::clone(&mutator));
        Ok(mutator)
    }

    /// Takes over what a mutator holds privately, so that pages are walkable and grey objects shared.
    pub fn retire_buffers(&self, mutator: &Attached) {
        allocation::retire_old_buffer(self, mutator);
        mutator.allocators().flush(&self.spaces);
        self.plan.flush(self, mutator);
    }

    pub fn detach(&self, mutator: &Attached) {
        if self.own().is_err() {
            return;
        }
        self.retire_buffers(mutator);
        mutator.live.borrow_mut().flush(&self.spaces);
        mutator.allocators().hand_back(&self.spaces);
        self.threads.mutators.all().retain(|other| !ptr::eq(&**other, mutator));
        self.threads.safepoint.leave();
    }
}
