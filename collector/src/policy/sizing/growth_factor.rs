//! V8's rule: the heap may grow to a multiple of its live data.
//!
//! With a factor F, mutators run for (F − 1) · live / promotion rate between markings, and a marking
//! takes F · live / speed. The rule solves for the F that gives mutators their share.

use super::{Measurements, SizingRule};
use crate::policy::tuning::sizing::{MAX_FACTOR, MIN_FACTOR, MIN_GROWTH, MUTATOR_SHARE};

pub struct GrowthFactor;

impl SizingRule for GrowthFactor {
    fn growth(&mut self, measured: &Measurements) -> usize {
        let affordable =
            (1.0 - MUTATOR_SHARE) * measured.marking_speed / measured.promotion_rate.max(1.0);
        let factor = if affordable <= MUTATOR_SHARE {
            MAX_FACTOR
        } else {
            (affordable / (affordable - MUTATOR_SHARE)).clamp(MIN_FACTOR, MAX_FACTOR)
        };
        ((measured.live_bytes as f64 * (factor - 1.0)) as usize).max(MIN_GROWTH)
    }
}
