//! How many free pages stay resident.

use std::ops::RangeInclusive;

use super::Policy;
use crate::policy::MIN_AHEAD;
use crate::stats::Cause;

impl Policy {
    /// The bytes of free pages to keep resident. Below the range more are faulted in, and above it
    /// some go back to the system.
    pub fn spares(&self) -> RangeInclusive<usize> {
        if self.keeps_all_resident {
            return 0..=usize::MAX;
        }
        if self.reducer.is_quiet() {
            let evacuating = !self.reducer.is_waiting();
            return 0..=if evacuating { self.compaction_budget(Cause::Idle) } else { 0 };
        }
        // A pause must find its to-space resident. A small heap may never grow, so it gets no more
        // than its size again.
        let ahead = self.sizer.survivors_of(self.nursery()).max(MIN_AHEAD);
        let growth = if self.sizing.is_fixed { usize::MAX } else { self.headroom() };
        let most = growth.saturating_add((2 * self.nursery()).max(MIN_AHEAD)).saturating_mul(2);
        ahead.min(self.now.committed)..=most
    }
}
