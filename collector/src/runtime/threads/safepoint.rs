//! Stopping the world.
//!
//! A mutator is *running* from [`enter`](Safepoint::enter) to [`leave`](Safepoint::leave), and may
//! touch the heap only then. One that is parked or gone is not waited for: it has left, or a stop
//! [leaves for it](super::presence). To stop the world, a running mutator raises a flag and waits
//! until it is the last one running; the others notice the flag when they poll. One word has the
//! counts, and its updates carry the mutators' writes to the collector. A stopped mutator spins for a moment,
//! and then joins the [`Sleepers`]. Background markers have a safepoint of their own, since a layout change
//! stops only the mutators. Model: `loom-tests/tests/safepoint.rs`.

use std::time::Duration;

use super::sleepers::Sleepers;
use crate::profile::Phase;
use crate::sync::thread::ThreadId;
use crate::sync::{
    AcqRel, Acquire, AtomicBool, AtomicU64, CachePadded, Ordering, Relaxed, Release, ledger,
    spin_for,
};
use crate::work::Bell;

/// How long a stop waits before it tells whom it is waiting for.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// A stopped mutator keeps its core for about as long as sleeping and waking would take.
const SPIN: Duration = Duration::from_micros(40);

/// The fields of the state, from the lowest. The mutator that is stopping the world is in neither count.
const RUNNING: u64 = 1;
/// Mutators that will run when this stop ends.
const WAITING: u64 = 1 << 24;
const STOPPING: u64 = 1 << 48;
/// Stops that have ended. It wraps.
const STOPS: u64 = 1 << 49;

#[derive(Default)]
pub struct Safepoint {
    state: CachePadded<AtomicU64>,
    signals: CachePadded<Signals>,
    /// For the mutator that is stopping the world, from the last other one to stop running.
    all_stopped: CachePadded<Bell>,
    sleepers: Sleepers,
}

/// What polls and stopped mutators read, on a line that the counting leaves alone.
#[derive(Default)]
struct Signals {
    /// Set only while the state is [`STOPPING`].
    is_requested: AtomicBool,
    /// Follows the state's [`STOPS`].
    stops: AtomicU64,
}

fn running(state: u64) -> u64 {
    state % WAITING
}

fn is_stopping(state: u64) -> bool {
    state & STOPPING != 0
}

/// The state's [`STOPS`], once the stop that it is in has ended.
fn stops_after(state: u64) -> u64 {
    (state - state % STOPS).wrapping_add(STOPS)
}

/// While this lives, its thread is the only mutator running.
pub struct Stopped<'a>(&'a Safepoint);

impl Safepoint {
    #[inline]
    pub fn is_requested(&self) -> bool {
        self.signals.is_requested.load(Relaxed)
    }

    /// Starts running, once the world is not stopped.
    pub fn enter(&self) {
        let count = |state| Some(state + if is_stopping(state) { WAITING } else { RUNNING });
        // Release shows the next stop that this thread's presence is no longer marked.
        let (Ok(state) | Err(state)) = self.update(AcqRel, count);
        if is_stopping(state) {
            self.wait_out(state);
        }
    }

    /// Starts running, unless that means waiting.
    pub fn try_enter(&self) -> bool {
        self.update(Acquire, |state| (!is_stopping(state)).then_some(state + RUNNING)).is_ok()
    }

    /// For this thread, or on behalf of one that [rests](super::presence).
    pub fn leave(&self) {
        self.stop_running(0);
    }

    /// Lets a requested stop take place.
    pub fn yield_to_stop(&self) {
        // The stop cannot end while this one runs, so the state is still stopping below.
        if self.signals.is_requested.load(Acquire) {
            self.wait_out(self.stop_running(WAITING));
        }
    }

    /// Stops the other mutators, calling `interrupt` to hurry them. If another is doing so already,
    /// this one yields to it and gets `None`: the reason to stop may be gone by then.
    /// If that takes longer than [`PATIENCE`], `complain` hears which of them have stopped.
    pub fn stop(
        &self,
        interrupt: impl FnOnce(),
        complain: impl FnOnce(Vec<ThreadId>),
    ) -> Option<Stopped<'_>> {
        let begin = |state| (!is_stopping(state)).then(|| state - RUNNING + STOPPING);
        let Ok(state) = self.update(Acquire, begin) else {
            self.wait_out(self.stop_running(WAITING));
            return None;
        };
        self.signals.is_requested.store(true, Release);
        if running(state) > 1 {
            interrupt();
            self.all_stopped.wait_or_complain(PATIENCE, || complain(self.sleepers.threads()));
        }
        Some(Stopped(self))
    }

    /// As `fetch_update`, but it begins with a guess. A load would fetch the line only to share it.
    fn update(&self, order: Ordering, change: impl Fn(u64) -> Option<u64>) -> Result<u64, u64> {
        let mut state = RUNNING;
        loop {
            match self.state.compare_exchange(state, change(state).ok_or(state)?, order, Relaxed) {
                Ok(before) => return Ok(before),
                Err(actual) => state = actual,
            }
        }
    }

    /// Tells the state before.
    fn stop_running(&self, instead: u64) -> u64 {
        // The last one hands on what all have written.
        let state = self.state.fetch_add(instead.wrapping_sub(RUNNING), AcqRel);
        if is_stopping(state) && running(state) == 1 {
            self.all_stopped.ring();
        }
        state
    }

    fn wait_out(&self, state: u64) {
        let _stopped = ledger::phase(Phase::Stopped);
        let is_over = || self.signals.stops.load(Acquire) == stops_after(state);
        spin_for(SPIN, is_over);
        self.sleepers.sleep_until(is_over);
    }
}

impl Drop for Stopped<'_> {
    /// The waiting mutators count as running before they wake, so back-to-back stops cannot starve
    /// them.
    fn drop(&mut self) {
        let Safepoint { signals, sleepers, .. } = self.0;
        // First, since the next stop may begin as soon as the state allows.
        signals.is_requested.store(false, Relaxed);
        let waiting = |state| state % STOPPING / WAITING;
        let resume = |state| Some(stops_after(state) + (1 + waiting(state)) * RUNNING);
        let (Ok(state) | Err(state)) = self.0.update(Release, resume);
        signals.stops.store(stops_after(state), Release);
        if waiting(state) > 0 {
            sleepers.wake();
        }
    }
}
