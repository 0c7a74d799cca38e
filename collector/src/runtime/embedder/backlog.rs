//! Keeping finalisers' records, and what they hold, in proportion to the heap.
//!
//! The records of young objects bring on a scavenge, and those of old ones a marking. While the
//! finalisers are *behind*, the mutators that add records are held to a fraction of the rate at which
//! they run. An allocation that fails waits for them all, and tries again.
//!
//! A finaliser may want a lock that the held mutator has. So a wait ends when none has finished for
//! a while, and the finalisers then count as *blocked*, and hold nobody, until they go on.

use std::time::Duration;

use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::object::Object;
use crate::policy::{record_budget, record_weight};
use crate::runtime::{Attached, Collector};
use crate::stats::PauseKind;
use crate::sync::{AtomicUsize, Instant, Mutex, Relaxed, SPIN_TIME, lock, nap};

/// So many finalisers must run for each record that is added while they are behind.
const REPAYMENT: u64 = 4;

/// How long one finaliser may take before it counts as blocked.
const PATIENCE: Duration = Duration::from_millis(250);

/// The same, when giving up means an out-of-memory error.
const LAST_PATIENCE: Duration = Duration::from_secs(1);

/// After a wait has been given up, nobody is held for [`PATIENCE`]. That doubles with each such wait in
/// a row, so many times.
const MOST_DOUBLINGS: u32 = 4;

/// Repeated full collections end after so many in a row that free too little. A finaliser may
/// allocate, or add another for ever.
const MOST_FRUITLESS: u32 = 3;

/// Why a mutator waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    Routine,
    /// It has no room to allocate.
    Desperate,
}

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
    ledger: Mutex<Ledger, lock::Finalizers>,
}

/// The counts are of all the finalisers that have ever run.
#[derive(Default)]
struct Ledger {
    /// They are behind until so many have, since those may hold much of the heap.
    overdue: u64,
    /// So many must have, for the records that have been added.
    owed: u64,
    /// The last wait, if it was given up.
    stall: Option<Stall>,
}

#[derive(Clone, Copy)]
struct Stall {
    /// How many had run, and since when.
    ran: u64,
    since: Instant,
    noticed: Instant,
    doublings: u32,
}

impl Backlog {
    pub fn after_scavenge(&self) {
        self.young_bytes.store(0, Relaxed);
    }
}

/// Has a mutator pay for a new record as for allocation, at its next.
pub fn count_record(heap: &Collector, mutator: &Attached, object: Object, bytes: usize) {
    heap.embedder.records.count_one(bytes);
    let is_young = heap.spaces.arena.kinds().of(object.address()).is_young();
    mutator.records.update(|NewRecords { count, young_bytes }| NewRecords {
        count: count + 1,
        young_bytes: young_bytes + if is_young { bytes } else { 0 },
    });
    mutator.charge(bytes / WORD_BYTES);
    if mutator.owes_step() {
        mutator.divert();
    }
}

/// What the records of old objects that are not known to be dead count as, in external memory.
pub fn weight(heap: &Collector) -> usize {
    let bytes = heap.embedder.records.bytes();
    if bytes == 0 {
        return 0;
    }
    let elsewhere = heap.embedder.backlog.young_bytes.load(Relaxed) + backlog_bytes(heap);
    record_weight(bytes.saturating_sub(elsewhere), heap.spaces.arena.limit_bytes())
}

fn backlog_bytes(heap: &Collector) -> usize {
    heap.finalizers.backlog() as usize * heap.embedder.records.mean_bytes()
}

/// At the end of a marking that leaves finalisers due. If they may hold much, they must have run
/// before the heap has grown by as much again. They may be all that holds `unconfirmed` bytes of it.
pub fn hurry(heap: &Collector, unconfirmed: usize) {
    let at_stake = unconfirmed.saturating_add(heap.embedder.external.bytes());
    if at_stake >= 2 * record_budget(heap.spaces.arena.limit_bytes()) {
        let mut ledger = heap.embedder.backlog.ledger.lock();
        (ledger.overdue, ledger.owed) = (heap.finalizers.found(), heap.finalizers.ran());
    }
}

/// In an allocation step. Tells whether the young objects' records call for a scavenge.
pub fn pace(heap: &Collector, mutator: &Attached) -> bool {
    let NewRecords { count, young_bytes } = mutator.records.take();
    if count == 0 {
        return false;
    }
    let (budget, ran) = (record_budget(heap.spaces.arena.limit_bytes()), heap.finalizers.ran());
    heap.embedder.backlog.young_bytes.fetch_add(young_bytes, Relaxed);
    let mut ledger = heap.embedder.backlog.ledger.lock();
    let is_behind = ran < ledger.overdue || backlog_bytes(heap) > budget;
    let owed = if is_behind { ledger.owed + REPAYMENT * count } else { ran };
    ledger.owed = owed;
    drop(ledger);
    if !await_finalizers(heap, owed, Urgency::Routine) {
        heap.embedder.backlog.ledger.lock().owed = ran;
    }
    heap.embedder.backlog.young_bytes.load(Relaxed) >= budget
}

/// Holds a mutator until so many finalisers have run in all, or all that are due. `false` if they
/// are blocked.
fn await_finalizers(heap: &Collector, ran: u64, urgency: Urgency) -> bool {
    let finalizers = &heap.finalizers;
    let goal = ran.min(finalizers.found());
    if finalizers.ran() >= goal || finalizers.is_this_thread() {
        return true;
    }
    let (start, stall) = (Instant::now(), heap.embedder.backlog.ledger.lock().stall);
    let patience = if urgency == Urgency::Routine { PATIENCE } else { LAST_PATIENCE };
    let mut ran = finalizers.ran();
    let mut since = stall.filter(|stall| stall.ran == ran).map_or(start, |stall| stall.since);
    // Finalisers that want the mutator's lock go on whenever a wait has been given up.
    let is_resting = |it: Stall| it.noticed.elapsed() < PATIENCE * (1 << it.doublings);
    if since.elapsed() >= patience || urgency == Urgency::Routine && stall.is_some_and(is_resting) {
        return false;
    }
    heap.parked(|| {
        while ran < goal && since.elapsed() < patience {
            nap(SPIN_TIME);
            if finalizers.ran() > ran {
                (ran, since) = (finalizers.ran(), Instant::now());
            }
        }
    });
    heap.recorder.hold(PauseKind::Finalizers, None, start, start.elapsed());
    let doublings = stall.map_or(0, |stall| (stall.doublings + 1).min(MOST_DOUBLINGS));
    let stall = Stall { ran, since, noticed: Instant::now(), doublings };
    heap.embedder.backlog.ledger.lock().stall = (ran < goal).then_some(stall);
    ran >= goal
}

/// Repeats a full collection that has not `succeeded`, for as long as the finalisers that each
/// makes due let go of something: a page, unless it is desperate. Tells the last outcome.
pub fn collect_through_finalizers<R>(
    heap: &Collector,
    urgency: Urgency,
    mut collect: impl FnMut() -> R,
    succeeded: impl Fn(&R) -> bool,
) -> R {
    let fruit = if urgency == Urgency::Routine { PAGE_BYTES } else { 1 };
    let (mut least_live, mut fruitless) = (usize::MAX, 0);
    loop {
        let (ran, outcome) = (heap.finalizers.ran(), collect());
        if succeeded(&outcome) {
            return outcome;
        }
        let live = heap.recorder.live_bytes();
        fruitless = if live + fruit <= least_live { 0 } else { fruitless + 1 };
        least_live = least_live.min(live);
        await_finalizers(heap, u64::MAX, urgency);
        if heap.finalizers.ran() == ran || fruitless == MOST_FRUITLESS {
            return outcome;
        }
    }
}
