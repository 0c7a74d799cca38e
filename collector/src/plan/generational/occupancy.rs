//! How full the heap is, for the policy.

use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::policy::Occupancy;
use crate::runtime::Runtime;

pub fn now(heap: &Runtime) -> Occupancy {
    let spaces = &heap.spaces;
    let pages = heap.sweeper.pages_when_swept(spaces) * PAGE_BYTES;
    // The gaps of pinned pages are as good as free pages.
    let committed = pages.saturating_sub(spaces.young.gaps.words() * WORD_BYTES);
    let old = spaces.old_bytes(spaces.old.used_words());
    let survivors = spaces.young.budget.used_words() * WORD_BYTES;
    let on_offer = (spaces.old.stocked_words() + spaces.large.hole_words()) * WORD_BYTES;
    let left_behind = committed.saturating_sub(old + survivors + on_offer);
    Occupancy { committed, old, survivors, left_behind }
}

/// What a sweep would leave, once a marking has ended.
pub fn as_marked(heap: &Runtime) -> Occupancy {
    let (spaces, live) = (&heap.spaces, heap.spaces.marking.live());
    let dead = spaces.old.dead_pages(live.pages);
    let pages = spaces.arena.committed_pages().saturating_sub(dead);
    Occupancy {
        committed: pages * PAGE_BYTES,
        old: spaces.old_bytes(live.words),
        ..Occupancy::default()
    }
}
