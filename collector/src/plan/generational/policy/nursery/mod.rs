//! How big the nursery is to be, and whether objects are born in it at all.
//!
//! After each scavenge, the cost model learns from it, a [`NurserySizer`] chooses the next size, and
//! pretenuring may overrule that.

mod adaptive;
mod cost;
mod fixed;
mod pretenuring;
mod root_cost;

pub use self::cost::ScavengeCost;
use self::pretenuring::Pretenuring;
use super::ScavengeSample;
use super::tuning::nursery::*;
use crate::options::{Options, Switch, Young};

pub trait NurserySizer: Send {
    /// The size of the next nursery. It gets less if the heap is short of room.
    fn wanted(&self) -> usize;

    /// Hears of each scavenge whose nursery was full enough to learn from, after the `cost` has.
    fn record(&mut self, _sample: &ScavengeSample, _cost: &ScavengeCost, _mutators: usize) {}

    /// The size that it could grow to at this `cost`, if it varies at all.
    fn ceiling(&self, _cost: &ScavengeCost, _mutators: usize) -> Option<usize> {
        None
    }

    /// Whether every object is born old, so that the size only sets the pace of the policy's clock.
    fn is_absent(&self) -> bool {
        false
    }
}

fn sizer(
    options: &Options,
    limit: usize,
    max: usize,
    cost: &ScavengeCost,
) -> Box<dyn NurserySizer> {
    match (options.young, options.nursery) {
        (Young::None, _) => Box::new(fixed::Absent { limit }),
        (_, Some(bytes)) => Box::new(fixed::Fixed(bytes.min(limit))),
        (_, None) => Box::new(adaptive::Adaptive::new(max, cost)),
    }
}

/// What the young generation asks of the heap until the next scavenge.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    pub bytes: usize,
    /// Free memory to set aside for each of them.
    pub copy_reserve: f64,
    /// They go round the nursery.
    pub is_born_old: bool,
}

pub struct Nursery {
    sizer: Box<dyn NurserySizer>,
    pub cost: ScavengeCost,
    /// Those that filled the last one.
    pub mutators: usize,
    /// `None` if the options rule it out.
    pretenuring: Option<Pretenuring>,
}

impl Nursery {
    /// A heap that `is_fixed` may use its whole `limit`.
    pub fn new(options: &Options, limit: usize, is_fixed: bool) -> Nursery {
        let max = if is_fixed { MAX_BYTES } else { MAX_GROWING_BYTES }.min(limit).max(MIN_BYTES);
        let cost = ScavengeCost::new(options.pause_target, options.gc_threads);
        let pretenuring = (options.pretenuring == Switch::On)
            .then(|| Pretenuring::new(max, options.stress.is_some()));
        Nursery { sizer: sizer(options, limit, max, &cost), cost, mutators: 1, pretenuring }
    }

    pub fn demand(&self) -> Demand {
        let (bytes, is_born_old) = match &self.pretenuring {
            Some(pretenuring) if pretenuring.is_on() => (self.mutators * TICK_BYTES, true),
            Some(pretenuring) if pretenuring.is_sampling() => {
                (pretenuring.sample_size(&self.cost, self.mutators).min(self.largest()), false)
            }
            _ => (self.sizer.wanted(), self.sizer.is_absent()),
        };
        Demand { bytes, copy_reserve: self.cost.copy_reserve(), is_born_old }
    }

    /// No sample may outgrow a fixed nursery.
    fn largest(&self) -> usize {
        let is_fixed = self.sizer.ceiling(&self.cost, self.mutators).is_none();
        if is_fixed { self.sizer.wanted() } else { usize::MAX }
    }

    /// Whether pretenuring is on or sampling. In both states every survivor is promoted.
    pub fn promotes_all(&self) -> bool {
        self.pretenuring.as_ref().is_some_and(|it| it.is_on() || it.is_sampling())
    }

    /// `planned` is the nursery that mutators could have filled, `room` what there is for the next,
    /// and `marking` the bytes to be marked for each one that the old space grows by.
    pub fn record(&mut self, sample: &ScavengeSample, planned: usize, room: usize, marking: f64) {
        self.cost.record_speed(sample);
        let mut is_telling = sample.born_young() >= (planned / TELLING_FRACTION).max(1);
        if let Some(pretenuring) = &mut self.pretenuring {
            pretenuring.advance(sample, room, marking);
            is_telling |= pretenuring.is_sample(sample);
        }
        if !is_telling {
            return;
        }
        self.mutators = sample.mutators.max(1);
        self.cost.record_survival(sample);
        self.sizer.record(sample, &self.cost, self.mutators);
        let ceiling = self.sizer.ceiling(&self.cost, self.mutators).map(|it| it.min(room));
        let largest = self.largest().min(room);
        if let Some(pretenuring) = &mut self.pretenuring {
            pretenuring.judge(sample, self.mutators, ceiling, largest);
        }
    }
}
