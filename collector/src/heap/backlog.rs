//! Keeping finalisers' records, and what they hold, in proportion to the heap.
//!
//! The records of young objects bring on a scavenge, and those of old ones a marking. Allocators are
//! held while the records of dead objects are many, and before a marking or an out-of-memory error
//! that the finalisers could spare.
//!
//! A finaliser may want a lock that the held mutator has. So a wait ends when none has finished for
//! a while, and the finalisers then count as *blocked*, and hold nobody, until they go on.

use std::time::Duration;

use super::{Attached, Collector, Shared};
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::object::Object;
use crate::policy::{Action, record_budget, record_weight};
use crate::stats::{Cause, PauseKind};
use crate::sync::{AtomicUsize, Instant, Mutex, Relaxed, SPIN_TIME, nap};

/// How long one finaliser may take before it counts as blocked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    Routine,
    /// Giving up means an out-of-memory error.
    Desperate,
}

impl Patience {
    fn time(self) -> Duration {
        Duration::from_millis(if self == Patience::Routine { 250 } else { 1000 })
    }
}

/// A held mutator waits for this many finalisers for each that it has added.
const REPAYMENT: u64 = 2;

/// A marking does not wait for this many, so a few slow finalisers stall nobody.
const TOLERATED: u64 = 32;

/// What one mutator has added since its last allocation step.
#[derive(Clone, Copy, Default)]
pub struct NewRecords {
    count: u64,
    young_bytes: usize,
}

#[derive(Default)]
pub struct Backlog {
    /// The records of the objects allocated since the last scavenge, as far as steps have told.
    young_bytes: AtomicUsize,
    /// The last wait that ran out of patience.
    stall: Mutex<Option<Stall>>,
}

#[derive(Clone, Copy)]
struct Stall {
    /// How many finalisers had run, and since when.
    ran: u64,
    since: Instant,
    noticed: Instant,
}

impl Backlog {
    pub fn after_scavenge(&self) {
        self.young_bytes.store(0, Relaxed);
    }
}

impl Shared {
    fn limit_bytes(&self) -> usize {
        self.spaces.arena.limit_pages() * PAGE_BYTES
    }
}

impl Collector {
    /// Has a mutator pay for a new record as for allocation, at its next.
    pub(super) fn count_record(&self, mutator: &Attached, object: Object, bytes: usize) {
        self.records.count_one(bytes);
        let is_young = self.spaces.arena.kinds().of(object.address()).is_young();
        mutator.records.update(|NewRecords { count, young_bytes }| NewRecords {
            count: count + 1,
            young_bytes: young_bytes + if is_young { bytes } else { 0 },
        });
        mutator.debt.update(|debt| debt + bytes / WORD_BYTES);
        if mutator.owes_step() {
            mutator.divert();
        }
    }

    /// What the records of old objects that are not known to be dead count as, in external memory.
    pub(super) fn record_weight(&self) -> usize {
        let elsewhere = self.backlog.young_bytes.load(Relaxed) + self.backlog_bytes();
        record_weight(self.records.bytes().saturating_sub(elsewhere), self.limit_bytes())
    }

    fn backlog_bytes(&self) -> usize {
        self.finalizers.backlog() as usize * self.records.mean_bytes()
    }

    /// In an allocation step. Tells whether the young objects' records call for a scavenge.
    pub(super) fn pace_records(&self, mutator: &Attached) -> bool {
        let NewRecords { count, young_bytes } = mutator.records.take();
        if count == 0 {
            return false;
        }
        let budget = record_budget(self.limit_bytes());
        self.backlog.young_bytes.fetch_add(young_bytes, Relaxed);
        if self.backlog_bytes() > budget {
            self.await_finalizers(self.finalizers.ran() + REPAYMENT * count, Patience::Routine);
        }
        self.backlog.young_bytes.load(Relaxed) >= budget
    }

    /// A marking would take what due finalisers hold to be alive, and the heap would grow by it.
    /// Tells whether the mutator was held.
    pub(super) fn await_finalizers_before(&self, action: Action, cause: Cause) -> bool {
        let tolerated = match action {
            _ if cause == Cause::External => 0,
            Action::Start | Action::Full => TOLERATED,
            _ => return false,
        };
        self.await_finalizers(self.finalizers.found().saturating_sub(tolerated), Patience::Routine)
    }

    /// Holds a mutator until so many finalisers have run in all, or none is due, or one blocks.
    /// Tells whether it was held, in which case pauses may have come and gone.
    fn await_finalizers(&self, ran: u64, patience: Patience) -> bool {
        let (finalizers, start) = (&self.finalizers, Instant::now());
        let goal = ran.min(finalizers.found());
        let mut latest = (finalizers.ran(), start);
        if latest.0 >= goal || finalizers.is_this_thread() {
            return false;
        }
        if let Some(stall) = *self.backlog.stall.lock() {
            if stall.ran == latest.0 {
                latest.1 = stall.since;
            }
            // One that wants the mutator's lock goes on whenever a wait has been given up.
            let is_resting =
                patience == Patience::Routine && stall.noticed.elapsed() < patience.time();
            if is_resting || latest.1.elapsed() >= patience.time() {
                return false;
            }
        }
        self.parked(|| {
            while latest.0 < goal {
                nap(SPIN_TIME);
                let (ran, now) = (finalizers.ran(), Instant::now());
                if ran > latest.0 {
                    latest = (ran, now);
                } else if now - latest.1 >= patience.time() {
                    *self.backlog.stall.lock() = Some(Stall { ran, since: latest.1, noticed: now });
                    break;
                }
            }
        });
        self.recorder.hold(PauseKind::Finalizers, None, start, start.elapsed());
        true
    }

    /// Repeats a full collection that has not `succeeded`, for as long as the finalisers that each
    /// makes due let go of something. Tells the last outcome.
    pub(super) fn collect_through_finalizers<R>(
        &self,
        patience: Patience,
        mut collect: impl FnMut() -> R,
        succeeded: impl Fn(&R) -> bool,
    ) -> R {
        /// A finaliser may also allocate, or add another for ever.
        const MOST_FRUITLESS: u32 = 3;
        let (mut least_live, mut fruitless) = (usize::MAX, 0);
        loop {
            let (ran, outcome) = (self.finalizers.ran(), collect());
            if succeeded(&outcome) {
                return outcome;
            }
            let live = self.recorder.live_bytes();
            fruitless = if live < least_live { 0 } else { fruitless + 1 };
            least_live = least_live.min(live);
            self.await_finalizers(u64::MAX, patience);
            if self.finalizers.ran() == ran || fruitless == MOST_FRUITLESS {
                return outcome;
            }
        }
    }
}
