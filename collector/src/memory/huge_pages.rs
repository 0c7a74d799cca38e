//! Where the heap asks for huge pages.
//!
//! Linux's `khugepaged` makes a huge page of any range that has even one small page resident, which
//! would undo the giving back of the rest. So a page that is given back is a *hole*, where the heap
//! asks for small pages until the page is used again. No huge page can overlap a hole.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::PAGE_BYTES;
use super::stretches::Stretches;
use crate::sync::{AtomicBool, Mutex, Relaxed, lock};

/// A huge page is resident as a whole, and AArch64 has them of 32 and 512 MiB. Those larger than this
/// are used only within the limit, and only once the heap has grown to `GIANTS_SKIPPED` of them.
const GIANT_BYTES: usize = 2 << 20;
const GIANTS_SKIPPED: usize = 4;

/// It keeps the books, and calls `advise(pages, wants_huge_pages)` for each change.
pub struct HugePages {
    pages_each: usize,
    /// The pages that may lie on huge ones.
    span: Range<usize>,
    state: Mutex<State, lock::HugePages>,
    /// There has been a hole. Whoever takes its page comes after that, through the arena's lock.
    has_had_holes: AtomicBool,
}

#[derive(Default)]
struct State {
    holes: FixedBitSet,
    /// Where small pages are asked for: the holes, and some gaps between them if they are too many.
    small: Stretches,
}

impl HugePages {
    /// `None` if the heap is too small for huge pages of so many bytes.
    pub fn new(bytes: usize, limit_pages: usize, reserved_pages: usize) -> Option<HugePages> {
        let pages_each = bytes.div_ceil(PAGE_BYTES);
        let span = if bytes > GIANT_BYTES {
            GIANTS_SKIPPED * pages_each..limit_pages / pages_each * pages_each
        } else {
            0..reserved_pages
        };
        (!span.is_empty()).then(|| HugePages {
            pages_each,
            span,
            state: Mutex::default(),
            has_had_holes: AtomicBool::default(),
        })
    }

    pub fn bytes_each(&self) -> usize {
        self.pages_each * PAGE_BYTES
    }

    /// Those of some pages that may lie on huge ones.
    pub fn within(&self, pages: Range<usize>) -> Range<usize> {
        let start = pages.start.clamp(self.span.start, self.span.end);
        start..pages.end.clamp(start, self.span.end)
    }

    /// Extends a range to the end of its last huge page, if all of that one `is_vacant`.
    pub fn rounded(
        &self,
        pages: Range<usize>,
        is_vacant: impl FnOnce(Range<usize>) -> bool,
    ) -> Range<usize> {
        let end = pages.end.next_multiple_of(self.pages_each);
        let last = self.within(end - self.pages_each..end);
        if !last.is_empty() && is_vacant(last.clone()) {
            pages.start.min(last.start)..last.end
        } else {
            pages
        }
    }

    /// Before pages go back to the system.
    pub fn make_hole(&self, pages: Range<usize>, advise: impl FnOnce(Range<usize>, bool)) {
        self.has_had_holes.store(true, Relaxed);
        let (mut pages, State { holes, small }) = (self.within(pages), &mut *self.state.lock());
        holes.grow(pages.end);
        holes.insert_range(pages.clone());
        if small.count_in(pages.clone()) < pages.len() {
            if !small.affords(pages.clone(), true) {
                pages = small.joined(pages);
            }
            small.set(pages.clone(), true);
            advise(pages, false);
        }
    }

    /// Before pages are used again. A huge page that was given back whole comes back whole.
    pub fn fill_hole(&self, pages: Range<usize>, advise: impl FnOnce(Range<usize>, bool)) {
        if !self.has_had_holes.load(Relaxed) {
            return;
        }
        let (pages, State { holes, small }) = (self.within(pages), &mut *self.state.lock());
        if small.count_in(pages.clone()) == 0 {
            return;
        }
        let pages = self.rounded(pages, |mut last| last.all(|page| holes.contains(page)));
        holes.grow(pages.end);
        holes.remove_range(pages.clone());
        let is_gap = |&page: &usize| small.contains(page) && !holes.contains(page);
        let below = (0..pages.start).rev().take_while(is_gap).count();
        let pages = pages.start - below..pages.end + (pages.end..).take_while(is_gap).count();
        if small.affords(pages.clone(), false) {
            small.set(pages.clone(), false);
            advise(pages, true);
        }
    }
}
