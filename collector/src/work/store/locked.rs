//! V8's design: workers keep private segments, and trade full ones through a pool under a lock.

use std::collections::VecDeque;

use super::breadth_first::BreadthFirst;
use super::{Design, End, Order, Refusal, Segment, Store};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{AtomicUsize, CachePadded, Mutex, Relaxed, lock};

pub fn store(design: Design) -> Result<Box<dyn Store>, Refusal> {
    Ok(Box::new(Locked { design, segments: Mutex::default(), len: CachePadded::default() }))
}

struct Locked {
    design: Design,
    /// Each with its publisher.
    segments: Mutex<VecDeque<(Segment, ThreadId)>, lock::Worklist>,
    /// Mirrors their number, for threads that would rather not take the lock.
    len: CachePadded<AtomicUsize>,
}

struct LockedEnd<'a> {
    store: &'a Locked,
    thread: ThreadId,
    steals: u64,
}

impl Store for Locked {
    fn open(&self) -> Box<dyn End + '_> {
        let end = LockedEnd { store: self, thread: thread::current().id(), steals: 0 };
        match self.design.order {
            Order::DepthFirst => Box::new(end),
            Order::BreadthFirst => Box::new(BreadthFirst::new(self, end, self.design.segment)),
        }
    }

    fn stock(&self) -> usize {
        self.len.load(Relaxed)
    }

    fn private_segment(&self) -> Option<usize> {
        (self.design.order == Order::DepthFirst).then_some(self.design.segment)
    }
}

impl End for LockedEnd<'_> {
    fn put(&mut self, segment: Segment) {
        let mut segments = self.store.segments.lock();
        segments.push_back((segment, self.thread));
        self.store.len.store(segments.len(), Relaxed);
    }

    fn take(&mut self) -> Option<Segment> {
        let mut segments = self.store.segments.lock();
        let (segment, publisher) = match self.store.design.order {
            Order::DepthFirst => segments.pop_back()?,
            Order::BreadthFirst => segments.pop_front()?,
        };
        self.store.len.store(segments.len(), Relaxed);
        self.steals += u64::from(publisher != self.thread);
        Some(segment)
    }

    fn steals(&self) -> u64 {
        self.steals
    }
}
