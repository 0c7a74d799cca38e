//! A set of pages that the system treats differently from the rest.
//!
//! Each stretch of them splits the heap's mapping in three, and Linux allows a process only about
//! 65,000 mappings. So the set counts its stretches, and its users keep to a budget.

use std::ops::Range;

use fixedbitset::FixedBitSet;

const MOST_STRETCHES: usize = 1024;

#[derive(Default)]
pub struct Stretches {
    pages: FixedBitSet,
    count: usize,
}

impl Stretches {
    pub fn contains(&self, page: usize) -> bool {
        self.pages.contains(page)
    }

    /// How many of these pages are in the set.
    pub fn count_in(&self, pages: Range<usize>) -> usize {
        let end = pages.end.min(self.pages.len());
        self.pages.count_ones(pages.start.min(end)..end)
    }

    /// Whether [`set`](Self::set) would stay within the budget.
    pub fn affords(&self, pages: Range<usize>, is_in: bool) -> bool {
        self.count_after(pages, is_in) <= MOST_STRETCHES.max(self.count)
    }

    pub fn set(&mut self, pages: Range<usize>, is_in: bool) {
        self.count = self.count_after(pages.clone(), is_in);
        self.pages.grow(pages.end);
        self.pages.set_range(pages, is_in);
    }

    /// Extends a range to the nearest stretch, so that adding it makes no new one.
    pub fn joined(&self, pages: Range<usize>) -> Range<usize> {
        let reaches = |gap| {
            if pages.start.checked_sub(gap + 1).is_some_and(|page| self.contains(page)) {
                return Some(pages.start - gap..pages.end);
            }
            self.contains(pages.end + gap).then_some(pages.start..pages.end + gap)
        };
        (0..self.pages.len().max(pages.start)).find_map(reaches).unwrap_or(pages)
    }

    fn count_after(&self, pages: Range<usize>, is_in: bool) -> usize {
        let starts = |has: &dyn Fn(usize) -> bool| {
            (pages.start..=pages.end).filter(|&at| has(at) && (at == 0 || !has(at - 1))).count()
        };
        let after = starts(&|page| if pages.contains(&page) { is_in } else { self.contains(page) });
        self.count + after - starts(&|page| self.contains(page))
    }
}
