//! The heap's budget: how the limit is divided among old data, the young generation and waste.
//!
//! *Room* is what a nursery can have. *Headroom* is what the old space may still grow by.

use super::CycleSample;
use super::forecast::Forecast;
use super::nursery::Demand;
use super::rates::Rates;
use super::tuning::budget::*;
use super::waste::Waste;
use crate::options::{Marking, Options};
use crate::policy::{Futility, HeapSizer, Measurements, Occupancy};

pub struct Budget {
    pub limit: usize,
    /// At the end of the last pause.
    pub now: Occupancy,
    /// After the last major collection: the old data, its pages, and the room for a nursery.
    pub live: usize,
    live_committed: usize,
    best_room: usize,
    /// It changes only in a scavenge, so the steps between scavenges need not ask the sizer.
    pub young: Demand,
    pub waste: Waste,
    sizing: HeapSizer,
    forecast: Forecast,
    futility: Futility,
    can_end_late: bool,
}

impl Budget {
    pub fn new(
        options: &Options,
        limit: usize,
        sizing: HeapSizer,
        young: Demand,
        rates: &Rates,
    ) -> Budget {
        let mut budget = Budget {
            limit,
            now: Occupancy::default(),
            live: 0,
            live_committed: 0,
            best_room: 0,
            young,
            waste: Waste::default(),
            sizing,
            forecast: Forecast::default(),
            futility: Futility::default(),
            can_end_late: options.marking != Marking::StopTheWorld,
        };
        budget.set_goal(0, rates);
        budget
    }

    pub fn after_scavenge(&mut self, allocated: usize, now: Occupancy) {
        self.futility.relief += allocated;
        self.now = now;
        self.waste.observe(now);
    }

    /// This ends by calling the sizing rule, which may panic.
    pub fn after_cycle(
        &mut self,
        sample: &CycleSample,
        old_at_start: usize,
        now: Occupancy,
        rates: &Rates,
    ) {
        self.forecast.record(sample.marked, self.live, old_at_start);
        self.futility.relief += self.now.old.saturating_sub(now.old);
        self.now = now;
        self.waste.after_cycle();
        let lasting = if sample.has_finalizers_due { self.forecast.confirmed() } else { now.old };
        self.set_goal(lasting, rates);
    }

    /// `lasting` is the part of the old data that the heap is to grow by.
    fn set_goal(&mut self, lasting: usize, rates: &Rates) {
        (self.live, self.live_committed) = (self.now.old, self.now.committed);
        self.best_room = self.room();
        let measured = Measurements {
            live_bytes: lasting,
            limit_bytes: self.limit,
            allocation_rate: rates.allocation,
            promotion_rate: rates.allocation * rates.promotion,
            marking_speed: rates.marking,
        };
        self.sizing.set_goal(self.live, &measured);
    }

    pub fn gives_up(&mut self) -> bool {
        self.futility.gives_up(self.limit)
    }

    pub fn unconfirmed(&self) -> usize {
        self.live.saturating_sub(self.forecast.confirmed())
    }

    /// Whether the heap is free to use its whole limit.
    pub fn is_fixed(&self) -> bool {
        self.sizing.is_fixed
    }

    /// What mutators may allocate before the next scavenge.
    pub fn nursery(&self) -> usize {
        self.young.bytes.min(if self.young.is_born_old { usize::MAX } else { self.room() })
    }

    /// The biggest nursery that leaves free pages for its likely survivors to be copied to.
    pub fn room(&self) -> usize {
        let (Occupancy { committed, survivors, .. }, holes) = (self.now, self.now.holes());
        let free = self.limit.saturating_sub(committed + survivors.saturating_sub(holes));
        (free as f64 / (1.0 + self.young.copy_reserve)) as usize
    }

    /// Whether the room for a nursery has fallen to a `fraction`th of what the last major
    /// collection left, and holds it back. This notices fragmentation, which counts of bytes miss.
    pub fn is_squeezed(&self, fraction: usize) -> bool {
        let usable_holes = if self.young.is_born_old { self.now.holes() / USABLE_HOLES } else { 0 };
        self.room() + usable_holes < self.young.bytes.min(self.best_room / fraction)
    }

    /// What the limit has room for, in old objects of the recent sizes.
    pub fn capacity(&self) -> usize {
        self.limit.saturating_sub(self.waste.bytes(self.now, self.limit))
    }

    /// How much more may be promoted before the old space reaches its goal, or leaves the young
    /// generation too little of the limit.
    pub fn headroom(&self) -> usize {
        if self.is_squeezed(SQUEEZE) {
            return 0;
        }
        let capacity = self.capacity();
        let free = capacity.saturating_sub(self.live);
        let is_wary = self.can_end_late || self.futility.has_run_out;
        let slack = if is_wary { SLACK } else { STOPPED_SLACK };
        let young = (NURSERIES * self.young.bytes).clamp(free / slack, free / SQUEEZE);
        let goal = self.sizing.goal.saturating_add(self.young.bytes);
        // Pages count too, since pinning or fragmentation can add many with little on them.
        let grown = self.now.old.max(self.live + self.committed_growth());
        let to_goal = goal.min(self.limit - young).saturating_sub(grown);
        to_goal.min((capacity + free / SLACK_IN_WASTE).saturating_sub(young + self.now.old))
    }

    /// How much the old data has grown since the last major collection.
    pub fn growth(&self) -> usize {
        self.now.old.saturating_sub(self.live)
    }

    /// How much the old space's pages have.
    pub fn committed_growth(&self) -> usize {
        self.now.committed.saturating_sub(self.now.survivors + self.live_committed)
    }

    /// What a marking that starts now is expected to visit.
    pub fn expected_work(&self) -> usize {
        self.forecast.work(self.growth()).min(self.now.old)
    }

    /// The bytes to be marked for each one that the old space grows by.
    pub fn marking_per_byte(&self) -> f64 {
        let growth = self.sizing.goal.min(self.limit).saturating_sub(self.live).max(1);
        self.expected_work() as f64 / growth as f64
    }
}
