//! How much of the limit the program's objects cannot use.
//!
//! That depends on their sizes, so it is measured and not computed. Holes are waste in two ways:
//!
//! - Allocators have been through them and left them. That shows as it happens.
//! - Allocators have passed them over: they use holes first, and yet have taken fresh pages after the
//!   sweep, or run out of room. That shows only once the other holes are used up, so the same share
//!   of the heap is expected in the next cycle, and a little less in each that does not confirm it.
//!
//! Fresh pages are expected to be filled as well as the latest were.

use super::{Occupancy, Policy};
use crate::memory::PAGE_BYTES;

/// Allocators are in the middle of a few pages, which look like waste. So a verdict takes this much
/// growth.
const EVIDENCE_BYTES: usize = 8 * PAGE_BYTES;

/// What a cycle leaves of the share that was passed over.
const DECAY: f64 = 15.0 / 16.0;

const MOST_FRESH_WASTE: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Waste {
    /// Shares of the committed memory, and of a fresh page.
    passed_over: f64,
    fresh: f64,
    /// Bytes, in this cycle.
    left_behind: usize,
    /// The heap at the last verdict, unless a sweep has changed it since.
    since: Option<Occupancy>,
    pub is_sweeping: bool,
}

impl Waste {
    pub fn after_cycle(&mut self) {
        let (passed_over, fresh) = (self.passed_over * DECAY, self.fresh);
        *self = Waste { passed_over, fresh, is_sweeping: true, ..Waste::default() };
    }

    pub fn observe(&mut self, now: Occupancy) {
        if self.is_sweeping {
            return;
        }
        self.left_behind = now.left_behind.saturating_sub(PAGE_BYTES);
        let since = *self.since.get_or_insert(now);
        let pages = |heap: Occupancy| heap.committed.saturating_sub(heap.survivors);
        let growth = now.old.saturating_sub(since.old);
        let new_pages = pages(now).saturating_sub(pages(since));
        if growth.max(new_pages) < EVIDENCE_BYTES {
            return;
        }
        self.since = Some(now);
        if 2 * new_pages > growth {
            self.passed_over = now.share_of_holes();
            let filled = (growth + PAGE_BYTES / 2) as f64 / new_pages as f64;
            self.fresh = self.fresh.midpoint((1.0 - filled).clamp(0.0, MOST_FRESH_WASTE));
        } else {
            self.passed_over = self.passed_over.min(now.share_of_holes());
        }
    }
}

impl Occupancy {
    fn share_of_holes(&self) -> f64 {
        self.holes().saturating_sub(2 * PAGE_BYTES) as f64 / self.committed.max(1) as f64
    }
}

impl Policy {
    /// Before a last resort for an object that any hole of its size would have taken.
    pub fn found_no_hole(&mut self) {
        self.waste.passed_over = self.now.share_of_holes();
    }

    /// What the limit has room for, in old objects of the recent sizes.
    pub(super) fn capacity(&self) -> usize {
        let (committed, waste) = (self.now.committed, &self.waste);
        let passed_over = (waste.passed_over * committed as f64) as usize;
        let in_holes = passed_over.max(waste.left_behind).min(self.now.holes());
        let in_fresh = (waste.fresh * self.limit.saturating_sub(committed) as f64) as usize;
        self.limit.saturating_sub(in_holes + in_fresh)
    }
}
