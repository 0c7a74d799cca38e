//! The policy's answers for as long as they cannot change, so that mutators need not take its lock.
//!
//! Between two major collections the pacer mostly has nothing to say before the next scavenge. The first mutator to
//! learn that notes it here. All writes are under the policy's lock. A reader may see any mixture of old and new,
//! which delays the pacer by one step at most.

use std::ops::RangeInclusive;

use super::policy::{Phase, Policy, Progress};
use crate::sync::{Hint, Relaxed};

#[derive(Default)]
pub struct Calm {
    /// It lasts while fewer bytes of the nursery are used, and external memory stays the same.
    nursery: Hint,
    external: Hint,
    /// The range of spares, whose end is inverted so that a stale zero asks for nothing.
    spares: [Hint; 2],
}

impl Calm {
    /// After a step at which the policy had nothing to do.
    pub fn begin(&self, policy: &mut Policy, progress: Progress) {
        if policy.stays_calm(progress) {
            let (least, most) = policy.spares().into_inner();
            self.spares[0].store(least, Relaxed);
            self.spares[1].store(!most, Relaxed);
            self.external.store(progress.external, Relaxed);
            self.nursery.store(policy.nursery(), Relaxed);
        }
    }

    /// Whenever the policy learns anything.
    pub fn end(&self) {
        if self.nursery.load(Relaxed) > 0 {
            self.nursery.store(0, Relaxed);
        }
    }

    pub fn covers(&self, progress: Progress) -> bool {
        progress.phase == Phase::Swept
            && progress.nursery < self.nursery.load(Relaxed)
            && progress.external == self.external.load(Relaxed)
    }

    pub fn spares(&self) -> Option<RangeInclusive<usize>> {
        (self.nursery.load(Relaxed) > 0)
            .then(|| self.spares[0].load(Relaxed)..=!self.spares[1].load(Relaxed))
    }
}
