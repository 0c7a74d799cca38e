//! How many free pages stay resident.

use std::ops::RangeInclusive;

use super::budget::Budget;
use super::compaction::CompactionPolicy;
use super::idle::IdleScheduler;
use super::nursery::ScavengeCost;
use super::tuning::spares::*;
use crate::options::{Options, Prefault};
use crate::policy::MIN_AHEAD;
use crate::stats::Cause;

pub struct Spares {
    keeps_all: bool,
}

impl Spares {
    pub fn new(options: &Options) -> Spares {
        Spares { keeps_all: options.prefault == Prefault::Upfront && options.heap_limit.is_some() }
    }

    /// The bytes of free pages to keep resident. Below the range more are faulted in, and above it
    /// some go back to the system.
    pub fn range(
        &self,
        budget: &Budget,
        cost: &ScavengeCost,
        idle: &IdleScheduler,
        compaction: &CompactionPolicy,
    ) -> RangeInclusive<usize> {
        if self.keeps_all {
            return 0..=usize::MAX;
        }
        if idle.reducer.is_quiet() {
            let evacuating = !idle.reducer.is_waiting();
            return 0..=if evacuating { compaction.evacuable(Cause::Idle, idle) } else { 0 };
        }
        // A pause must find its to-space resident. A small heap may never grow, so it gets no more
        // than its size again.
        let nursery = budget.nursery();
        let ahead = cost.survivors_of(nursery).max(MIN_AHEAD);
        let growth = if budget.is_fixed() { usize::MAX } else { budget.headroom() };
        let needed = growth.saturating_add((NURSERIES * nursery).max(MIN_AHEAD));
        ahead.min(budget.now.committed)..=needed.saturating_mul(SURPLUS)
    }
}
