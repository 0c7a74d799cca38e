//! Which pages of the reservation are in use, and the limit on how many may be.
//!
//! A free page that is resident is a *spare*, and the first to be used. A page becomes one by being
//! released or faulted in ahead, and stops when it goes back to the system. Used and spare pages
//! together never exceed the limit, which is what bounds the process's resident memory. Only a block
//! that goes back just as it is being faulted in can be resident beyond that.

use std::ops::Range;

use fixedbitset::FixedBitSet;

/// Pages by their index in the reservation. It keeps the books, and touches no memory.
#[derive(Default)]
pub struct FreePages {
    /// Also those that are withdrawn, which the count leaves out.
    used: FixedBitSet,
    spare: FixedBitSet,
    /// The pages that may hold something other than zero.
    dirty: FixedBitSet,
    used_count: usize,
    spare_count: usize,
    peak: usize,
    extent: usize,
    limit: usize,
    reserved: usize,
}

pub struct Taken {
    pub pages: Range<usize>,
    pub zeroed: bool,
}

impl FreePages {
    pub fn new(limit: usize, reserved: usize) -> FreePages {
        FreePages { limit, reserved, ..FreePages::default() }
    }

    pub fn used(&self) -> usize {
        self.used_count
    }

    pub fn spare(&self) -> usize {
        self.spare_count
    }

    pub fn peak(&self) -> usize {
        self.peak
    }

    /// No page from this index on has ever been used.
    pub fn extent(&self) -> usize {
        self.extent
    }

    /// Takes `count` adjacent pages, as low as possible, which keeps the extent small.
    pub fn take(&mut self, count: usize) -> Option<Taken> {
        if count > self.limit - self.used_count {
            return None;
        }
        let spare = if count == 1 { self.spare.minimum() } else { None };
        let first = spare.unwrap_or_else(|| self.first_fit(count));
        let pages = first..first + count;
        if pages.end > self.reserved {
            return None;
        }
        self.cover(pages.end);
        let zeroed = !self.dirty.contains_any_in_range(pages.clone());
        self.spare_count -= self.spare.count_ones(pages.clone());
        self.spare.remove_range(pages.clone());
        self.used.insert_range(pages.clone());
        self.dirty.insert_range(pages.clone());
        self.used_count += count;
        self.peak = self.peak.max(self.used_count);
        self.extent = self.extent.max(pages.end);
        Some(Taken { pages, zeroed })
    }

    fn cover(&mut self, end: usize) {
        [&mut self.used, &mut self.spare, &mut self.dirty]
            .into_iter()
            .for_each(|set| set.grow(end));
    }

    fn first_fit(&self, count: usize) -> usize {
        let mut run = 0..0;
        for page in self.used.zeroes() {
            run = if page == run.end { run.start..page + 1 } else { page..page + 1 };
            if run.len() == count {
                return run.start;
            }
        }
        if run.end == self.used.len() { run.start } else { self.used.len() }
    }

    pub fn release(&mut self, pages: Range<usize>) {
        debug_assert!(self.used.contains_all_in_range(pages.clone()), "a page is released twice");
        self.used_count -= pages.len();
        self.spare_count += pages.len();
        self.used.remove_range(pages.clone());
        self.spare.insert_range(pages);
    }

    /// A spare that must go back to the system to keep resident pages within the limit.
    pub fn evict_excess(&mut self) -> Option<usize> {
        if self.used_count + self.spare_count <= self.limit {
            return None;
        }
        let pages = self.withdraw(1)?;
        self.put_back(pages.clone());
        Some(pages.start)
    }

    /// Counts as spares the lowest pages that are not resident, up to the next multiple of `block`,
    /// for the caller to fault in. `None` at the limit.
    pub fn stock(&mut self, block: usize) -> Option<Range<usize>> {
        let resident = self.used.as_slice().iter().zip(self.spare.as_slice()).map(|(a, b)| a | b);
        let skipped = resident.take_while(|&bits| bits == usize::MAX).count();
        let is_absent = |page: &usize| !self.used.contains(*page) && !self.spare.contains(*page);
        let first = (skipped * usize::BITS as usize..self.reserved).find(is_absent)?;
        let room = self.limit - self.used_count - self.spare_count;
        let end = (first + 1).next_multiple_of(block).min(first + room).min(self.reserved);
        let pages = first..(first..end).take_while(is_absent).last()? + 1;
        self.cover(pages.end);
        self.spare.insert_range(pages.clone());
        self.spare_count += pages.len();
        Some(pages)
    }

    /// Takes up to `most` of the highest spares out of use, until they are [put back](Self::put_back).
    pub fn withdraw(&mut self, most: usize) -> Option<Range<usize>> {
        let last = self.spare.maximum()?;
        let first = (0..=last).rev().take(most).take_while(|&page| self.spare[page]).last()?;
        let pages = first..last + 1;
        self.spare.remove_range(pages.clone());
        self.used.insert_range(pages.clone());
        self.spare_count -= pages.len();
        Some(pages)
    }

    /// For withdrawn pages whose memory has gone back to the system.
    pub fn put_back(&mut self, pages: Range<usize>) {
        self.used.remove_range(pages.clone());
        self.dirty.remove_range(pages);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_page_is_used_again_before_a_fresh_one() {
        let mut pages = FreePages::new(8, 16);
        assert!(pages.take(4).unwrap().zeroed);
        pages.release(2..3);
        let again = pages.take(1).unwrap();
        assert_eq!((again.pages, again.zeroed), (2..3, false));
    }

    #[test]
    fn a_run_that_fits_no_gap_evicts_spares_to_stay_within_the_limit() {
        let mut pages = FreePages::new(6, 16);
        pages.take(6).unwrap();
        assert!(pages.take(1).is_none());
        [0, 2, 4].into_iter().for_each(|page| pages.release(page..page + 1));
        assert_eq!(pages.take(2).unwrap().pages, 6..8);
        assert_eq!(std::iter::from_fn(|| pages.evict_excess()).collect::<Vec<_>>(), [4, 2]);
    }

    #[test]
    fn a_withdrawn_page_is_not_taken_and_comes_back_zeroed() {
        let mut pages = FreePages::new(4, 16);
        pages.take(3).unwrap();
        pages.release(1..3);
        assert_eq!(pages.withdraw(8), Some(1..3));
        assert_eq!(pages.take(1).unwrap().pages, 3..4);
        pages.put_back(1..3);
        let again = pages.take(2).unwrap();
        assert_eq!((again.pages, again.zeroed), (1..3, true));
    }

    #[test]
    fn stocking_goes_a_block_at_a_time_and_stops_at_the_limit() {
        let mut pages = FreePages::new(10, 40);
        pages.take(1).unwrap();
        assert_eq!(std::iter::from_fn(|| pages.stock(4)).collect::<Vec<_>>(), [1..4, 4..8, 8..10]);
        assert!(pages.take(9).unwrap().zeroed);
    }

    #[test]
    fn a_run_may_start_in_a_gap_at_the_end() {
        let mut pages = FreePages::new(8, 8);
        pages.take(4).unwrap();
        pages.release(2..4);
        assert_eq!(pages.take(6).unwrap().pages, 2..8);
    }
}
