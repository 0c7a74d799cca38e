//! The pacer: when a marking starts and ends, and how much of it mutators do.
//!
//! Its clock is the growth of the old space. A marking should start while the *headroom* below the
//! goal still covers the growth expected during it, and should get through its work as fast as it
//! uses up that headroom. A mutator that finds it behind marks in proportion to what it allocated.
//!
//! The pauses that start and finish a marking both scavenge, so a *convenient* point for them is
//! just after a scavenge, when the young generation is nearly empty.

use std::time::Duration;

use super::{Action, MIB, Phase, Policy, Pressure, Progress, SLACK, SQUEEZE};
use crate::memory::PAGE_BYTES;
use crate::options::Marking;
use crate::stats::Cause;

/// A marking starts early by this share of the growth expected during it. An early start shortens
/// every cycle, so it may take only the second share of what else a cycle has to grow by.
const MARGIN: f64 = 0.5;
const MAX_WASTE: f64 = 0.125;

/// An incremental step marks as many bytes for each one allocated as take this multiple of the
/// program's own time, within these bounds. It marks more only if the marking is late.
const INCREMENTAL_LOAD: f64 = 0.5;
const MIN_RATIO: f64 = 1.5;
const MAX_RATIO: f64 = 4.0;

/// The share of its headroom by which background marking may lag at first, before mutators assist.
/// The tolerance falls to none as the headroom is used.
const GRACE: f64 = 0.125;

/// A marking that is out of headroom plans as if it still had this share.
const LAST_SHARE: f64 = 1.0 / 64.0;

/// A nursery no fuller than this is convenient. It covers each scavenge's first allocation steps.
const CONVENIENT_BYTES: usize = MIB / 4;

/// After this many final pauses have given up, the next runs to the end.
const MAX_GIVE_UPS: u32 = 3;

/// An object of over this fraction of the limit leaves the pacer too few steps to end a marking in.
const BULKY: usize = 256;

/// Pages that a step sweeps when a marking is waiting for the sweep to end.
const STEP_PAGES: usize = 8;


/// The running marking, or the last.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cycle {
    pub old_at_start: usize,
    committed_at_start: usize,
    pub marking_time_before: Duration,
    expected_work: usize,
    /// The growth that the marking may take.
    allowance: usize,
    /// Markers have run dry, so what is left is what mutators have uncovered since.
    pub has_drained: bool,
    /// They did so once, far too soon to be believed.
    has_drained_early: bool,
    give_ups: u32,
}

impl Cycle {
    /// Running dry is reported only once, so every report must pass through here. Markers that come
    /// late may find only black objects, with all the rest behind what a mutator has yet to publish.
    pub fn observe(&mut self, progress: Progress) {
        if let Phase::Marking { drained: true, marked, .. } = progress.phase {
            self.has_drained |= self.has_drained_early || marked >= self.expected_work / 2;
            self.has_drained_early = true;
        }
    }
}

impl Policy {
    pub fn start_cycle(&mut self, marking_time_before: Duration) {
        self.cycle = Cycle {
            old_at_start: self.now.old,
            committed_at_start: self.now.committed,
            marking_time_before,
            expected_work: self.expected_work(),
            // One that starts late borrows from the young generation's room.
            allowance: self.headroom().max(self.nursery() / 2).max(1),
            has_drained: false,
            has_drained_early: false,
            give_ups: 0,
        };
    }

    pub fn final_pause_gave_up(&mut self) {
        self.cycle.has_drained = false;
        self.cycle.give_ups += 1;
    }

    /// What a mutator that has `allocated` since its last step is to do, and why.
    pub fn on_allocation(
        &mut self,
        progress: Progress,
        allocated: usize,
    ) -> Option<(Action, Cause)> {
        self.reducer.note_allocated(self.idle.allocated(progress));
        self.waste.is_sweeping = progress.phase == Phase::Sweeping;
        let external = self.external.pressure(progress.external, self.live);
        // A large object can fill more than that in one step, and external memory fills nothing.
        let convenient = progress.nursery.saturating_sub(allocated) <= CONVENIENT_BYTES
            || external > Pressure::None;
        let Phase::Marking { marked, drained, bailed_out } = progress.phase else {
            return self.before_marking(progress, external, convenient);
        };
        self.cycle.observe(progress);
        if self.cycle.has_drained && convenient {
            return Some((self.finish(self.pause_target), Cause::Marked));
        }
        // A marker that the system does not run may be holding all the work. A pause takes it back.
        if self.cycle.give_ups == 0 && self.is_into_slack() && convenient {
            return Some((self.finish(self.pause_target), Cause::HardLimit));
        }
        if self.has_overrun() && convenient {
            return Some((Action::Finish { patience: None }, Cause::LastResort));
        }
        if external == Pressure::Hard {
            return Some((Action::Finish { patience: None }, Cause::External));
        }
        let ratio = match self.marking_ratio(marked, progress.nursery, bailed_out) {
            _ if drained => return None,
            ratio if external == Pressure::Soft => ratio.unwrap_or(0.0).max(MAX_RATIO),
            ratio => ratio?,
        };
        let bytes = (allocated as f64 * ratio) as usize;
        Some((Action::Mark { bytes, time: self.pause_target / 2 }, Cause::Allocation))
    }

    /// Whether allocating so many bytes at once, with the whole `nursery` promoted, would leave no room
    /// for a cycle to end in, and a cycle could help.
    pub fn is_too_bulky(&self, bytes: usize, nursery: usize) -> bool {
        let free = self.capacity().saturating_sub(self.live);
        let growth = self.now.old.saturating_sub(self.live) + nursery;
        // No hole is as big as two pages.
        let lacks_pages =
            bytes > self.limit.saturating_sub(self.now.committed + nursery).max(2 * PAGE_BYTES);
        let lacks_room = growth + bytes + free / SLACK > free;
        (self.limit / BULKY..=free).contains(&bytes) && growth > 0 && (lacks_room || lacks_pages)
    }

    /// What a mutator is to do before such an allocation: all the steps that it would have done while
    /// allocating the bytes piecemeal.
    pub fn hurry(&mut self, progress: Progress) -> (Action, Cause) {
        self.cycle.observe(progress);
        let time = self.pause_target / 2;
        match progress.phase {
            _ if self.marking == Marking::StopTheWorld => (Action::Full, Cause::HardLimit),
            Phase::Sweeping => (Action::Sweep { pages: usize::MAX, time }, Cause::HardLimit),
            Phase::Swept => (Action::Start, Cause::HardLimit),
            _ if self.cycle.has_drained => (self.finish(self.pause_target), Cause::Marked),
            Phase::Marking { .. } => (Action::Mark { bytes: usize::MAX, time }, Cause::Allocation),
        }
    }

    /// A mutator in a hurry has found nothing to mark. The final pause will show whether that is all.
    pub fn found_no_work(&mut self) {
        self.cycle.has_drained = true;
    }

    fn before_marking(
        &self,
        progress: Progress,
        external: Pressure,
        convenient: bool,
    ) -> Option<(Action, Cause)> {
        let (pressure, cause) = match (self.pressure(progress.nursery, 1.0), external) {
            // What the holes are worth shows only once the sweep is over.
            (Pressure::None, Pressure::None) if self.waste.is_sweeping && self.is_half_full() => {
                let sweep = Action::Sweep { pages: STEP_PAGES, time: self.pause_target / 2 };
                return Some((sweep, Cause::Allocation));
            }
            (Pressure::None, Pressure::None) => return None,
            (Pressure::None, _) => (external, Cause::External),
            (Pressure::Soft, _) => (Pressure::Soft, Cause::SoftLimit),
            (Pressure::Hard, _) => (Pressure::Hard, Cause::HardLimit),
        };
        let time = self.pause_target / 2;
        let action = match (self.marking, progress.phase, pressure) {
            (Marking::StopTheWorld, ..) => convenient.then_some(Action::Full)?,
            (_, Phase::Sweeping, Pressure::Hard) => Action::Sweep { pages: usize::MAX, time },
            (_, Phase::Sweeping, _) => Action::Sweep { pages: STEP_PAGES, time },
            _ => (convenient || pressure == Pressure::Hard).then_some(Action::Start)?,
        };
        Some((action, cause))
    }

    /// `eagerness` stretches the soft limit, for when collecting is cheap.
    pub(super) fn pressure(&self, allocated: usize, eagerness: f64) -> Pressure {
        // Nothing has been promoted, so a collection would find what the last one did.
        if self.now.old == self.live {
            return Pressure::None;
        }
        let (work, promotion) = (self.expected_work() as f64, self.rates.promotion);
        let allocation_while_marking = match self.marking {
            Marking::Concurrent => self.rates.allocation * work / self.rates.marking,
            Marking::Incremental => work / self.incremental_ratio(),
            Marking::StopTheWorld => 0.0,
        };
        let needed = promotion * allocation_while_marking;
        let headroom = self.headroom() as f64;
        let cycle = headroom + self.now.old.saturating_sub(self.live) as f64;
        let margin = (MARGIN * needed).min(MAX_WASTE * (cycle - needed));
        if headroom - promotion * allocated as f64 <= needed {
            Pressure::Hard
        } else if headroom <= eagerness * (needed + margin + promotion * self.nursery() as f64) {
            Pressure::Soft
        } else {
            Pressure::None
        }
    }

    fn incremental_ratio(&self) -> f64 {
        (INCREMENTAL_LOAD * self.rates.marking / self.rates.allocation).clamp(MIN_RATIO, MAX_RATIO)
    }

    pub(super) fn expected_work(&self) -> usize {
        let growth = self.now.old.saturating_sub(self.live) as f64;
        (self.last_marked + (growth * self.growth_survival) as usize).min(self.now.old)
    }

    pub(super) fn finish(&self, patience: Duration) -> Action {
        Action::Finish { patience: (self.cycle.give_ups < MAX_GIVE_UPS).then_some(patience) }
    }

    /// Whether half of the room that the last cycle left has been used.
    fn is_half_full(&self) -> bool {
        self.now.old > self.live.midpoint(self.capacity()).max(self.live)
    }

    /// Whether a marking has used up its headroom, and some of the room that the goal leaves free.
    fn is_into_slack(&self) -> bool {
        let [free, left] = [self.live, self.now.old].map(|old| self.capacity().saturating_sub(old));
        let has_grown = self.now.old > self.cycle.old_at_start;
        has_grown && (left < free / SLACK / 4 * 3 || self.is_squeezed(2 * SQUEEZE))
    }

    /// Whether the heap has grown so far past its goal that the program cannot be let go on.
    fn has_overrun(&self) -> bool {
        let Cycle { old_at_start, committed_at_start, allowance, .. } = self.cycle;
        let tolerated = (old_at_start / 2).max(32 * MIB) + self.sizer.wanted();
        let growth = self.now.old.saturating_sub(old_at_start);
        // Pinning can add many pages with little on them.
        let pages = self.now.committed.saturating_sub(committed_at_start + self.now.survivors);
        growth > 0 && (self.is_squeezed(4 * SQUEEZE) || growth.max(pages) > allowance + tolerated)
    }

    /// The bytes to mark for each one allocated, if mutators are to mark at all.
    fn marking_ratio(&self, marked: usize, allocated: usize, bailed_out: bool) -> Option<f64> {
        let Cycle { old_at_start, expected_work, allowance, .. } = self.cycle;
        // Past the estimate, assume the worst: that everything was alive.
        let work = if marked < expected_work { expected_work } else { old_at_start.max(marked) };
        let (work, marked, allowance) = (work as f64, marked as f64, allowance as f64);
        let promotion = self.rates.promotion;
        let growth =
            self.now.old.saturating_sub(old_at_start) as f64 + promotion * allocated as f64;
        let on_time =
            promotion * (work - marked) / (allowance - growth).max(allowance * LAST_SHARE);
        let behind = marked < work * (growth / allowance - GRACE) / (1.0 - GRACE);
        if self.marking == Marking::Incremental || bailed_out {
            Some(on_time.max(self.incremental_ratio()))
        } else {
            behind.then_some(on_time)
        }
    }
}
