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

use super::tuning::waste::*;
use crate::policy::Occupancy;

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
        self.left_behind = now.left_behind.saturating_sub(OPEN_LEFT_BEHIND);
        let since = *self.since.get_or_insert(now);
        let pages = |heap: Occupancy| heap.committed.saturating_sub(heap.survivors);
        let growth = now.old.saturating_sub(since.old);
        let new_pages = pages(now).saturating_sub(pages(since));
        if growth.max(new_pages) < EVIDENCE_BYTES {
            return;
        }
        self.since = Some(now);
        if FRESH_FRACTION * new_pages > growth {
            self.passed_over = share_of_holes(now);
            let filled = (growth + OPEN_FRESH) as f64 / new_pages as f64;
            self.fresh = self.fresh.midpoint((1.0 - filled).clamp(0.0, MOST_FRESH_WASTE));
        } else {
            self.passed_over = self.passed_over.min(share_of_holes(now));
        }
    }

    pub fn found_no_hole(&mut self, now: Occupancy) {
        self.passed_over = share_of_holes(now);
    }

    /// How much of the `limit` is waste, for old objects of the recent sizes.
    pub fn bytes(&self, now: Occupancy, limit: usize) -> usize {
        let passed_over = (self.passed_over * now.committed as f64) as usize;
        let in_holes = passed_over.max(self.left_behind).min(now.holes());
        let in_fresh = (self.fresh * limit.saturating_sub(now.committed) as f64) as usize;
        in_holes + in_fresh
    }
}

fn share_of_holes(heap: Occupancy) -> f64 {
    heap.holes().saturating_sub(OPEN_HOLES) as f64 / heap.committed.max(1) as f64
}
