//! What a scavenge costs: how much survives, and how fast that is copied.
//!
//! Work that is the same for any nursery does not count against the speed, since a smaller nursery
//! would not spare it.

use std::time::Duration;

use super::ScavengeSample;
use super::root_cost::RootCost;
use crate::plan::generational::policy::tuning::scavenge_cost::*;

pub struct ScavengeCost {
    pause_target: Duration,
    /// A scavenge shorter than this spends much of its time on waking workers.
    warming: Duration,
    survival: f64,
    /// Bytes copied in a second.
    speed: f64,
    root_cost: RootCost,
}

impl ScavengeCost {
    pub fn new(pause_target: Duration, workers: usize) -> ScavengeCost {
        ScavengeCost {
            pause_target,
            warming: if workers > FEW_WORKERS {
                pause_target / WARMING_FRACTION
            } else {
                Duration::ZERO
            },
            survival: 1.0,
            speed: FIRST_SPEED,
            root_cost: RootCost::default(),
        }
    }

    pub fn record_speed(&mut self, sample: &ScavengeSample) {
        let (survived, pause) = (sample.survived(), sample.pause.as_secs_f64());
        if survived >= MEASURABLE_BYTES && pause > 0.0 {
            let fixed = ROOT_BYTES * self.root_cost.record(sample.nursery, sample.idle_roots);
            let slowness = pause / (survived + fixed) as f64;
            // A longer one would have been faster, so a short one only shows what is possible at least.
            let blend = if sample.pause < self.warming { f64::min } else { f64::midpoint };
            self.speed = 1.0 / blend(1.0 / self.speed, slowness);
        }
    }

    pub fn record_survival(&mut self, sample: &ScavengeSample) {
        let survival = sample.survived() as f64 / sample.nursery as f64;
        self.survival = survival.max(self.survival * SURVIVAL_DECAY);
    }

    /// A decaying maximum of survivors, of either age, for each byte of nursery.
    pub fn survival(&self) -> f64 {
        self.survival
    }

    /// The bytes that a scavenge can copy within the pause target.
    pub fn copyable(&self) -> usize {
        (self.speed * self.pause_target.as_secs_f64()) as usize
    }

    /// Free memory to set aside for each byte of nursery. Running short is safe, but leaves
    /// survivors stranded on sparse pages, so it errs on the high side.
    pub fn copy_reserve(&self) -> f64 {
        (RESERVE_MARGIN + self.survival).min(1.0)
    }

    /// How long a scavenge would take with this much in the nursery and the intermediate generation.
    pub fn predict(&self, nursery: usize, intermediate: usize) -> Duration {
        Duration::from_secs_f64((self.survivors_of(nursery) + intermediate) as f64 / self.speed)
    }

    /// What the next scavenge is feared to copy.
    pub fn survivors_of(&self, nursery: usize) -> usize {
        (nursery as f64 * self.survival.min(1.0)) as usize
    }
}
