//! The work that a trace's workers share, and exact termination.
//!
//! A worker is *active* from joining until it finds nothing to take, and again while it looks once
//! more. Only an active worker holds or publishes work, so the trace is over once the last of them
//! finds the [`Store`] empty. One word has that count, and its updates order every other worker's puts
//! before the test, which makes it exact. A worker that comes after the end is turned away, so nobody waits
//! for one that has not started.
//!
//! An idle worker waits on a [`Bell`] of its own. Each offer of work calls one of them, and at the end each
//! that leaves calls two more. So no thread's cost grows with their number.
//!
//! Concurrent markers need no termination, since a pause decides that. They only put and take.
//! Model: `loom-tests/tests/worklist.rs`.

use super::Bell;
use super::members::Members;
use super::store::{Design, End, Segment, Store};
use crate::sync::{
    AcqRel, Acquire, AtomicBool, AtomicUsize, CachePadded, Relaxed, Release, SeqCst, fence, ledger,
};

const FINISHED: usize = 1;
const ACTIVE: usize = 2;

pub struct Pool {
    pub(super) store: Box<dyn Store>,
    /// So many times [`ACTIVE`], and [`FINISHED`].
    state: CachePadded<AtomicUsize>,
    /// Mirrors that bit on a line that stays shared.
    is_finished: CachePadded<AtomicBool>,
    /// Whoever removes another worker from these rings its bell.
    idle: Members,
    bells: Box<[CachePadded<Bell>]>,
}

impl Default for Pool {
    fn default() -> Self {
        Pool::new(Design::default())
    }
}

impl Pool {
    pub fn new(design: Design) -> Pool {
        Pool {
            store: design.store().expect("the options are valid"),
            state: CachePadded::default(),
            is_finished: CachePadded::default(),
            idle: Members::new(design.workers),
            bells: (0..design.workers).map(|_| CachePadded::default()).collect(),
        }
    }

    /// Becomes an active worker, unless the trace is over.
    pub fn join(&self) -> bool {
        self.state.fetch_add(ACTIVE, Acquire) & FINISHED == 0
    }

    /// Allows another trace. Every worker of the last one must have returned.
    pub fn reopen(&self) {
        debug_assert!(!self.is_hungry());
        self.state.store(0, Relaxed);
        self.is_finished.store(false, Relaxed);
    }

    /// Whether some worker is idle, and has not been called.
    #[inline]
    pub fn is_hungry(&self) -> bool {
        self.idle.count() > 0
    }

    pub fn has_work(&self) -> bool {
        self.store.stock() > 0
    }

    /// Ends the trace early, for a worker that then leaves what it has not done in the pool.
    pub fn interrupt(&self) {
        if self.state.fetch_or(FINISHED, Relaxed) & FINISHED == 0 {
            self.finish();
            self.pass_on_the_end(0);
        }
    }

    /// A worker that is told so sees all that the trace has done, unless that was interrupted.
    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Acquire)
    }

    /// For a thread that has no worklist, while no worker is idle: outside a trace.
    pub fn publish(&self, segment: Segment) {
        debug_assert!(!segment.is_empty());
        self.store.open().put(segment);
    }

    /// Takes all that there is, outside a trace.
    pub fn drain(&self) -> impl Iterator<Item = Segment> {
        let mut end = self.store.open();
        std::iter::from_fn(move || end.take())
    }

    /// Calls an idle worker for the work that this one has just offered. The lowest comes first, so that
    /// the same few stay awake while there is little to do.
    pub(super) fn announce(&self, worker: usize) {
        // Pairs with the fence in `wait`: either this sees the idle worker, or that sees the work.
        fence(SeqCst);
        self.call(0, worker);
    }

    /// Looks from one number on, and after a lost race from another.
    fn call(&self, mut start: usize, second_start: usize) {
        while let Some(worker) = self.idle.from(start).next() {
            if self.idle.remove(worker) {
                return self.bells[worker].ring();
            }
            start = second_start;
        }
    }

    /// For an active worker that has run dry. `None` means that the trace is over.
    pub(super) fn take_or_finish(&self, end: &mut dyn End, worker: usize) -> Option<Segment> {
        loop {
            if let Some(segment) = ledger::steal(|| end.take()) {
                return Some(segment);
            }
            let is_last = self.state.fetch_sub(ACTIVE, AcqRel) == ACTIVE;
            // A worker that has become active meanwhile will come here itself.
            if is_last
                && !self.has_work()
                && self.state.compare_exchange(0, FINISHED, Acquire, Relaxed).is_ok()
            {
                self.finish();
            } else {
                self.wait(worker);
            }
            if self.is_finished() || !self.join() {
                self.pass_on_the_end(worker);
                return None;
            }
        }
    }

    fn finish(&self) {
        self.is_finished.store(true, Release);
        // Pairs with the fence in `wait`: either the calls that follow see the idle worker, or that sees this.
        fence(SeqCst);
    }

    fn pass_on_the_end(&self, worker: usize) {
        [2 * worker + 1, 2 * worker + 2].into_iter().for_each(|start| self.call(start, start));
    }

    /// Waits for work or the end.
    fn wait(&self, worker: usize) {
        self.idle.insert(worker);
        fence(SeqCst);
        let is_needless = self.has_work() || self.is_finished();
        if !(is_needless && self.idle.remove(worker)) {
            self.bells[worker].wait();
        }
    }

    /// Calls an idle worker for no reason.
    #[cfg(test)]
    pub fn wake_spuriously(&self) {
        self.call(0, 0);
    }
}
