//! The adaptive nursery.
//!
//! A scavenge costs what survives, so a bigger nursery, which gives objects longer to die, costs
//! less in total. A smaller one keeps pauses short. So the nursery grows while scavenges take a noticeable
//! share of the time, and never exceeds what could be scavenged within the pause target at the recent survival rate.
//!
//! Fresh memory is slow to fault in, which a short burst of survivors never repays. So beyond a free
//! size for each mutator, it grows only by what they could have faulted in while it was scavenged.

use super::{NurserySizer, ScavengeCost, ScavengeSample};
use crate::plan::generational::policy::tuning::nursery::*;

pub struct Adaptive {
    size: usize,
    /// The size that it may grow to.
    earned: usize,
    /// The most for each mutator.
    max: usize,
}

impl Adaptive {
    pub fn new(max: usize, cost: &ScavengeCost) -> Adaptive {
        Adaptive { size: FIRST_BYTES.min(within_target(cost, max)), earned: FREE_BYTES, max }
    }

    fn earn(&mut self, sample: &ScavengeSample, mutators: usize) {
        let most = self.earned.max(GROWTH * self.size);
        let lost = sample.pause.as_secs_f64() * mutators as f64;
        let earned = self.earned.saturating_add((lost * FAULT_SPEED) as usize).min(most);
        self.earned = earned.max(mutators * FREE_BYTES);
    }
}

impl NurserySizer for Adaptive {
    fn wanted(&self) -> usize {
        self.size
    }

    fn record(&mut self, sample: &ScavengeSample, cost: &ScavengeCost, mutators: usize) {
        let (size, share) = (self.size, sample.share_of_time());

        let next = if share >= GROW_ABOVE {
            self.earn(sample, mutators);
            size.max((GROWTH * sample.nursery.min(size)).min(self.earned))
        } else {
            size
        };
        let least = if mutators > 1 { mutators * FIRST_BYTES } else { 0 };
        self.size = next.max(least).clamp(MIN_BYTES, within_target(cost, mutators * self.max));
    }

    fn ceiling(&self, cost: &ScavengeCost, mutators: usize) -> Option<usize> {
        Some(within_target(cost, mutators * self.max))
    }
}

/// The biggest nursery, up to `max`, that could be scavenged within the pause target.
fn within_target(cost: &ScavengeCost, max: usize) -> usize {
    let bytes = cost.copyable() as f64 / cost.survival().max(MIN_ASSUMED_SURVIVAL);
    (bytes as usize).clamp(MIN_BYTES, max)
}
