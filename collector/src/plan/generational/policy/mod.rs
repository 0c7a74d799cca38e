//! When to collect and how big to be. All of it is arithmetic on statistics, in bytes, and runs
//! without a heap.

mod compaction;
mod idle;
mod nursery;
mod pacer;
mod pretenuring;
mod rates;
mod root_cost;
mod spares;
mod stress;
mod tenuring;
#[cfg(test)]
mod tests;
mod waste;

use std::time::Duration;

pub use stress::stress_action;
pub use tenuring::Survivors;

use self::idle::IdleHistory;
use self::nursery::NurserySizer;
use self::pacer::Cycle;
use self::pretenuring::Pretenuring;
use self::rates::Rates;
use self::tenuring::TenuringRule;
use self::waste::Waste;
use crate::options::{Compaction, Marking, Options, Prefault, Young};
use crate::policy::{
    Confirmed, ExternalHistory, Futility, HeapSizer, MIB, Measurements, Occupancy, Pressure, Reducer,
    SizingRule,
};

/// Old data may squeeze the young generation to this fraction of what a major collection left free.
const SQUEEZE: usize = 4;

/// The goal leaves at least this fraction of that free, for a marking that ends late, and for crumbs
/// and holes that nothing fits. One that stops the world cannot end late, so it gets only the second,
/// until the heap has once run out of room.
const SLACK: usize = 16;
const STOPPED_SLACK: usize = 64;


/// One scavenge.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScavengeSample {
    /// Allocated since the last one, how much of that was born old, and how much of the rest it
    /// found alive.
    pub nursery: usize,
    pub bypassed: usize,
    pub nursery_survived: usize,
    /// The last one's survivors, and how much of them survived again.
    pub intermediate: usize,
    pub intermediate_survived: usize,
    /// With what was allocated old.
    pub promoted: usize,
    /// Roots and remembered slots that it visited, and that had nothing copied.
    pub idle_roots: usize,
    pub pause: Duration,
    /// Those that took part of the nursery.
    pub mutators: usize,
    /// How long mutators had run since the last pause.
    pub interval: Duration,
}

/// One marking.
#[derive(Clone, Copy, Debug, Default)]
pub struct CycleSample {
    /// What markers visited, which leaves out black allocation.
    pub marked: usize,
    /// The heap's total time in marking so far.
    pub marking_time: Duration,
    /// What they hold counts as alive, and may be about to die.
    pub has_finalizers_due: bool,
}

/// Where the heap stands between pauses.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub phase: Phase,
    /// Allocated since the last scavenge.
    pub nursery: usize,
    /// Memory outside the heap that objects keep alive.
    pub external: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Swept,
    Marking { marked: usize, drained: bool, bailed_out: bool },
    Sweeping,
}

/// What a mutator is to do now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Scavenge,
    Start,
    /// Mark this much, for no longer than this.
    Mark {
        bytes: usize,
        time: Duration,
    },
    /// The final pause, which gives up after `patience`.
    Finish {
        patience: Option<Duration>,
    },
    Full,
    Sweep {
        pages: usize,
        time: Duration,
    },
}

pub struct Policy {
    marking: Marking,
    compaction: Compaction,
    sizing: HeapSizer,
    is_generational: bool,
    tenuring: Box<dyn TenuringRule>,
    keeps_all_resident: bool,
    pause_target: Duration,
    limit: usize,
    sizer: NurserySizer,
    rates: Rates,
    /// At the end of the last pause.
    now: Occupancy,
    /// After the last major collection: the old data, its pages, and the room for a nursery.
    live: usize,
    live_committed: usize,
    best_room: usize,
    
    /// What the last marking visited, and the share of the growth before it that it found alive.
    last_marked: usize,
    growth_survival: f64,
    confirmed: Confirmed,
    cycle: Cycle,
    idle: IdleHistory,
    reducer: Reducer,
    external: ExternalHistory,
    futility: Futility,
    waste: Waste,
}

impl Policy {
    /// `rule` takes the place of the one that the options name.
    pub fn new(options: &Options, limit: usize, rule: Option<Box<dyn SizingRule>>) -> Policy {
let (options, sizing) = (&options.in_effect(), HeapSizer::new(options, rule));
        let mut policy = Policy {
            marking: options.marking,
            compaction: options.compaction,
            
            is_generational: options.young != Young::None,
            tenuring: tenuring::rule(options),
            keeps_all_resident: options.prefault == Prefault::Upfront
                && options.heap_limit.is_some(),
            pause_target: options.pause_target,
            limit,
            sizer: NurserySizer::new(options, limit, !sizing.is_fixed),
sizing,
            rates: Rates::default(),
            now: Occupancy::default(),
            live: 0,
            live_committed: 0,
            best_room: 0,
            
            last_marked: 0,
            growth_survival: 1.0,
            confirmed: Confirmed::default(),
            cycle: Cycle::default(),
            idle: IdleHistory::default(),
            reducer: Reducer::default(),
            external: ExternalHistory::default(),
            futility: Futility::default(),
            waste: Waste::default(),
        };
        policy.set_goal(0);
        policy
    }

    /// What mutators may allocate before the next scavenge.
    pub fn nursery(&self) -> usize {
        self.sizer.wanted().min(if self.skips_nursery() { usize::MAX } else { self.room() })
    }

    pub fn survivors(&self) -> Survivors {
        match self.sizer.pretenuring() {
            Pretenuring::Off => self.tenuring.survivors(self.nursery()),
            _ => Survivors { age: 0, bytes: 0, apart: false },
        }
    }

    /// Whether all objects are to be born old for now.
    pub fn skips_nursery(&self) -> bool {
        !self.is_generational || self.sizer.pretenuring().is_on()
    }

    pub fn after_scavenge(&mut self, sample: ScavengeSample, now: Occupancy) {
        let planned = self.nursery();
        self.rates.record_scavenge(&sample, planned, self.expected_work());
        self.tenuring.record(&sample);
        self.idle.record_scavenge(sample.nursery);
        self.futility.relief += sample.nursery;
        self.now = now;
        self.waste.observe(now);
        let growth = self.sizing.goal.min(self.limit).saturating_sub(self.live).max(1);
        self.sizer.record(
            sample,
            planned,
            self.room(),
            self.expected_work() as f64 / growth as f64,
        );
    }

    pub fn after_cycle(&mut self, sample: CycleSample, now: Occupancy) {
        self.rates
            .record_marking(sample.marked, sample.marking_time - self.cycle.marking_time_before);
        let growth = self.cycle.old_at_start.saturating_sub(self.live);
        if growth > 0 {
            let survived = sample.marked.saturating_sub(self.last_marked);
            self.growth_survival = (survived as f64 / growth as f64).min(1.0);
        }
        self.futility.relief += self.now.old.saturating_sub(now.old);
        self.confirmed.record([self.last_marked, sample.marked], self.cycle.old_at_start);
        (self.last_marked, self.now) = (sample.marked, now);
        self.reducer.after_cycle(now);
        self.external.after_cycle();
        self.waste.after_cycle();
        self.set_goal(if sample.has_finalizers_due { self.confirmed.bytes() } else { now.old });
    }

        /// What the last marking left that due finalisers may be all that holds.
    pub fn unconfirmed(&self) -> usize {
        self.live.saturating_sub(self.confirmed.bytes())
    }

    /// Counts a last resort that has found room, and tells whether that was one futile one too many.
    pub fn gives_up(&mut self) -> bool {
        self.futility.gives_up(self.limit)
    }

    /// `lasting` is the part of the old data that the heap is to grow by.
    fn set_goal(&mut self, lasting: usize) {
        (self.live, self.live_committed) = (self.now.old, self.now.committed);
        self.best_room = self.room();
        let measured = Measurements {
            live_bytes: lasting,
            limit_bytes: self.limit,
            allocation_rate: self.rates.allocation,
            promotion_rate: self.rates.allocation * self.rates.promotion,
            marking_speed: self.rates.marking,
        };
        self.sizing.set_goal(self.live, &measured);
    }

    /// The biggest nursery that leaves free pages for its likely survivors to be copied to.
    fn room(&self) -> usize {
        let (Occupancy { committed, survivors, .. }, holes) = (self.now, self.now.holes());
        let free = self.limit.saturating_sub(committed + survivors.saturating_sub(holes));
        (free as f64 / (1.0 + self.sizer.copy_reserve())) as usize
    }

    /// Whether the room for a nursery has fallen to a `fraction`th of what the last major
    /// collection left, and holds it back. This notices fragmentation, which counts of bytes miss.
    fn is_squeezed(&self, fraction: usize) -> bool {
        let usable_holes = if self.skips_nursery() { self.now.holes() / 2 } else { 0 };
        self.room() + usable_holes < self.sizer.wanted().min(self.best_room / fraction)
    }

    /// How much more may be promoted before the old space reaches its goal, or leaves the young
    /// generation too little of the limit.
    fn headroom(&self) -> usize {
        if self.is_squeezed(SQUEEZE) {
            return 0;
        }
        let capacity = self.capacity();
        let free = capacity.saturating_sub(self.live);
        let is_bold = self.marking == Marking::StopTheWorld && !self.futility.has_run_out;
        let slack = if is_bold { STOPPED_SLACK } else { SLACK };
        let young = (2 * self.sizer.wanted()).clamp(free / slack, free / SQUEEZE);
        let goal = self.sizing.goal.saturating_add(self.sizer.wanted());
        // Pages count too, since pinning or fragmentation can add many with little on them.
        let grown = self.now.old.max(self.live + self.committed_growth());
        let to_goal = goal.min(self.limit - young).saturating_sub(grown);
        // The least slack is there for the same holes, in part.
        to_goal.min((capacity + free / STOPPED_SLACK / 2).saturating_sub(young + self.now.old))
    }

    /// How much the old space's pages have grown since the last major collection.
    fn committed_growth(&self) -> usize {
        self.now.committed.saturating_sub(self.now.survivors + self.live_committed)
    }
}
