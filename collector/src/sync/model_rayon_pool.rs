//! There is no rayon pool under a checker or on a simulated machine, which could not schedule its threads.

use std::io;

/// What rayon's does when no other thread steals `b`.
pub fn join<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    (a(), b())
}

pub enum RayonPool {}

impl RayonPool {
    pub const IS_AVAILABLE: bool = false;

    pub fn new(_count: usize) -> io::Result<RayonPool> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn spawn(&self, _task: impl FnOnce() + Send + 'static) {
        match *self {}
    }

    pub fn handles(&self) -> Vec<super::thread::Thread> {
        match *self {}
    }

    pub fn is_idle(&self) -> bool {
        match *self {}
    }

    pub fn restart(&self) -> io::Result<()> {
        match *self {}
    }

    pub fn run_queued_task() {}
}
