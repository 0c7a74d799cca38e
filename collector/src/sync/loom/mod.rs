//! What `loom-tests` runs on: loom's atomics, locks and threads.

pub mod atomic;

use std::io;
use std::time::Duration;

pub use atomic::{acquire_sealable, seal};
pub use loom::thread_local;

pub mod primitives {
    pub use loom::sync::{Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

    pub use super::atomic;
}

/// Loom's threads, counted. Most of a model's loads build or check a heap, with nobody to race with.
pub mod thread {
    use std::cell::Cell;

    pub use loom::thread::{JoinHandle, Thread, ThreadId, current, yield_now};

    std::thread_local! {
        /// The unfinished threads of the model, not counting the main one.
        static SPAWNED: Cell<usize> = const { Cell::new(0) };
    }

    pub fn spawn(task: impl FnOnce() + 'static) -> JoinHandle<()> {
        SPAWNED.set(SPAWNED.get() + 1);
        loom::thread::spawn(|| {
            task();
            SPAWNED.set(SPAWNED.get() - 1);
        })
    }

    pub(super) fn is_alone() -> bool {
        SPAWNED.get() == 0
    }
}

/// Time stands still, since loom needs each schedule to repeat exactly.
pub fn time() -> Duration {
    Duration::ZERO
}

/// Each task gets a loom thread of its own, which may start at any later point.
pub struct Server(std::sync::Mutex<Vec<thread::JoinHandle<()>>>);

impl Server {
    pub fn new(_name: String) -> io::Result<Server> {
        Ok(Server(std::sync::Mutex::default()))
    }

    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) {
        let handle = thread::spawn(task);
        self.0.lock().unwrap().push(handle);
    }

    pub fn run_queued_task() {}

    pub fn has_nothing_queued() -> bool {
        false
    }

    pub fn handle(&self) -> Option<thread::Thread> {
        None
    }

    pub fn are_idle(all: &[Server]) -> bool {
        all.iter().all(Server::is_idle)
    }

    pub fn is_idle(&self) -> bool {
        unreachable!("a model does not fork")
    }

    pub fn restart(&self) -> io::Result<()> {
        unreachable!("a model does not fork")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            for handle in self.0.get_mut().unwrap().drain(..) {
                handle.join().unwrap();
            }
        }
    }
}
