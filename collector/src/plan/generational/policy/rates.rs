//! The measured rates.

use std::time::Duration;

use super::ScavengeSample;
use super::tuning::rates::*;

/// Recent history. Until it is measured, each figure errs towards collecting early.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// Bytes allocated in a second of mutator time.
    pub allocation: f64,
    /// Bytes promoted for each byte allocated.
    pub promotion: f64,
    /// Bytes marked in a second, by one marker or one pause.
    pub marking: f64,
}

impl Default for Rates {
    fn default() -> Self {
        Rates { allocation: FIRST_ALLOCATION, promotion: FIRST_PROMOTION, marking: FIRST_MARKING }
    }
}

impl Rates {
    /// A scavenge counts for as much of the `planned` nursery as it collected. The allocation rate is
    /// a mean over the time that marking so much `work` takes, since a briefer burst cannot outrun it.
    pub fn record_scavenge(&mut self, sample: &ScavengeSample, planned: usize, work: usize) {
        if sample.nursery == 0 || sample.interval.is_zero() {
            return;
        }
        let (nursery, interval) = (sample.nursery as f64, sample.interval.as_secs_f64());
        let weight = WEIGHT * (nursery / planned as f64).min(1.0);
        let share = (interval * self.marking / work as f64).min(weight);
        self.allocation += share * (nursery / interval - self.allocation);
        self.promotion += weight * ((sample.promoted as f64 / nursery).min(1.0) - self.promotion);
    }

    pub fn record_marking(&mut self, bytes: usize, time: Duration) {
        if bytes >= MEASURABLE_BYTES && !time.is_zero() {
            self.marking = self.marking.midpoint(bytes as f64 / time.as_secs_f64());
        }
    }
}
