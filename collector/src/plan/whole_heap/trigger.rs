//! When to collect the whole heap, besides when it is full. It is arithmetic, and runs without a heap.
//!
//! A collection is due when the objects, or their pages, have grown by what the sizing rule allows, or
//! when memory outside the heap has grown by its own allowance.

use std::mem;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::options::{Options, Prefault};
use crate::policy::{
    Confirmed, ExternalHistory, Futility, HeapSizer, MIB, MIN_AHEAD, Measurements, Occupancy,
    Pressure, Reducer, SizingRule,
};
use crate::runtime::Depth;
use crate::stats::Cause;

/// Bytes in a second, until measured.
const FIRST_ALLOCATION_RATE: f64 = 1e9;
const FIRST_SPEED: f64 = 5e8;
/// A collection of less than this measures overhead, not speed.
const MEASURABLE_BYTES: usize = MIB / 4;
/// A collection that slides takes about so many times as long.
const SLIDING_COST: u32 = 3;

/// One collection.
#[derive(Clone, Copy)]
pub struct Collected {
    pub used_before: usize,
    pub after: Occupancy,
    /// That of the heap when it began, and how long it took.
    pub age: Duration,
    pub time: Duration,
    /// What they hold counts as alive, and may be about to die.
    pub has_finalizers_due: bool,
}

pub struct Trigger {
    sizing: HeapSizer,
    limit: usize,
    keeps_all_resident: bool,
    /// What the last collection left, and the heap's age at its end.
    last: Occupancy,
    last_ended: Duration,
    /// All that collections have freed, which with what is used is all that has been allocated.
    freed: usize,
    /// All that had been allocated at the last collection.
    allocated_at_last: usize,
    /// The same, when the heap was last found full.
    allocated_when_full: usize,
    /// The room that mutators have taken since then, and given up unused.
    unused: usize,
    /// What could be allocated after the latest last resort. Pins and awkward sizes may leave it little.
    relief_by_sliding: usize,

    allocation_rate: f64,
    /// Live bytes that a collection gets through in a second.
    speed: f64,
    /// The growth since the last collection, as the latest step saw it.
    seen_growth: usize,
    confirmed: Confirmed,
    external: ExternalHistory,
    futility: Futility,
    pub reducer: Reducer,
}

impl Trigger {
    pub fn new(options: &Options, limit: usize, rule: Option<Box<dyn SizingRule>>) -> Trigger {
        let mut trigger = Trigger {
            sizing: HeapSizer::new(options, rule),
            limit,
            keeps_all_resident: options.prefault == Prefault::Upfront
                && options.heap_limit.is_some(),
            last: Occupancy::default(),
            last_ended: Duration::ZERO,
            freed: 0,
            allocated_at_last: 0,
            allocated_when_full: 0,
            unused: 0,
            relief_by_sliding: usize::MAX,

            allocation_rate: FIRST_ALLOCATION_RATE,
            speed: FIRST_SPEED,
            seen_growth: 0,
            confirmed: Confirmed::default(),
            external: ExternalHistory::default(),
            futility: Futility::default(),
            reducer: Reducer::default(),
        };
        trigger.set_goal(0);
        trigger
    }

    pub fn allowance(&self) -> usize {
        self.sizing.goal - self.last.old
    }

    pub fn allocated(&self, now: Occupancy) -> usize {
        self.freed + now.old
    }

    pub fn count_freed(&mut self, bytes: usize) {
        self.freed += bytes;
    }

    pub fn count_unused(&mut self, bytes: usize) {
        self.unused += bytes;
    }

    /// Why a collection is due, if it is. Growth by the `young` bytes does not count.
    pub fn due(&mut self, now: Occupancy, young: usize, external: usize) -> Option<Cause> {
        self.seen_growth = self.growth(now);
        self.reducer.note_allocated(self.allocated(now));
        if self.external.pressure(external, self.last.old) > Pressure::None {
            return Some(Cause::External);
        }
        (self.seen_growth.saturating_sub(young) > self.allowance()).then_some(Cause::HardLimit)
    }

    /// Pages count too, since pinning or fragmentation can add many with little on them.
    fn growth(&self, now: Occupancy) -> usize {
        now.old.saturating_sub(self.last.old).max(now.committed.saturating_sub(self.last.committed))
    }

    pub fn after_collection(&mut self, collected: Collected) {
        let Collected { used_before, after, age, time, has_finalizers_due } = collected;
        let (allocated, freed) = (self.freed + used_before, used_before.saturating_sub(after.old));
        let interval = age.saturating_sub(self.last_ended).as_secs_f64();
        let growth = allocated.saturating_sub(self.allocated_at_last);
        if growth >= MEASURABLE_BYTES && interval > 0.0 {
            self.allocation_rate = self.allocation_rate.midpoint(growth as f64 / interval);
        }
        if after.old >= MEASURABLE_BYTES && !time.is_zero() {
            self.speed = self.speed.midpoint(after.old as f64 / time.as_secs_f64());
        }
        self.freed += freed;
        self.futility.relief += freed;
        self.confirmed.record([self.last.old, after.old], used_before);
        (self.last, self.last_ended, self.allocated_at_last) = (after, age + time, allocated);
        self.reducer.after_cycle(after);
        self.external.after_cycle();
        self.set_goal(if has_finalizers_due { self.confirmed.bytes() } else { after.old });
    }

    fn set_goal(&mut self, lasting: usize) {
        let measured = Measurements {
            live_bytes: lasting,
            limit_bytes: self.limit,
            allocation_rate: self.allocation_rate,
            promotion_rate: self.allocation_rate,
            marking_speed: self.speed,
        };
        self.sizing.set_goal(self.last.old, &measured);
    }

    /// What the last collection left that due finalisers may be all that holds.
    pub fn unconfirmed(&self) -> usize {
        self.last.old.saturating_sub(self.confirmed.bytes())
    }

    /// For a heap that is full with `used` bytes. Tells whether only the last resort is worth trying: if next
    /// to nothing has been allocated since it was last full, or if it `has_dark_matter` and sliding would
    /// give more room for its cost.
    pub fn is_thrashing(&mut self, used: usize, has_dark_matter: bool) -> bool {
        let before = mem::replace(&mut self.allocated_when_full, self.freed + used);
        let relief = self.allocated_when_full.saturating_sub(before) + mem::take(&mut self.unused);
        self.futility.relief = relief;
        if self.futility.has_run_out {
            self.relief_by_sliding = relief;
        }
        let by_sliding = self.relief_by_sliding.min(self.limit.saturating_sub(self.last.old));
        let is_choked = has_dark_matter && relief < by_sliding / SLIDING_COST as usize;
        // A collection of less than the whole heap says nothing about what that would free.
        let is_thrashing =
            (is_choked || self.futility.is_slight(self.limit)) && self.allocated_at_last >= before;
        if !is_thrashing {
            self.futility = Futility::default();
        }
        is_thrashing
    }

    /// Counts a last resort that has found room, and tells whether that was one futile one too many.
    pub fn gives_up(&mut self) -> bool {
        self.futility.gives_up(self.limit)
    }

    /// The collection to make in so much idle `time`, if any.
    pub fn when_idle(&mut self, now: Occupancy, time: Duration) -> Option<Depth> {
        // Whatever has been allocated since the last is feared to be alive, up to as much again.
        let feared = now.old.min(2 * self.last.old + MIN_AHEAD);
        let pause = Duration::from_secs_f64(feared as f64 / self.speed);
        if pause * SLIDING_COST <= time && self.reducer.wants_cycle(now, pause) {
            self.reducer.start_cycle(now);
            return Some(Depth::TIGHTEST);
        }
        let room = self.allowance().min(self.limit.saturating_sub(self.last.old));
        (pause <= time && self.growth(now) > room / 2).then_some(Depth::Full)
    }

    pub fn spares(&self) -> RangeInclusive<usize> {
        if self.keeps_all_resident {
            return 0..=usize::MAX;
        }
        if self.reducer.is_quiet() {
            return 0..=0;
        }
        // Enough for the heap to grow into, and for all that is alive to be copied.
        let most = self.sizing.goal.saturating_add(MIN_AHEAD).saturating_mul(2);
        MIN_AHEAD.min(self.last.committed + self.seen_growth)..=most
    }
}
