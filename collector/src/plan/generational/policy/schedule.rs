//! The schedule of a major collection: which step of it an allocating mutator takes next.
//!
//! The pacer says how urgent the work is, and the schedule picks the moment. The pauses that start and
//! finish a marking both scavenge, so a *convenient* point for them is just after a scavenge, when the
//! young generation is nearly empty.

use std::time::Duration;

use super::budget::Budget;
use super::cycle::Cycle;
use super::pacer::{Outlook, Pacer, pacer};
use super::tuning::budget::SLACK;
use super::tuning::schedule::*;
use super::{Action, Phase, Progress};
use crate::options::{Marking, Options};
use crate::policy::{ExternalHistory, Pressure};
use crate::stats::Cause;

pub struct Schedule {
    pub marking: Marking,
    pause_target: Duration,
    pub pacer: Box<dyn Pacer>,
    pub cycle: Cycle,
    pub external: ExternalHistory,
}

impl Schedule {
    pub fn new(options: &Options) -> Schedule {
        Schedule {
            marking: options.marking,
            pause_target: options.pause_target,
            pacer: pacer(options),
            cycle: Cycle::default(),
            external: ExternalHistory::default(),
        }
    }

    /// What a mutator that has `allocated` since its last step is to do, and why.
    pub fn on_allocation(
        &mut self,
        outlook: Outlook<'_>,
        progress: Progress,
        allocated: usize,
    ) -> Option<(Action, Cause)> {
        let external = self.external.pressure(progress.external, outlook.budget.live);
        // A large object can fill more than that in one step, and external memory fills nothing.
        let convenient = progress.nursery.saturating_sub(allocated) <= CONVENIENT_BYTES
            || external > Pressure::None;
        let Phase::Marking { marked, drained, bailed_out } = progress.phase else {
            return self.before_marking(outlook, progress.phase, external, convenient);
        };
        self.cycle.observe(progress);
        if convenient && self.cycle.has_drained {
            return Some((self.cycle.final_pause(self.pause_target), Cause::Marked));
        }
        // A marker that the system does not run may be holding all the work. A pause takes it back.
        if convenient && self.cycle.is_late(outlook.budget) {
            return Some((self.cycle.final_pause(self.pause_target), Cause::HardLimit));
        }
        if convenient && self.cycle.has_overrun(outlook.budget) {
            return Some((Action::Finish { patience: None }, Cause::LastResort));
        }
        if external == Pressure::Hard {
            return Some((Action::Finish { patience: None }, Cause::External));
        }
        let ratio = match self.pacer.assist_ratio(outlook, &self.cycle, marked, bailed_out) {
            _ if drained => return None,
            ratio if external == Pressure::Soft => ratio.unwrap_or(0.0).max(EXTERNAL_RATIO),
            ratio => ratio?,
        };
        Some((self.mark((allocated as f64 * ratio) as usize), Cause::Allocation))
    }

    fn before_marking(
        &mut self,
        outlook: Outlook<'_>,
        phase: Phase,
        external: Pressure,
        convenient: bool,
    ) -> Option<(Action, Cause)> {
        let (pressure, cause) = match (self.pacer.pressure(outlook, 1.0), external) {
            (Pressure::None, Pressure::None) => {
                // What the holes are worth shows only once the sweep is over.
                let is_due = phase == Phase::Sweeping && is_half_full(outlook.budget);
                return is_due.then(|| (self.sweep(STEP_PAGES), Cause::Allocation));
            }
            (Pressure::None, _) => (external, Cause::External),
            (Pressure::Soft, _) => (Pressure::Soft, Cause::SoftLimit),
            (Pressure::Hard, _) => (Pressure::Hard, Cause::HardLimit),
        };
        let action = match (self.marking, phase, pressure) {
            (Marking::StopTheWorld, ..) => convenient.then_some(Action::Full)?,
            (_, Phase::Sweeping, Pressure::Hard) => self.sweep(usize::MAX),
            (_, Phase::Sweeping, _) => self.sweep(STEP_PAGES),
            _ => (convenient || pressure == Pressure::Hard).then_some(Action::Start)?,
        };
        Some((action, cause))
    }

    /// What a mutator is to do before an allocation that [`is_too_bulky`]: all the steps that it would
    /// have done while allocating the bytes piecemeal.
    pub fn hurry(&mut self, progress: Progress) -> (Action, Cause) {
        self.cycle.observe(progress);
        match progress.phase {
            _ if self.marking == Marking::StopTheWorld => (Action::Full, Cause::HardLimit),
            Phase::Sweeping => (self.sweep(usize::MAX), Cause::HardLimit),
            Phase::Swept => (Action::Start, Cause::HardLimit),
            _ if self.cycle.has_drained => {
                (self.cycle.final_pause(self.pause_target), Cause::Marked)
            }
            Phase::Marking { .. } => (self.mark(usize::MAX), Cause::Allocation),
        }
    }

    /// How well objects fit the last holes is chance, so room can run out just short of the goal. A marking
    /// that stops the world has lost nothing by that, and is still sure to be worth trying.
    pub fn is_overdue(&self, budget: &Budget) -> bool {
        self.marking == Marking::StopTheWorld && budget.growth() >= budget.limit / OVERDUE_FRACTION
    }

    fn mark(&self, bytes: usize) -> Action {
        Action::Mark { bytes, time: self.pause_target / STEP_FRACTION }
    }

    fn sweep(&self, pages: usize) -> Action {
        Action::Sweep { pages, time: self.pause_target / STEP_FRACTION }
    }
}

/// Whether allocating so many bytes at once, with the whole `nursery` promoted, would leave no room for
/// a cycle to end in, and a cycle could help.
pub fn is_too_bulky(budget: &Budget, bytes: usize, nursery: usize) -> bool {
    let free = budget.capacity().saturating_sub(budget.live);
    let growth = budget.growth() + nursery;
    let uncommitted = budget.limit.saturating_sub(budget.now.committed + nursery);
    let lacks_pages = bytes > uncommitted.max(BEYOND_ANY_HOLE);
    let lacks_room = growth + bytes + free / SLACK > free;
    (budget.limit / BULKY..=free).contains(&bytes) && growth > 0 && (lacks_room || lacks_pages)
}

/// Whether half of the room that the last cycle left has been used.
fn is_half_full(budget: &Budget) -> bool {
    budget.now.old > budget.live.midpoint(budget.capacity()).max(budget.live)
}
