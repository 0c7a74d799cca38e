//! Compaction's place in the cycle: nominating candidates at its start, and moving at its end.

use std::cell::LazyCell;
use std::time::Duration;

use super::{Generational, occupancy};
use crate::memory::WORD_BYTES;
use crate::options::Compaction;
use crate::runtime::Pause;
use crate::sync::{Instant, ledger};
use crate::trace::compact::{self, Moved};

/// Tells how long it took, which it has accounted for.
pub fn nominate(plan: &Generational, pause: &Pause<'_>) -> Duration {
    let _phase = ledger::serial("choosing pages to evacuate");
    let (heap, start) = (pause.heap, Instant::now());
    let Some(selection) = plan.policy.lock().selection(pause.event.cause) else {
        return Duration::ZERO;
    };
    compact::nominate(&heap.spaces, selection, &heap.handles.pins.pages());
    pause.account_compaction(start)
}

/// `needed` is the bytes in a row that the collection must free, if it can.
pub fn compact(plan: &Generational, pause: &mut Pause<'_>, needed: Option<usize>) {
    let _phase = ledger::serial("compacting");
    let (heap, start) = (pause.heap, Instant::now());
    let may_move = needed.is_some()
        || heap.spaces.candidates.any()
        || heap.options.compaction == Compaction::Sliding;
    if let Some(cards) = heap.spaces.remembered.cards().filter(|_| may_move) {
        cards.forget_starts(&heap.spaces.arena);
    }
    let may_relocate = needed.filter(|_| heap.options.compaction != Compaction::Off);
    if may_relocate.is_some() {
        heap.spaces.large.free_white(&heap.spaces.arena);
    }
    let should_slide = plan.policy.lock().should_slide(occupancy::as_marked(heap), needed);
    let mut moved = Moved::default();
    if !should_slide && heap.spaces.candidates.any() {
        let budget = plan.policy.lock().compaction_budget(pause.event.cause);
        moved = pause.evacuate_candidates(budget / WORD_BYTES);
        plan.policy.lock().after_evacuation(moved.words * WORD_BYTES, start.elapsed());
    }
    let pinned = LazyCell::new(|| heap.handles.pins.pages());
    heap.spaces.young.gaps.forget(&heap.spaces.arena, |page| pinned.contains(&page));
    if should_slide {
        moved += pause.slide();
    }
    if let Some(needed) = may_relocate {
        moved += pause.relocate(needed);
    }
    if moved.words > 0 || should_slide {
        pause.count_compacted(moved.words);
        pause.account_compaction(start);
    }
}
