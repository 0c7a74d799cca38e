//! The pauses of a major collection.
//!
//! ```text
//!             start                        finish
//!   swept ─────────────────────► marking ─────────────────────► sweeping ──► swept
//!           barrier on;           ▲   │     promote all; drain;
//!           scavenge              └───┘     clear weak; compact
//!                              gives up
//! ```
//!
//! `full` goes all the way round in one pause. It abandons a running marking first, since that may
//! have marked objects that have died since.

use std::time::Duration;

use super::policy::CycleSample;
use super::{Generational, barrier, compaction, minor, occupancy};
use crate::memory::WORD_BYTES;
use crate::runtime::embedder::backlog;
use crate::runtime::{Depth, Pause, RootSet};
use crate::stats::{Activity, Cause, PauseKind, WorkerStats};
use crate::sync::{Instant, ledger};
use crate::trace::scavenge::Promotion;
use crate::verify::Marks;

/// Marking must be off.
pub fn start(plan: &Generational, pause: &mut Pause<'_>) {
    let _phase = ledger::serial("beginning the marking");
    pause.event.kind = PauseKind::StartMarking;
    pause.verify(Marks::Clear);
    pause.finish_sweeping();
    compaction::nominate(plan, pause);

    let start = Instant::now();
    turn_marking_on(pause);
    let sweeping = minor::scavenge_by_age(plan, pause);
    shade_first_roots(pause);
    plan.policy.lock().start_cycle(pause.heap.recorder.marking_time());
    pause.account_marking(start, sweeping);
    pause.verify(Marks::Partial);
}

/// Marking must be on. With a `patience`, the pause gives up after that long, and marking goes on.
pub fn finish(plan: &Generational, pause: &mut Pause<'_>, patience: Option<Duration>) {
    let _phase = ledger::serial("ending the marking");
    pause.verify(Marks::Partial);
    let start = Instant::now();
    let sweeping = minor::scavenge(plan, pause, Promotion::ALL);
    // However long the scavenge took, a short marking is worth waiting for.
    let deadline = patience.map(|time| (pause.requested + time).max(Instant::now() + time / 4));
    if pause.drain(deadline) && pause.mark_through_foreign(deadline) {
        pause.event.kind = PauseKind::FinishMarking;
        let freed_shapes = pause.end_marking();
        pause.account_marking(start, sweeping);
        pause.verify(Marks::Complete);
        end(plan, pause, None, freed_shapes);
    } else {
        pause.event.kind = PauseKind::ResumeMarking;
        plan.policy.lock().final_pause_gave_up();
        pause.account_marking(start, sweeping);
        pause.verify(Marks::Partial);
    }
}

/// If it must free some bytes in a row, it has no budget to evacuate under.
pub fn full(plan: &Generational, pause: &mut Pause<'_>, depth: Depth) {
    let _phase = ledger::serial("beginning the marking");
    let heap = pause.heap;
    pause.event.kind = PauseKind::Full;
    pause.verify_between_collections();
    pause.finish_sweeping();

    let start = Instant::now();
    if heap.spaces.marking.is_on() {
        pause.flush_live_words();
        heap.marking.abandon(&heap.spaces);
    }
    let mut other_work = minor::scavenge(plan, pause, Promotion::ALL);
    if depth == Depth::Full {
        other_work += compaction::nominate(plan, pause);
    }
    turn_marking_on(pause);
    plan.policy.lock().start_cycle(heap.recorder.marking_time());
    // The scavenge has settled all the others.
    pause.mark_from(&RootSet::unlisted(heap, &pause.world));
    pause.mark_through_foreign(None);
    let freed_shapes = pause.end_marking();
    pause.account_marking(start, other_work);
    pause.verify(Marks::Exact);
    end(plan, pause, depth.needed(), freed_shapes);
}

fn turn_marking_on(pause: &Pause<'_>) {
    pause.heap.spaces.shapes.watch();
    pause.begin_marking_settled_roots();
}

/// Gives markers something to start from, and leaves them the other settled roots. But a deletion
/// barrier relies on a snapshot of them all.
fn shade_first_roots(pause: &Pause<'_>) {
    let heap = pause.heap;
    let shade = |visits: &mut u64| heap.marking.shade_roots(&heap.spaces, visits);
    if barrier::sees_deletions(heap) {
        return heap.visit_batches(Activity::Mark, &shade);
    }
    let mut stats = WorkerStats::default();
    shade(&mut stats.root_visits);
    heap.recorder.worker(0, stats);
}

/// Compacts, turns the barrier off, and hands over to sweeping.
fn end(plan: &Generational, pause: &mut Pause<'_>, needed: Option<usize>, freed_shapes: bool) {
    let _phase = ledger::serial("policy");
    let heap = pause.heap;
    compaction::compact(plan, pause, needed);
    if let Some(cards) = heap.spaces.remembered.cards() {
        let start = Instant::now();
        cards.keep_marked(&heap.spaces.arena);
        pause.account_marking(start, Duration::ZERO);
    }
    let sample = CycleSample {
        marked: heap.marking.take_marked_words() * WORD_BYTES,
        marking_time: heap.recorder.marking_time(),
        has_finalizers_due: heap.finalizers.backlog() > 0,
    };
    let usual = [Cause::SoftLimit, Cause::HardLimit, Cause::Marked];
    pause.begin_sweeping(pause.care(plan.sweeps_approximately && !freed_shapes, &usual));
    let occupancy = occupancy::now(heap);
    pause.borrowed.contain(|| plan.policy.lock().after_cycle(sample, occupancy));
    if sample.has_finalizers_due {
        let unconfirmed = plan.policy.lock().unconfirmed();
        backlog::hurry(heap, unconfirmed);
    }
    plan.open_nursery(&heap.spaces, &heap.recorder, &plan.policy.lock());
    pause.verify(Marks::Clear);
}
