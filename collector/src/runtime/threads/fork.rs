//! A heap in the child of a `fork`, which has a copy of its memory and none of its threads.
//!
//! If no other thread was at work on the heap, the copy is whole: the child *adopts* it, by starting
//! the threads again. Otherwise work is half done and locks are held for good, so the child may only
//! drop the heap, which leaks it. Whatever can wait for another thread asks first.

use std::time::Duration;

use crate::error::HeapError;
use crate::platform::{Platform, Process};
use crate::runtime::Collector;
use crate::sync::lock::Name;
use crate::sync::{Instant, MODELLED, Mutex, MutexGuard, OnceLock, SPIN_TIME, nap, thread};

/// The refusal of a child whose heap's threads were not idle.
pub const AT_WORK: HeapError = HeapError::Forked { reason: "its own threads were at work" };

/// How long a child waits for a lock before it concludes that the holder was left behind.
const PATIENCE: Duration = Duration::from_secs(1);

/// The process that has a heap's threads. A model has only one.
pub struct Owner {
    process: Option<Process>,
    /// Only ever locked in a child, so a parent's thread cannot have left it so.
    adopting: Mutex<()>,
    /// A child has waited for a lock in vain, or has a mutator that does not count as running.
    has_given_up: OnceLock<()>,
    /// The thread that has last prepared to fork, and so is the one that a child begins with.
    forker: Mutex<Option<thread::ThreadId>>,
}

impl Owner {
    pub fn new(platform: &Platform) -> Owner {
        let process = (!MODELLED).then(|| Process::current(platform));
        let (adopting, has_given_up, forker) = Default::default();
        Owner { process, adopting, has_given_up, forker }
    }

    pub fn expect_fork(&self) {
        *self.forker.lock() = Some(thread::current().id());
    }

    /// Makes a child's refusal final.
    pub fn give_up(&self) {
        self.has_given_up.get_or_init(|| ());
    }

    #[inline]
    pub fn is_this_process(&self) -> bool {
        self.process.as_ref().is_none_or(Process::is_current)
    }

    /// For handles, which share locks with the heap's threads but cannot reach the heap to adopt it.
    /// `None` if a thread that a `fork` left behind has the lock.
    #[inline]
    pub fn lock<'a, T>(&self, lock: &'a Mutex<T, impl Name>) -> Option<MutexGuard<'a, T>> {
        if MODELLED { Some(lock.lock()) } else { lock.try_lock().or_else(|| self.wait_for(lock)) }
    }

    #[cold]
    fn wait_for<'a, T>(&self, lock: &'a Mutex<T, impl Name>) -> Option<MutexGuard<'a, T>> {
        if self.is_this_process() {
            return Some(lock.lock());
        }
        let start = Instant::now();
        while self.has_given_up.get().is_none() && start.elapsed() < PATIENCE {
            nap(SPIN_TIME);
            if let Some(guard) = lock.try_lock() {
                return Some(guard);
            }
        }
        self.give_up();
        None
    }
}

impl Collector {
    /// Fails in a child that cannot adopt the heap.
    #[inline]
    pub fn own(&self) -> Result<(), HeapError> {
        if self.threads.owner.is_this_process() { Ok(()) } else { self.adopt() }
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
        let _one_at_a_time = self.threads.owner.adopting.lock();
        let Some(process) = self.threads.owner.process.as_ref().filter(|it| !it.is_current())
        else {
            return Ok(());
        };
        let forker = self.threads.owner.forker.try_lock().and_then(|forker| *forker);
        let mut survivors = forker.into_iter().chain([thread::current().id()]);
        if !survivors.any(|thread| self.threads.mutators.has_none_but(thread)) {
            return Err(HeapError::Forked { reason: "another thread was attached to it" });
        }
        if !self.are_threads_idle() || self.threads.owner.has_given_up.get().is_some() {
            return Err(AT_WORK);
        }
        self.finalizers.thread().restart().map_err(HeapError::Threads)?;
        self.gang.restart().map_err(HeapError::Threads)?;
        self.await_idle_threads();
        process.become_current();
        Ok(())
    }

    /// Returns once the collector's threads have started, and have no task.
    pub fn await_idle_threads(&self) {
        while !MODELLED && !self.are_threads_idle() {
            nap(SPIN_TIME);
        }
    }

    fn are_threads_idle(&self) -> bool {
        // That of finalisers comes first, since it can give the gang a task.
        self.finalizers.thread().is_idle() && self.gang.is_idle()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sync::platform;

    #[test]
    fn a_child_gives_up_on_a_lock_that_was_held_at_the_fork() {
        let (owner, held, free) = (Owner::new(&platform()), Mutex::new(()), Mutex::new(()));
        let _guard = held.lock();
        // SAFETY: the child only sleeps and tries locks of its own, and leaves without returning.
        unsafe {
            let pid = libc::fork();
            if pid == 0 {
                libc::alarm(120);
                libc::_exit((owner.lock(&held).is_some() || owner.lock(&free).is_none()).into());
            }
            let mut status = -1;
            assert_eq!((libc::waitpid(pid, &mut status, 0), status), (pid, 0));
        }
    }
}
