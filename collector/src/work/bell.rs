//! One thread waits until another rings. Neither takes a lock unless the first has gone to sleep.
//!
//! Each ring ends one wait, which may come before or after it, and the waiter then sees all that the ringer
//! wrote. Model: `loom-tests/tests/bell.rs`.

use std::time::Duration;

use crate::sync::{Acquire, AtomicU8, Condvar, Mutex, Relaxed, Release, lock, spin_until};

const SILENT: u8 = 0;
const ASLEEP: u8 = 1;
const RUNG: u8 = 2;

#[derive(Default)]
pub struct Bell {
    state: AtomicU8,
    lock: Mutex<(), lock::Bell>,
    rung: Condvar,
}

impl Bell {
    pub fn ring(&self) {
        if self.state.swap(RUNG, Release) == ASLEEP {
            // The sleeper holds the lock from its last look until it waits.
            drop(self.lock.lock());
            self.rung.notify_one();
        }
    }

    /// Spins for a while first.
    pub fn wait(&self) {
        spin_until(|| self.has_rung());
        self.sleep();
    }

    /// The same, but it calls `complain` if that takes longer than its patience.
    pub fn wait_or_complain(&self, patience: Duration, complain: impl FnOnce()) {
        spin_until(|| self.has_rung());
        if self.fall_asleep() {
            drop(self.rung.wait_a_while(self.lock.lock(), patience, |()| self.has_rung()));
            if !self.has_rung() {
                complain();
            }
        }
        self.sleep();
    }

    pub fn sleep(&self) {
        if self.fall_asleep() {
            drop(self.rung.wait_until(self.lock.lock(), |()| self.has_rung()));
        }
        self.state.swap(SILENT, Acquire);
    }

    /// `false` if it has rung.
    fn fall_asleep(&self) -> bool {
        self.state.compare_exchange(SILENT, ASLEEP, Relaxed, Relaxed) != Err(RUNG)
    }

    fn has_rung(&self) -> bool {
        self.state.load(Relaxed) == RUNG
    }
}
