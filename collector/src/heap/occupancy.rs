//! How full the heap is, for the policy and the statistics.

use super::Shared;
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::policy::Occupancy;

impl Shared {
    pub(super) fn used_bytes(&self) -> usize {
        self.old_bytes(self.spaces.old.used_words()) + self.spaces.young.used_words() * WORD_BYTES
    }

    /// The old generation's `words`, with the read-only space.
    fn old_bytes(&self, words: usize) -> usize {
        words * WORD_BYTES + self.spaces.read_only_pages() * PAGE_BYTES
    }

    pub(super) fn occupancy(&self) -> Occupancy {
        let spaces = &self.spaces;
        let pages = self.sweeper.pages_when_swept(spaces) * PAGE_BYTES;
        // The gaps of pinned pages are as good as free pages.
        let committed = pages.saturating_sub(spaces.young.gaps.words() * WORD_BYTES);
        let old = self.old_bytes(spaces.old.used_words());
        let survivors = spaces.young.used_words() * WORD_BYTES;
        let on_offer = (spaces.old.stocked_words() + spaces.large.hole_words()) * WORD_BYTES;
        let left_behind = committed.saturating_sub(old + survivors + on_offer);
        Occupancy { committed, old, survivors, left_behind }
    }

    /// What a sweep would leave, once a marking has ended.
    pub(super) fn occupancy_as_marked(&self) -> Occupancy {
        let (spaces, live) = (&self.spaces, self.spaces.marking.live());
        let dead = spaces.old.dead_pages(live.pages);
        let pages = spaces.arena.committed_pages().saturating_sub(dead);
        Occupancy {
            committed: pages * PAGE_BYTES,
            old: self.old_bytes(live.words),
            ..Occupancy::default()
        }
    }
}
