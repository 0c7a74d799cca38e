//! Whether to compact, and how much.
//!
//! Holes that the program is about to fill are no fragmentation. So a cycle evacuates only if an
//! eighth of the heap is holes that it will not fill before the next, or has shown that it cannot.

use std::time::Duration;

use super::{MIB, Occupancy, Policy};
use crate::trace::compact::Selection;
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::options::Compaction;
use crate::stats::Cause;

/// The heap is fragmented when this fraction of it is such holes.
const FRAGMENTED: usize = 8;

/// The fullest page worth evacuating, normally and when the aim is to give memory back.
const FULLNESS: f64 = 0.5;
const REDUCING_FULLNESS: f64 = 0.875;

/// An idle period counts as no longer than this, since the pause stops busy mutators too.
const LONGEST_IDLE: Duration = Duration::from_millis(50);

/// An evacuation of less than this measures overhead, not speed.
const MEASURABLE_BYTES: usize = MIB / 8;





impl Policy {
    /// The candidates for a marking that starts now.
    pub fn selection(&self, cause: Cause) -> Option<Selection> {
        let budget_words = self.compaction_budget(cause) / WORD_BYTES;
        let sparse = |fullness| Selection::Sparse { fullness, budget_words };
        match self.compaction {
            Compaction::Off | Compaction::Sliding => None,
            Compaction::Always => Some(Selection::All),
            Compaction::Selective if self.reducer.is_running() => Some(sparse(REDUCING_FULLNESS)),
            Compaction::Selective => self.is_fragmented(cause).then(|| sparse(FULLNESS)),
        }
    }

    fn is_fragmented(&self, cause: Cause) -> bool {
        let holes = self.now.holes();
        let passed_over = self.committed_growth() >= holes / 4;
        let paced = !matches!(cause, Cause::Requested | Cause::Stress);
        let to_be_filled = if paced && !passed_over { self.headroom() } else { 0 };
        holes.saturating_sub(to_be_filled) > self.now.committed / FRAGMENTED
    }

    /// The bytes that a pause may evacuate: as many as take half of its time.
    pub fn compaction_budget(&self, cause: Cause) -> usize {
        if self.compaction == Compaction::Always {
            return usize::MAX;
        }
        let idle = if cause == Cause::Idle { self.idle_evacuation_time() } else { Duration::ZERO };
        let time = (self.pause_target / 2).max(idle).as_secs_f64();
        ((self.rates.evacuation * time) as usize).max(PAGE_BYTES)
    }

    pub(super) fn idle_evacuation_time(&self) -> Duration {
        self.idle.time.min(LONGEST_IDLE) / 2
    }

    pub fn after_evacuation(&mut self, bytes: usize, time: Duration) {
        if bytes >= MEASURABLE_BYTES && !time.is_zero() {
            self.rates.evacuation =
                0.5 * (self.rates.evacuation + bytes as f64 / time.as_secs_f64());
        }
    }

    /// Whether a marking that has left the heap like this is to end by sliding: if the collection
    /// must find `needed` bytes of whole pages and has not, or if sliding would double them.
    pub fn should_slide(&self, marked: Occupancy, needed: Option<usize>) -> bool {
        let free = self.limit.saturating_sub(marked.committed);
        match self.compaction {
            Compaction::Off => false,
            Compaction::Sliding => true,
            Compaction::Always => needed.is_some(),
            Compaction::Selective => needed.is_some_and(|needed| free < needed.max(marked.holes())),
        }
    }
}
