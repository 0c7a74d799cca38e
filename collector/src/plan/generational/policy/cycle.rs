//! How one marking stands against what was planned for it.

use std::time::Duration;

use super::budget::Budget;
use super::tuning::budget::SLACK;
use super::tuning::schedule::*;
use super::{Action, Phase, Progress};

/// The running marking, or the last.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cycle {
    pub old_at_start: usize,
    committed_at_start: usize,
    pub marking_time_before: Duration,
    pub expected_work: usize,
    /// The growth that the marking may take.
    pub allowance: usize,
    /// Markers have run dry, so what is left is what mutators have uncovered since.
    pub has_drained: bool,
    /// They did so once, far too soon to be believed.
    has_drained_early: bool,
    give_ups: u32,
}

impl Cycle {
    pub fn start(budget: &Budget, marking_time_before: Duration) -> Cycle {
        Cycle {
            old_at_start: budget.now.old,
            committed_at_start: budget.now.committed,
            marking_time_before,
            expected_work: budget.expected_work(),
            // One that starts late borrows from the young generation's room.
            allowance: budget.headroom().max(budget.nursery() / LATE_ALLOWANCE).max(1),
            ..Cycle::default()
        }
    }

    /// Running dry is reported only once, so every report must pass through here. Markers that come
    /// late may find only black objects, with all the rest behind what a mutator has yet to publish.
    pub fn observe(&mut self, progress: Progress) {
        if let Phase::Marking { drained: true, marked, .. } = progress.phase {
            let is_credible = marked >= self.expected_work / CREDIBLE_FRACTION;
            self.has_drained |= self.has_drained_early || is_credible;
            self.has_drained_early = true;
        }
    }

    pub fn final_pause(&self, patience: Duration) -> Action {
        Action::Finish { patience: (self.give_ups < MAX_GIVE_UPS).then_some(patience) }
    }

    pub fn final_pause_gave_up(&mut self) {
        self.has_drained = false;
        self.give_ups += 1;
    }

    /// How much the old data has grown during it.
    pub fn growth(&self, budget: &Budget) -> usize {
        budget.now.old.saturating_sub(self.old_at_start)
    }

    /// Whether it has used up its headroom and some of the slack, and no final pause has been tried.
    pub fn is_late(&self, budget: &Budget) -> bool {
        if self.give_ups > 0 || self.growth(budget) == 0 {
            return false;
        }
        let capacity = budget.capacity();
        let [free, left] = [budget.live, budget.now.old].map(|old| capacity.saturating_sub(old));
        left < free / SLACK / 4 * SLACK_QUARTERS || budget.is_squeezed(LATE_SQUEEZE)
    }

    /// Whether the heap has grown so far past its goal that the program cannot be let go on.
    pub fn has_overrun(&self, budget: &Budget) -> bool {
        let (growth, now) = (self.growth(budget), budget.now);
        let tolerated = (self.old_at_start / OVERRUN_FRACTION).max(OVERRUN_BYTES);
        let most = self.allowance + tolerated + budget.young.bytes;
        // Pinning can add many pages with little on them.
        let pages = now.committed.saturating_sub(self.committed_at_start + now.survivors);
        growth > 0 && (budget.is_squeezed(OVERRUN_SQUEEZE) || growth.max(pages) > most)
    }
}
