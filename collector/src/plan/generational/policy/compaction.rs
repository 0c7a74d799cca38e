//! Whether to compact, and how much.
//!
//! Holes that the program is about to fill are no fragmentation. So a cycle evacuates only if enough
//! of the heap is holes that it will not fill before the next, or has shown that it cannot.

use std::time::Duration;

use super::budget::Budget;
use super::idle::IdleScheduler;
use super::tuning::compaction::*;
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::options::{Compaction, Options};
use crate::policy::Occupancy;
use crate::stats::Cause;
use crate::trace::compact::Selection;

pub struct CompactionPolicy {
    mode: Compaction,
    pause_target: Duration,
    /// Bytes evacuated in a second of a pause, with the updating of references to them.
    speed: f64,
}

impl CompactionPolicy {
    pub fn new(options: &Options) -> CompactionPolicy {
        CompactionPolicy {
            mode: options.compaction,
            pause_target: options.pause_target,
            speed: FIRST_SPEED,
        }
    }

    /// The candidates for a marking that starts now.
    pub fn selection(
        &self,
        cause: Cause,
        budget: &Budget,
        idle: &IdleScheduler,
    ) -> Option<Selection> {
        let budget_words = self.evacuable(cause, idle) / WORD_BYTES;
        let sparse = |fullness| Selection::Sparse { fullness, budget_words };
        match self.mode {
            Compaction::Off | Compaction::Sliding => None,
            Compaction::Always => Some(Selection::All),
            Compaction::Selective if idle.reducer.is_running() => Some(sparse(REDUCING_FULLNESS)),
            Compaction::Selective => is_fragmented(cause, budget).then(|| sparse(FULLNESS)),
        }
    }

    /// The bytes that a pause has time to evacuate.
    pub fn evacuable(&self, cause: Cause, idle: &IdleScheduler) -> usize {
        if self.mode == Compaction::Always {
            return usize::MAX;
        }
        let idle = if cause == Cause::Idle { idle.evacuation_time() } else { Duration::ZERO };
        let time = (self.pause_target / PAUSE_FRACTION).max(idle).as_secs_f64();
        ((self.speed * time) as usize).max(PAGE_BYTES)
    }

    pub fn after_evacuation(&mut self, bytes: usize, time: Duration) {
        if bytes >= MEASURABLE_BYTES && !time.is_zero() {
            self.speed = self.speed.midpoint(bytes as f64 / time.as_secs_f64());
        }
    }

    /// Whether a marking that has left the heap like this is to end by sliding: if the collection
    /// must find `needed` bytes of whole pages and has not, or if sliding would double them.
    pub fn should_slide(&self, marked: Occupancy, needed: Option<usize>, limit: usize) -> bool {
        let free = limit.saturating_sub(marked.committed);
        match self.mode {
            Compaction::Off => false,
            Compaction::Sliding => true,
            Compaction::Always => needed.is_some(),
            Compaction::Selective => needed.is_some_and(|needed| free < needed.max(marked.holes())),
        }
    }
}

fn is_fragmented(cause: Cause, budget: &Budget) -> bool {
    let holes = budget.now.holes();
    let passed_over = budget.committed_growth() >= holes / PASSED_OVER;
    let paced = !matches!(cause, Cause::Requested | Cause::Stress);
    let to_be_filled = if paced && !passed_over { budget.headroom() } else { 0 };
    holes.saturating_sub(to_be_filled) > budget.now.committed / FRAGMENTED
}
