//! Idle time: doing now, if it fits, what would otherwise interrupt the program soon.

use std::time::Duration;

use crate::policy::{Moment, Pressure};
use super::{Action, Phase, Policy, Progress};
use crate::options::Marking;

/// Predictions are rough, so only this share of the time is planned for.
const PLANNED_SHARE: f64 = 0.75;

/// Less time than this is not worth starting anything in.
const MIN_TIME: Duration = Duration::from_micros(100);

/// A marking starts in idle time at this multiple of the soft limit's headroom.
const EAGERNESS: f64 = 2.0;

/// The next busy spell may allocate this multiple of the last.
const BUSY_MARGIN: f64 = 1.5;

/// How much the program allocates between idle periods.
#[derive(Clone, Copy, Debug, Default)]
pub struct IdleHistory {
    /// Totals: all that scavenges have collected, and all allocated when the last period began.
    scavenged: usize,
    at_last_period: usize,
    busy_spell: usize,
    /// The length of the latest period, and the time that a compaction may plan for.
    period: Duration,
    pub time: Duration,
}

impl IdleHistory {
    pub fn record_scavenge(&mut self, nursery: usize) {
        self.scavenged += nursery;
    }

    pub fn allocated(&self, progress: Progress) -> usize {
        self.scavenged + progress.nursery
    }
}

impl Policy {
    /// An idle `period` begins when the heap has this `age`.
    pub fn begin_idle(&mut self, progress: Progress, age: Duration, period: Duration) {
        self.cycle.observe(progress);
        let allocated = self.idle.allocated(progress);
        self.reducer.begin_idle(Moment { age, allocated }, period);
        self.idle.busy_spell = allocated.saturating_sub(self.idle.at_last_period);
        self.idle.at_last_period = allocated;
        self.idle.period = period;
    }

    /// The next thing to do in the time that is `left`, if anything fits.
    pub fn when_idle(&mut self, progress: Progress, left: Duration) -> Option<Action> {
        self.cycle.observe(progress);
        if left < MIN_TIME {
            return None;
        }
        let time = left.mul_f64(PLANNED_SHARE);
        let scavenge = self.sizer.predict(progress.nursery, self.now.survivors);
        let can_scavenge = scavenge <= time;
        let marking = Duration::from_secs_f64(self.expected_work() as f64 / self.rates.marking);
        // What an evacuation leaves undone costs a whole cycle, so a quiet program's is planned for a
        // full period, and waits for one with enough of it left.
        self.idle.time =
            if self.reducer.is_quiet() { self.idle.period.mul_f64(PLANNED_SHARE) } else { time };
        let can_finish = can_scavenge && self.idle_evacuation_time() <= time;
        match progress.phase {
            Phase::Marking { drained: true, .. } if can_finish => Some(self.finish(time)),
            _ if can_scavenge && self.should_scavenge(progress.nursery, time) => {
                Some(Action::Scavenge)
            }
            Phase::Marking { drained, .. } => {
                (!drained).then_some(Action::Mark { bytes: usize::MAX, time })
            }
            Phase::Sweeping => Some(Action::Sweep { pages: usize::MAX, time }),
            Phase::Swept => {
                let (action, fits) = match self.marking {
                    Marking::StopTheWorld => {
                        (Action::Full, can_finish && scavenge + marking <= time)
                    }
                    _ => (Action::Start, can_scavenge),
                };
                if fits && self.reducer.wants_cycle(self.now, marking) {
                    self.reducer.start_cycle(self.now);
                    return Some(action);
                }
                (fits && self.pressure(progress.nursery, EAGERNESS) > Pressure::None)
                    .then_some(action)
            }
        }
    }

    /// Whether, by the next idle period, the nursery would have filled or become too much for one.
    fn should_scavenge(&self, allocated: usize, time: Duration) -> bool {
        let by_then = allocated + (self.idle.busy_spell as f64 * BUSY_MARGIN) as usize;
        allocated > 0
            && (by_then >= self.nursery() || self.sizer.predict(by_then, self.now.survivors) > time)
    }
}
