//! Pacing by the growth of the old space.
//!
//! A marking should start while the *headroom* below the goal still covers the growth expected during
//! it, and should get through its work as fast as it uses up that headroom. A mutator that finds it
//! behind marks in proportion to what it allocated.

use super::{Cycle, Outlook, Pacer, Pressure, Rates};
use crate::options::Marking;
use crate::plan::generational::policy::tuning::pacer::*;

pub struct Proportional {
    pub marking: Marking,
}

impl Pacer for Proportional {
    fn pressure(&mut self, outlook: Outlook<'_>, eagerness: f64) -> Pressure {
        let Outlook { budget, rates, allocated } = outlook;
        // Nothing has been promoted, so a collection would find what the last one did.
        if budget.now.old == budget.live {
            return Pressure::None;
        }
        let (work, promotion) = (budget.expected_work() as f64, rates.promotion);
        let allocation_while_marking = match self.marking {
            Marking::Concurrent => rates.allocation * work / rates.marking,
            Marking::Incremental => work / incremental_ratio(rates),
            Marking::StopTheWorld => 0.0,
        };
        let needed = promotion * allocation_while_marking;
        let headroom = budget.headroom() as f64;
        let cycle = headroom + budget.growth() as f64;
        let margin = (MARGIN * needed).min(MAX_MARGIN * (cycle - needed));
        if headroom - promotion * allocated as f64 <= needed {
            Pressure::Hard
        } else if headroom <= eagerness * (needed + margin + promotion * budget.nursery() as f64) {
            Pressure::Soft
        } else {
            Pressure::None
        }
    }

    fn assist_ratio(
        &mut self,
        outlook: Outlook<'_>,
        cycle: &Cycle,
        marked: usize,
        bailed_out: bool,
    ) -> Option<f64> {
        let Outlook { budget, rates, allocated } = outlook;
        let Cycle { old_at_start, expected_work, allowance, .. } = *cycle;
        // Past the estimate, assume the worst: that everything was alive.
        let work = if marked < expected_work { expected_work } else { old_at_start.max(marked) };
        let (work, marked, allowance) = (work as f64, marked as f64, allowance as f64);
        let growth = cycle.growth(budget) as f64 + rates.promotion * allocated as f64;
        let on_time =
            rates.promotion * (work - marked) / (allowance - growth).max(allowance * LAST_SHARE);
        // The grace falls to none as the allowance is used.
        let behind = marked < work * (growth / allowance - GRACE) / (1.0 - GRACE);
        if self.marking == Marking::Incremental || bailed_out {
            Some(on_time.max(incremental_ratio(rates)))
        } else {
            behind.then_some(on_time)
        }
    }
}

fn incremental_ratio(rates: &Rates) -> f64 {
    (INCREMENTAL_LOAD * rates.marking / rates.allocation).clamp(MIN_RATIO, MAX_RATIO)
}
