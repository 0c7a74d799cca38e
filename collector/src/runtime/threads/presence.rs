//! Parking without the safepoint's word, which fine-grained jobs would all fight over.
//!
//! A thread that *rests* only sets a bit of its own, and the safepoint goes on counting it. A stop
//! marks every thread as *wanted*. Whoever sets the second of the two bits leaves the safepoint on
//! the thread's behalf, and a thread that finds both set enters it again.
//!
//! ```text
//!     running  <-- resume, rest -->  RESTING
//!        | want                         | want, and leave
//!        v                              v
//!     WANTED  ---- rest, and leave -->  RESTING | WANTED  -- resume, and enter -->  running
//! ```
//!
//! Model: `loom-tests/tests/jobs.rs`.

use super::Safepoint;

use crate::sync::{Acquire, AtomicU8, Relaxed, Release};

const RESTING: u8 = 1;
const WANTED: u8 = 2;

/// It is not zero in a running thread that a stop may be waiting for, so compiled code polls it.
#[repr(transparent)]
pub struct Presence(AtomicU8);

impl Presence {
    /// For a thread that has entered the safepoint. A stop may have begun since, and not found it
    /// among the threads to mark, so it starts out wanted.
    pub fn of_running_thread() -> Presence {
        Presence(AtomicU8::new(WANTED))
    }

    /// For its own thread, which may not touch the heap until it resumes.
    #[inline]
    pub fn rest(&self, safepoint: &Safepoint) {
        // Release hands the thread's writes to a stop that acquires them in `want`.
        if self.0.fetch_or(RESTING, Release) == WANTED {
            safepoint.leave();
        }
    }

    /// For its own thread. It waits for a stop that has found it resting.
    #[inline]
    pub fn resume(&self, safepoint: &Safepoint) {
        // The bits are clear before the thread counts again, so any later stop marks it. The
        // safepoint carries a stop's writes, and without one there are none to see.
        if self.0.swap(0, Relaxed) != RESTING {
            safepoint.enter();
        }
    }

    /// Has the thread leave the safepoint: now if it is resting, and otherwise when it next rests.
    pub fn want(&self, safepoint: &Safepoint) {
        // The bit stays set for as long as the thread runs, so most stops only read it.
        if self.0.load(Relaxed) & WANTED == 0 && self.0.fetch_or(WANTED, Acquire) == RESTING {
            safepoint.leave();
        }
    }

    pub fn is_resting(&self) -> bool {
        self.0.load(Relaxed) & RESTING != 0
    }
}
