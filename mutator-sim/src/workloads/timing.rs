//! Measurements that several workloads take in the same way.

use std::time::Duration;

use caroni::Mutator;

use super::Team;
use crate::stage::{Instant, spin_loop, thread};
use crate::text::value::milliseconds;

/// The name under which workloads report [`full_gc_ms`].
pub const FULL_GC_MS: &str = "full_gc_ms";

/// The program offers its idle time in periods of this length, the longest that a browser does.
pub const IDLE_PERIOD: Duration = Duration::from_millis(50);

/// Once all mutators are here, the leader collects to settle the heap, then times five full
/// collections. It gets their median, and the others, who wait, get nothing.
pub fn full_gc_ms(m: &mut Mutator, team: &Team) -> Option<f64> {
    team.checkpoint(m);
    team.meet(m);
    let median = team.is_leader().then(|| {
        m.collect();
        let timed = (0..5).map(|_| {
            let start = Instant::now();
            m.collect();
            start.elapsed()
        });
        median_ms(timed.collect())
    });
    team.meet(m);
    median.flatten()
}

pub fn median_ms(mut times: Vec<Duration>) -> Option<f64> {
    times.sort_unstable();
    let upper = *times.get(times.len() / 2)?;
    let lower = times[(times.len() - 1) / 2];
    Some(milliseconds((lower + upper) / 2))
}

/// Waits without sleeping, which would add the scheduler's delay.
pub fn spin_until(m: &mut Mutator, time: Instant) {
    while Instant::now() < time {
        m.poll();
        spin_loop();
    }
}

/// Sleeps, parked, until the deadline. If `idle`, the time is offered to the collector first.
pub fn rest(m: &mut Mutator, deadline: Instant, idle: bool) {
    if idle {
        m.idle(deadline);
    }
    m.park(|| thread::sleep(deadline.saturating_duration_since(Instant::now())));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_the_middle_time_or_between_the_middle_two() {
        let median =
            |ms: &[u64]| median_ms(ms.iter().copied().map(Duration::from_millis).collect());
        assert_eq!(median(&[9, 1, 2]), Some(2.0));
        assert_eq!(median(&[9, 1, 2, 3]), Some(2.5));
        assert_eq!(median(&[]), None);
    }
}
