//! When to collect and how big to be. All of it is arithmetic on statistics, in bytes, and runs
//! without a heap.
//!
//! Each decision has a type that owns its state, and [`Policy`] passes samples and questions on to
//! them. The constants are all in [`tuning`].

mod budget;
mod compaction;
mod cycle;
mod forecast;
mod idle;
mod messages;
mod nursery;
mod pacer;
mod rates;
mod schedule;
mod spares;
mod stress;
mod tenuring;
#[cfg(test)]
mod tests;
mod tuning;
mod waste;

use std::ops::RangeInclusive;
use std::time::Duration;

pub use messages::{Action, CycleSample, Phase, Progress, ScavengeSample};
pub use stress::stress_action;
pub use tenuring::Survivors;

use self::budget::Budget;
use self::compaction::CompactionPolicy;
use self::cycle::Cycle;
use self::idle::IdleScheduler;
use self::nursery::Nursery;
use self::pacer::Outlook;
use self::rates::Rates;
use self::schedule::Schedule;
use self::spares::Spares;
use self::tenuring::TenuringRule;
use crate::options::Options;
use crate::policy::{HeapSizer, Occupancy, Pressure, SizingRule};
use crate::stats::Cause;
use crate::trace::compact::Selection;

pub struct Policy {
    budget: Budget,
    rates: Rates,
    nursery: Nursery,
    tenuring: Box<dyn TenuringRule>,
    schedule: Schedule,
    compaction: CompactionPolicy,
    idle: IdleScheduler,
    spares: Spares,
}

impl Policy {
    /// `rule` takes the place of the one that the options name.
    pub fn new(options: &Options, limit: usize, rule: Option<Box<dyn SizingRule>>) -> Policy {
        let (options, sizing) = (&options.in_effect(), HeapSizer::new(options, rule));
        let (nursery, rates) = (Nursery::new(options, limit, sizing.is_fixed), Rates::default());
        Policy {
            budget: Budget::new(options, limit, sizing, nursery.demand(), &rates),
            rates,
            nursery,
            tenuring: tenuring::rule(options),
            schedule: Schedule::new(options),
            compaction: CompactionPolicy::new(options),
            idle: IdleScheduler::default(),
            spares: Spares::new(options),
        }
    }

    /// What mutators may allocate before the next scavenge.
    pub fn nursery(&self) -> usize {
        self.budget.nursery()
    }

    /// How many filled the last nursery.
    pub fn mutators(&self) -> usize {
        self.nursery.mutators
    }

    /// Whether all objects are to be born old for now.
    pub fn skips_nursery(&self) -> bool {
        self.budget.young.is_born_old
    }

    pub fn survivors(&self) -> Survivors {
        if self.nursery.promotes_all() {
            Survivors::NONE
        } else {
            self.tenuring.survivors(self.nursery())
        }
    }

    pub fn after_scavenge(&mut self, sample: ScavengeSample, now: Occupancy) {
        let (planned, budget) = (self.nursery(), &mut self.budget);
        self.rates.record_scavenge(&sample, planned, budget.expected_work());
        self.tenuring.record(&sample);
        self.idle.record_scavenge(sample.nursery);
        budget.after_scavenge(sample.nursery, now);
        self.nursery.record(&sample, planned, budget.room(), budget.marking_per_byte());
        budget.young = self.nursery.demand();
    }

    /// What a mutator that has `allocated` since its last step is to do, and why.
    pub fn on_allocation(
        &mut self,
        progress: Progress,
        allocated: usize,
    ) -> Option<(Action, Cause)> {
        self.idle.on_allocation(progress);
        self.budget.waste.is_sweeping = progress.phase == Phase::Sweeping;
        let outlook =
            Outlook { budget: &self.budget, rates: &self.rates, allocated: progress.nursery };
        self.schedule.on_allocation(outlook, progress, allocated)
    }

    /// Whether [`on_allocation`](Self::on_allocation) would do nothing and change nothing for the rest of the
    /// nursery, if only the allocation went on.
    pub fn stays_calm(&mut self, progress: Progress) -> bool {
        let outlook =
            Outlook { budget: &self.budget, rates: &self.rates, allocated: self.budget.nursery() };
        progress.phase == Phase::Swept
            && !self.idle.reducer.is_quiet()
            && self.schedule.external.pressure(progress.external, self.budget.live)
                == Pressure::None
            && self.schedule.pacer.pressure(outlook, 1.0) == Pressure::None
    }

    /// Whether a mutator is to [`hurry`](Self::hurry) a cycle before it allocates so many bytes.
    pub fn is_too_bulky(&self, bytes: usize, nursery: usize) -> bool {
        schedule::is_too_bulky(&self.budget, bytes, nursery)
    }

    pub fn hurry(&mut self, progress: Progress) -> (Action, Cause) {
        self.schedule.hurry(progress)
    }

    /// A mutator in a hurry has found nothing to mark. The final pause will show whether that is all.
    pub fn found_no_work(&mut self) {
        self.schedule.cycle.has_drained = true;
    }

    pub fn start_cycle(&mut self, marking_time_before: Duration) {
        self.schedule.cycle = Cycle::start(&self.budget, marking_time_before);
    }

    pub fn final_pause_gave_up(&mut self) {
        self.schedule.cycle.final_pause_gave_up();
    }

    pub fn after_cycle(&mut self, sample: CycleSample, now: Occupancy) {
        let Cycle { old_at_start, marking_time_before, .. } = self.schedule.cycle;
        self.rates.record_marking(sample.marked, sample.marking_time - marking_time_before);
        self.idle.reducer.after_cycle(now);
        self.schedule.external.after_cycle();
        // Last, since a user's sizing rule may panic.
        self.budget.after_cycle(&sample, old_at_start, now, &self.rates);
    }

    /// What the last marking left that due finalisers may be all that holds.
    pub fn unconfirmed(&self) -> usize {
        self.budget.unconfirmed()
    }

    /// Whether room has run out only because the pacer aimed a little too close to the limit.
    pub fn is_overdue(&self) -> bool {
        self.schedule.is_overdue(&self.budget)
    }

    /// Before a collection for an object that any hole of its size would have taken.
    pub fn found_no_hole(&mut self) {
        self.budget.waste.found_no_hole(self.budget.now);
    }

    /// Counts a last resort that has found room, and tells whether that was one futile one too many.
    pub fn gives_up(&mut self) -> bool {
        self.budget.gives_up()
    }

    pub fn selection(&self, cause: Cause) -> Option<Selection> {
        self.compaction.selection(cause, &self.budget, &self.idle)
    }

    pub fn compaction_budget(&self, cause: Cause) -> usize {
        self.compaction.evacuable(cause, &self.idle)
    }

    pub fn after_evacuation(&mut self, bytes: usize, time: Duration) {
        self.compaction.after_evacuation(bytes, time);
    }

    pub fn should_slide(&self, marked: Occupancy, needed: Option<usize>) -> bool {
        self.compaction.should_slide(marked, needed, self.budget.limit)
    }

    pub fn begin_idle(&mut self, progress: Progress, age: Duration, period: Duration) {
        self.schedule.cycle.observe(progress);
        self.idle.begin(progress, age, period);
    }

    pub fn when_idle(&mut self, progress: Progress, left: Duration) -> Option<Action> {
        self.schedule.cycle.observe(progress);
        let outlook =
            Outlook { budget: &self.budget, rates: &self.rates, allocated: progress.nursery };
        self.idle.next(left, progress.phase, outlook, &self.nursery.cost, &mut self.schedule)
    }

    pub fn spares(&self) -> RangeInclusive<usize> {
        self.spares.range(&self.budget, &self.nursery.cost, &self.idle, &self.compaction)
    }
}
