//! The log of what each thread did when. It is off until asked for, and then costs a lock a span.

use std::mem;
use std::ops::Range;

use crate::stats::{Activity, Span};
use crate::sync::{AtomicBool, Instant, Mutex, Relaxed, lock, thread};

pub struct Timeline {
    pub born: Instant,
    is_on: AtomicBool,
    spans: Mutex<Vec<Span>, lock::Statistics>,
}

impl Timeline {
    pub fn new(born: Instant) -> Timeline {
        Timeline { born, is_on: AtomicBool::default(), spans: Mutex::default() }
    }

    pub fn turn_on(&self) {
        self.is_on.store(true, Relaxed);
    }

    pub fn take(&self) -> Vec<Span> {
        mem::take(&mut self.spans.lock())
    }

    /// Notes what this thread did.
    pub fn add(&self, activity: Activity, time: Range<Instant>) {
        if self.is_on.load(Relaxed) {
            let (start, length) = (time.start - self.born, time.end - time.start);
            self.spans.lock().push(Span { thread: thread::current(), activity, start, length });
        }
    }
}
