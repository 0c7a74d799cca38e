//! Stopping the world.
//!
//! A mutator is *running* from [`enter`](Safepoint::enter) to [`leave`](Safepoint::leave), and may
//! touch the heap only then. One that is parked or gone is not waited for: it has left, or a stop
//! [leaves for it](super::presence). To stop the world, a running mutator raises a flag and waits
//! until it is the last one running; the others notice the flag when they poll. One lock covers the
//! count, and carries the mutators' writes to the collector and back. Background markers have a
//! safepoint of their own, since a layout change stops only the mutators.
//! Model: `loom-tests/tests/safepoint.rs`.

use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::profile::Phase;
use crate::sync::thread::{self, Thread, ThreadId};
use crate::sync::{AtomicBool, Condvar, Mutex, MutexGuard, Relaxed, ledger, lock, spin_until};

/// How long a stop waits before it tells whom it is waiting for.
pub const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Safepoint {
    /// A hint for polls that mirrors `state.stopping`.
    requested: AtomicBool,
    /// A hint for the stopper that `state.running` has reached zero.
    arrived: AtomicBool,
    state: Mutex<State, lock::Safepoint>,
    all_stopped: Condvar,
    resumed: Condvar,
}

#[derive(Default)]
struct State {
    /// Not counting the one that is stopping the world.
    running: usize,
    stopping: bool,
    /// Mutators that will run when this stop ends.
    waiting: usize,
    /// Stops that have ended.
    stops: u64,
    /// The running threads that are awake, to name those that are late.
    present: FxHashMap<ThreadId, Thread>,
}

impl State {
    fn sign_in(&mut self) {
        let thread = thread::current();
        self.present.insert(thread.id(), thread);
    }
}

/// While this lives, its thread is the only mutator running.
pub struct Stopped<'a>(&'a Safepoint);

impl Safepoint {
    #[inline]
    pub fn is_requested(&self) -> bool {
        self.requested.load(Relaxed)
    }

    /// Starts running, once the world is not stopped.
    pub fn enter(&self) {
        let mut state = self.state.lock();
        if state.stopping {
            self.wait_out(state);
        } else {
            state.running += 1;
            state.sign_in();
        }
    }

    /// Starts running, unless that means waiting.
    pub fn try_enter(&self) -> bool {
        let mut state = self.state.lock();
        if !state.stopping {
            state.running += 1;
            state.sign_in();
        }
        !state.stopping
    }

    pub fn leave(&self) {
        self.leave_for(thread::current().id());
    }

    /// On behalf of a thread that [rests](super::presence).
    pub fn leave_for(&self, thread: ThreadId) {
        self.step_out(&mut self.state.lock(), thread);
    }

    /// Lets a requested stop take place.
    pub fn yield_to_stop(&self) {
        let mut state = self.state.lock();
        if state.stopping {
            self.step_out(&mut state, thread::current().id());
            self.wait_out(state);
        }
    }

    /// Stops the other mutators, calling `interrupt` to hurry them. If another is doing so already,
    /// this one yields to it and gets `None`: the reason to stop may be gone by then.
    /// `report` hears of each that has not stopped within [`PATIENCE`].
    pub fn stop(&self, interrupt: impl FnOnce(), report: impl Fn(&Thread)) -> Option<Stopped<'_>> {
        let mut state = self.state.lock();
        self.step_out(&mut state, thread::current().id());
        if state.stopping {
            self.wait_out(state);
            return None;
        }
        state.stopping = true;
        self.requested.store(true, Relaxed);
        if state.running > 0 {
            self.arrived.store(false, Relaxed);
            drop(state);
            interrupt();
            spin_until(|| self.arrived.load(Relaxed));
            self.await_others(report);
        }
        Some(Stopped(self))
    }

    fn await_others(&self, report: impl Fn(&Thread)) {
        let have_stopped = |state: &mut State| state.running == 0;
        let mut state = self.all_stopped.wait_a_while(self.state.lock(), PATIENCE, have_stopped);
        if !have_stopped(&mut state) {
            state.present.values().for_each(report);
            drop(self.all_stopped.wait_until(state, have_stopped));
        }
    }

    fn step_out(&self, state: &mut State, thread: ThreadId) {
        state.running -= 1;
        state.present.remove(&thread);
        if state.stopping && state.running == 0 {
            self.arrived.store(true, Relaxed);
            self.all_stopped.notify_one();
        }
    }

    fn wait_out(&self, mut state: MutexGuard<'_, State>) {
        let _stopped = ledger::phase(Phase::Stopped);
        state.waiting += 1;
        let this_stop = state.stops;
        self.resumed.wait_until(state, |state| state.stops != this_stop).sign_in();
    }
}

impl Drop for Stopped<'_> {
    /// The waiting mutators count as running before they wake, so back-to-back stops cannot starve
    /// them.
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        let waiting = std::mem::take(&mut state.waiting);
        (state.running, state.stopping, state.stops) = (1 + waiting, false, state.stops + 1);
        state.sign_in();
        self.0.requested.store(false, Relaxed);
        drop(state);
        if waiting > 0 {
            self.0.resumed.notify_all();
        }
    }
}
