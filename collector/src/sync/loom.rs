//! What `loom-tests` runs on: loom's atomics, locks and threads.

use std::io;
use std::time::Duration;

pub use loom::{sync as primitives, thread};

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
