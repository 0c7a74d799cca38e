//! A heap in the child of a `fork`, which has a copy of its memory and none of its threads.
//!
//! If no other thread was at work on the heap, the copy is whole: the child *adopts* it, by starting
//! the threads again. Otherwise work is half done and locks are held for good, so the child may only
//! drop the heap, which leaks it. Whatever can wait for another thread asks first.

use super::Collector;
use crate::error::HeapError;
use crate::platform::{Platform, Process};
use crate::sync::{MODELLED, Mutex, SPIN_TIME, Server, nap, thread};

/// The process that has a heap's threads. A model has only one.
pub struct Owner {
    process: Option<Process>,
    /// Only ever locked in a child, so a parent's thread cannot have left it so.
    adopting: Mutex<()>,
}

impl Owner {
    pub fn new(platform: &Platform) -> Owner {
        let process = (!MODELLED).then(|| Process::current(platform));
        Owner { process, adopting: Mutex::default() }
    }

    #[inline]
    pub fn is_this_process(&self) -> bool {
        self.process.as_ref().is_none_or(Process::is_current)
    }
}

impl Collector {
    /// Fails in a child that cannot adopt the heap.
    #[inline]
    pub fn own(&self) -> Result<(), HeapError> {
        if self.owner.is_this_process() { Ok(()) } else { self.adopt() }
    }

    /// The same, for callers that can only panic.
    #[inline]
    pub fn assert_owned(&self) {
        if let Err(refusal) = self.own() {
            panic!("{refusal}");
        }
    }

    #[cold]
    fn adopt(&self) -> Result<(), HeapError> {
        let _one_at_a_time = self.owner.adopting.lock();
        let Some(process) = self.owner.process.as_ref().filter(|it| !it.is_current()) else {
            return Ok(());
        };
        if !self.mutators.has_none_but(thread::current().id()) {
            return Err(HeapError::Forked { reason: "another thread was attached to it" });
        }
        if !self.servers().all(Server::is_idle) {
            return Err(HeapError::Forked { reason: "its own threads were at work" });
        }
        self.servers().try_for_each(Server::restart).map_err(HeapError::Threads)?;
        self.await_idle_threads();
        process.become_current();
        Ok(())
    }

    /// Returns once the collector's threads have started, and have no task.
    pub fn await_idle_threads(&self) {
        while !MODELLED && !self.servers().all(Server::is_idle) {
            nap(SPIN_TIME);
        }
    }

    fn servers(&self) -> impl Iterator<Item = &Server> {
        // That of finalisers comes first, since it alone can give the others a task.
        [self.finalizers.thread()].into_iter().chain(self.gang.threads())
    }
}
