//! Idle time: doing now, if it fits, what would otherwise interrupt the program soon.

use std::time::Duration;

use super::nursery::ScavengeCost;
use super::pacer::Outlook;
use super::schedule::Schedule;
use super::tuning::compaction::PAUSE_FRACTION;
use super::tuning::idle::*;
use super::{Action, Phase, Progress};
use crate::options::Marking;
use crate::policy::{Moment, Pressure, Reducer};

#[derive(Default)]
pub struct IdleScheduler {
    /// Totals: all that scavenges have collected, and all allocated when the last period began.
    scavenged: usize,
    at_last_period: usize,
    /// Allocated between the last two periods.
    busy_spell: usize,
    /// The length of the latest period, and the time that a compaction may plan for.
    period: Duration,
    time: Duration,
    pub reducer: Reducer,
}

impl IdleScheduler {
    pub fn record_scavenge(&mut self, nursery: usize) {
        self.scavenged += nursery;
    }

    pub fn allocated(&self, progress: Progress) -> usize {
        self.scavenged + progress.nursery
    }

    pub fn on_allocation(&mut self, progress: Progress) {
        self.reducer.note_allocated(self.allocated(progress));
    }

    /// An idle `period` begins when the heap has this `age`.
    pub fn begin(&mut self, progress: Progress, age: Duration, period: Duration) {
        let allocated = self.allocated(progress);
        self.reducer.begin_idle(Moment { age, allocated }, period);
        self.busy_spell = allocated.saturating_sub(self.at_last_period);
        self.at_last_period = allocated;
        self.period = period;
    }

    /// The next thing to do in the time that is `left`, if anything fits.
    pub fn next(
        &mut self,
        left: Duration,
        phase: Phase,
        outlook: Outlook<'_>,
        cost: &ScavengeCost,
        schedule: &mut Schedule,
    ) -> Option<Action> {
        if left < MIN_TIME {
            return None;
        }
        let Outlook { budget, rates, allocated } = outlook;
        let time = left.mul_f64(PLANNED_SHARE);
        let scavenge = cost.predict(allocated, budget.now.survivors);
        let can_scavenge = scavenge <= time;
        let marking = Duration::from_secs_f64(budget.expected_work() as f64 / rates.marking);
        // What an evacuation leaves undone costs a whole cycle, so a quiet program's is planned for a
        // full period, and waits for one with enough of it left.
        self.time = if self.reducer.is_quiet() { self.period.mul_f64(PLANNED_SHARE) } else { time };
        let can_finish = can_scavenge && self.evacuation_time() <= time;
        match phase {
            Phase::Marking { drained: true, .. } if can_finish => {
                Some(schedule.cycle.final_pause(time))
            }
            _ if can_scavenge && self.should_scavenge(outlook, cost, time) => {
                Some(Action::Scavenge)
            }
            Phase::Marking { drained, .. } => {
                (!drained).then_some(Action::Mark { bytes: usize::MAX, time })
            }
            Phase::Sweeping => Some(Action::Sweep { pages: usize::MAX, time }),
            Phase::Swept => {
                let (action, fits) = match schedule.marking {
                    Marking::StopTheWorld => {
                        (Action::Full, can_finish && scavenge + marking <= time)
                    }
                    _ => (Action::Start, can_scavenge),
                };
                if fits && self.reducer.wants_cycle(budget.now, marking) {
                    self.reducer.start_cycle(budget.now);
                    return Some(action);
                }
                (fits && schedule.pacer.pressure(outlook, EAGERNESS) > Pressure::None)
                    .then_some(action)
            }
        }
    }

    /// How long an evacuation in idle time may take.
    pub fn evacuation_time(&self) -> Duration {
        self.time.min(LONGEST_PAUSE) / PAUSE_FRACTION
    }

    /// Whether, by the next idle period, the nursery would have filled or become too much for one.
    fn should_scavenge(&self, outlook: Outlook<'_>, cost: &ScavengeCost, time: Duration) -> bool {
        let Outlook { budget, allocated, .. } = outlook;
        let by_then = allocated + (self.busy_spell as f64 * BUSY_MARGIN) as usize;
        allocated > 0
            && (by_then >= budget.nursery() || cost.predict(by_then, budget.now.survivors) > time)
    }
}
