//! The virtual clock.

use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

use crate::{duration, nanoseconds, world};

/// As `std`'s, on the clock of the thread that asks. No two clocks differ by more than a microsecond or so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(Duration);

impl Instant {
    /// Reading the clock takes time, so a loop that waits for it ends.
    pub fn now() -> Instant {
        world::spend(|machine| nanoseconds(machine.system.clock_ns));
        Instant::glance()
    }

    /// The same at no cost, for an observer who must not change the run.
    pub fn glance() -> Instant {
        Instant(world::with(|world| duration(world.scheduler.running.now)))
    }

    /// The time since then.
    pub fn elapsed(&self) -> Duration {
        Instant::now() - *self
    }

    /// Zero if the other is later.
    pub fn saturating_duration_since(&self, earlier: Instant) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

impl Add<Duration> for Instant {
    type Output = Instant;

    fn add(self, time: Duration) -> Instant {
        Instant(self.0 + time)
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, time: Duration) {
        self.0 += time;
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Instant) -> Duration {
        self.saturating_duration_since(earlier)
    }
}
