//! Giving memory back: the collections of a quiet program.
//!
//! A program that drops its data and goes quiet gives the pacer no reason to collect. So once it is
//! idle and has stopped allocating, the *reducer* runs a cycle to find out what is dead, and then
//! more, with a keener compaction, while they keep shrinking a fragmented heap.

use std::time::Duration;

use super::Occupancy;
use super::tuning::reducer::*;

#[derive(Clone, Copy, Debug, Default)]
pub struct Reducer {
    state: State,
    is_quiet: bool,
    /// The latest idle period, the start of the present quiet, and the end of the last reduction.
    latest: Moment,
    quiet_since: Moment,
    reduced: Moment,
    old_when_reduced: usize,
}

/// The heap's age, and all that had been allocated by then.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub age: Duration,
    pub allocated: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Waiting,
    /// A cycle of the reducer's has begun, and is worth another if it ends with less committed.
    Running {
        committed: usize,
    },
    Again,
}

impl Reducer {
    pub fn is_quiet(&self) -> bool {
        self.is_quiet
    }

    pub fn is_waiting(&self) -> bool {
        self.state == State::Waiting
    }

    pub fn is_running(&self) -> bool {
        matches!(self.state, State::Running { .. })
    }

    pub fn note_allocated(&mut self, allocated: usize) {
        self.is_quiet &= allocated <= self.quiet_since.allocated + QUIET_BYTES;
    }

    /// The period that is offered counts as quiet already.
    pub fn begin_idle(&mut self, now: Moment, period: Duration) {
        if now.allocated > self.quiet_since.allocated + QUIET_BYTES {
            self.quiet_since = now;
        }
        self.is_quiet =
            now.age.saturating_sub(self.quiet_since.age).saturating_add(period) >= QUIET_TIME;
        self.latest = now;
    }

    /// `marking` is the time that one would take.
    pub fn wants_cycle(&self, now: Occupancy, marking: Duration) -> bool {
        let change = now.old.abs_diff(self.old_when_reduced);
        let changed = change > WORTHWHILE_BYTES.max(self.old_when_reduced / WORTHWHILE_FRACTION);
        let stale = self.latest.allocated != self.reduced.allocated
            && self.latest.age.saturating_sub(self.reduced.age)
                >= RETRY_TIME.max(marking.mul_f64(RETRY_FACTOR));
        let never_reduced = self.old_when_reduced == 0;
        let is_due = now.committed > WORTHWHILE_BYTES && (changed || stale || never_reduced);
        self.is_quiet && (is_due || self.state != State::Waiting)
    }

    pub fn start_cycle(&mut self, now: Occupancy) {
        // The first cycle only learns which pages are sparse, so it need not shrink anything.
        let committed = if self.state == State::Again { now.committed } else { usize::MAX };
        self.state = State::Running { committed };
    }

    pub fn after_cycle(&mut self, now: Occupancy) {
        let State::Running { committed } = self.state else { return };
        if now.committed < committed
            && now.holes() > (now.committed / TOLERATED_HOLES).max(TOLERATED_BYTES)
        {
            self.state = State::Again;
        } else {
            (self.state, self.reduced) = (State::Waiting, self.latest);
            self.old_when_reduced = now.old.max(1);
        }
    }
}
