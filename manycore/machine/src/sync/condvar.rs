//! Condition variables, and the barrier that is made of one.

#![allow(clippy::missing_errors_doc, reason = "they are as in `std`")]

use std::panic::Location;
use std::sync::{LockResult, PoisonError};
use std::time::Duration;

use super::word::Word;
use super::{Mutex, MutexGuard};

/// As `std`'s. Its word counts the notifications.
#[derive(Debug, Default)]
pub struct Condvar(Word);

/// As `std`'s.
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether nobody notified in time.
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    /// Lets go of the lock meanwhile.
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        Ok(self.sleep(guard, None).0)
    }

    /// The same, for at most so long.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        time: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        Ok(self.sleep(guard, Some(time)))
    }

    #[track_caller]
    fn sleep<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        patience: Option<Duration>,
    ) -> (MutexGuard<'a, T>, WaitTimeoutResult) {
        let (seen, mutex) = (self.0.load(Location::caller()), guard.mutex);
        drop(guard);
        let timed_out = self.0.sleep_while(seen, patience);
        (mutex.lock().unwrap_or_else(PoisonError::into_inner), WaitTimeoutResult(timed_out))
    }

    /// Wakes the thread that has waited longest.
    #[track_caller]
    pub fn notify_one(&self) {
        self.notify(1);
    }

    /// Wakes them all, one after another.
    #[track_caller]
    pub fn notify_all(&self) {
        self.notify(usize::MAX);
    }

    #[track_caller]
    fn notify(&self, most: usize) {
        _ = self.0.update(Location::caller(), |count| Some(count.wrapping_add(1)));
        self.0.wake(most);
    }
}

/// As `std`'s.
pub struct Barrier {
    threads: usize,
    /// How many have come to it in all.
    arrivals: Mutex<usize>,
    all_here: Condvar,
}

impl Barrier {
    /// For so many threads.
    pub fn new(threads: usize) -> Barrier {
        Barrier { threads: threads.max(1), arrivals: Mutex::new(0), all_here: Condvar::default() }
    }

    /// Returns once they have all called it.
    #[track_caller]
    pub fn wait(&self) {
        let mut arrivals = self.arrivals.lock().unwrap_or_else(PoisonError::into_inner);
        *arrivals += 1;
        let full = arrivals.next_multiple_of(self.threads);
        if *arrivals == full {
            self.all_here.notify_all();
        }
        while *arrivals < full {
            arrivals = self.all_here.sleep(arrivals, None).0;
        }
    }
}
