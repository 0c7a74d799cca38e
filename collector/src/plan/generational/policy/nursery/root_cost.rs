//! The part of a scavenge's work that a smaller nursery would not spare.
//!
//! A root or a remembered slot is *idle* if visiting it copies nothing. Their number may grow with
//! the time between scavenges, or be the same each time. A line through two scavenges of different
//! sizes tells which: its value for an empty nursery is the fixed number.

use crate::plan::generational::policy::tuning::root_cost::*;

#[derive(Clone, Copy, Debug, Default)]
pub struct RootCost {
    /// An earlier scavenge's nursery and idle roots. It stays while the nursery drifts away from it.
    reference: Option<(usize, usize)>,
    /// Until it is known, all count as fixed.
    fixed: Option<usize>,
}

impl RootCost {
    /// Tells how many of a scavenge's `idle` roots would have been there with any nursery.
    pub fn record(&mut self, nursery: usize, idle: usize) -> usize {
        let now = (nursery, idle);
        let (small, large) =
            self.reference.map_or((now, now), |then| (then.min(now), then.max(now)));
        let are_apart = large.0 > small.0 + small.0 / APART;
        if are_apart {
            let slope = large.1.saturating_sub(small.1) as f64 / (large.0 - small.0) as f64;
            self.fixed = Some(small.1.saturating_sub((slope * small.0 as f64) as usize));
        }
        if are_apart || large.0 <= small.0 + small.0 / ALIKE {
            self.reference = Some(now);
        }
        self.fixed.map_or(idle, |fixed| fixed.min(idle))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fixed_roots_are_those_that_an_empty_nursery_would_leave() {
        for (fixed, per_byte) in [(0, 2), (5000, 0), (5000, 2)] {
            let mut cost = RootCost::default();
            let mut record = |nursery| cost.record(nursery, fixed + per_byte * nursery);
            assert_eq!(record(1000), fixed + per_byte * 1000);
            assert_eq!([4000, 4100, 100].map(record), [fixed; 3]);
        }
    }
}
