//! The log of what each thread did when. It is off until asked for, and then costs a lock for each task.

use std::mem;
use std::ops::Range;

use crate::stats::{Activity, Span};
use crate::sync::{AtomicBool, CachePadded, Instant, Mutex, Relaxed, lock, thread};

type Log = Mutex<Vec<Span>, lock::Statistics>;

pub struct Timeline {
    pub born: Instant,
    is_on: AtomicBool,
    /// The workers of a phase all end at once, so each has its own.
    logs: Box<[CachePadded<Log>]>,
}

impl Timeline {
    pub fn new(born: Instant, workers: usize) -> Timeline {
        Timeline {
            born,
            is_on: AtomicBool::default(),
            logs: (0..workers).map(|_| CachePadded::default()).collect(),
        }
    }

    pub fn turn_on(&self) {
        self.is_on.store(true, Relaxed);
    }

    pub fn take(&self) -> Vec<Span> {
        let mut spans =
            Vec::from_iter(self.logs.iter().flat_map(|log| mem::take(&mut *log.lock())));
        spans.sort_by_key(|span| span.start + span.length);
        spans
    }

    /// Notes what this thread did.
    pub fn add(&self, activity: Activity, time: Range<Instant>) {
        self.add_all(0, [(activity, time)]);
    }

    pub fn add_all(
        &self,
        worker: usize,
        all: impl IntoIterator<Item = (Activity, Range<Instant>)>,
    ) {
        if self.is_on.load(Relaxed) {
            let span = |(activity, time): (_, Range<Instant>)| Span {
                thread: thread::current(),
                activity,
                start: time.start - self.born,
                length: time.end - time.start,
            };
            let spans = Vec::from_iter(all.into_iter().map(span));
            self.logs[worker].lock().extend(spans);
        }
    }
}
