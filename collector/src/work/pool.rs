//! The work that a trace's workers share, and exact termination.
//!
//! A worker is *active* from joining until it finds nothing to take, and again while it looks once
//! more. Only an active worker holds or publishes work, so the trace is over once the last of them
//! finds the [`Store`] empty. One lock covers that count, and orders every other worker's puts before
//! the test, which makes it exact. A worker that comes after the end is turned away, so nobody waits
//! for one that has not started.
//!
//! Concurrent markers need no termination, since a pause decides that. They only put and take.
//! Model: `loom-tests/tests/worklist.rs`.

use super::store::{Design, End, Segment, Store};
use crate::sync::{
    AtomicBool, AtomicUsize, CachePadded, Condvar, Mutex, MutexGuard, Relaxed, SeqCst, fence,
    ledger, lock, spin_until,
};

pub struct Pool {
    pub(super) store: Box<dyn Store>,
    state: Mutex<State, lock::Termination>,
    changed: Condvar,
    /// These mirror `state`, for threads that would rather not take the lock.
    hints: CachePadded<Hints>,
}

#[derive(Default)]
struct State {
    active: usize,
    /// Workers that ran dry, and how many of them sleep.
    idle: usize,
    asleep: usize,
    finished: bool,
}

#[derive(Default)]
struct Hints {
    idle: AtomicUsize,
    asleep: AtomicUsize,
    finished: AtomicBool,
}

impl Default for Pool {
    fn default() -> Self {
        Pool::new(Design::default())
    }
}

impl Pool {
    pub fn new(design: Design) -> Pool {
        let (state, changed, hints) = Default::default();
        Pool { store: design.store().expect("the options are valid"), state, changed, hints }
    }

    /// Becomes an active worker, unless the trace is over.
    pub fn join(&self) -> bool {
        let mut state = self.state.lock();
        state.active += usize::from(!state.finished);
        !state.finished
    }

    /// Allows another trace. Every worker of the last one must have returned.
    pub fn reopen(&self) {
        let mut state = self.state.lock();
        debug_assert_eq!(state.idle, 0);
        (state.active, state.finished) = (0, false);
        self.hints.finished.store(false, Relaxed);
    }

    /// Whether some idle worker has nothing waiting for it.
    #[inline]
    pub fn is_hungry(&self) -> bool {
        let idle = self.hints.idle.load(Relaxed);
        idle > 0 && idle > self.store.stock()
    }

    pub fn has_work(&self) -> bool {
        self.store.stock() > 0
    }

    /// Ends the trace early. Each worker leaves what it has not done in the pool.
    pub fn interrupt(&self) {
        self.finish(&mut self.state.lock());
    }

    pub fn is_finished(&self) -> bool {
        self.hints.finished.load(Relaxed)
    }

    /// For a thread that has no worklist, while no worker sleeps: outside a trace.
    pub fn publish(&self, segment: Segment) {
        debug_assert!(!segment.is_empty());
        self.store.open().put(segment);
    }

    /// Takes all that there is, outside a trace.
    pub fn drain(&self) -> impl Iterator<Item = Segment> {
        let mut end = self.store.open();
        std::iter::from_fn(move || end.take())
    }

    /// Wakes a sleeper for the work that this thread has just offered.
    pub(super) fn announce(&self) {
        // Pairs with the fence in `idle`: either this sees the sleeper, or that sees the work.
        fence(SeqCst);
        if self.hints.asleep.load(Relaxed) > 0 {
            // The sleeper holds the lock from its last look until it waits.
            drop(self.state.lock());
            self.changed.notify_one();
        }
    }

    /// For an active worker that has run dry. `None` means that the trace is over.
    pub(super) fn take_or_finish(&self, end: &mut dyn End) -> Option<Segment> {
        loop {
            if let Some(segment) = ledger::steal(|| end.take()) {
                return Some(segment);
            }
            let mut state = self.state.lock();
            state.active -= 1;
            if state.active > 0 && !state.finished {
                state = self.idle(state);
            } else if !self.has_work() {
                self.finish(&mut state);
            }
            if state.finished {
                return None;
            }
            state.active += 1;
        }
    }

    fn finish(&self, state: &mut State) {
        state.finished = true;
        self.hints.finished.store(true, Relaxed);
        if state.asleep > 0 {
            self.changed.notify_all();
        }
    }

    /// For virtual workers, which cannot wait: says how many have run dry.
    pub fn set_idle(&self, idle: usize) {
        self.hints.idle.store(idle, Relaxed);
    }

    /// Waits for work or the end. Only one worker at a time spins, so a segment draws that one and
    /// one sleeper, and not every idle worker.
    fn idle<'a>(&'a self, mut state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        state.idle += 1;
        self.set_idle(state.idle);
        if state.idle - state.asleep == 1 {
            drop(state);
            spin_until(|| self.has_work() || self.is_finished());
            state = self.state.lock();
        }
        state.asleep += 1;
        self.hints.asleep.store(state.asleep, Relaxed);
        fence(SeqCst);
        state = self.changed.wait_until(state, |state| state.finished || self.has_work());
        state.asleep -= 1;
        state.idle -= 1;
        self.hints.asleep.store(state.asleep, Relaxed);
        self.set_idle(state.idle);
        state
    }

    /// Wakes every sleeper for no reason, as the system may.
    #[cfg(test)]
    pub fn wake_spuriously(&self) {
        self.changed.notify_all();
    }
}
