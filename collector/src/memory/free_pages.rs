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
    /// By node, the pages that are at home there.
    homes: Vec<FixedBitSet>,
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
    /// All of them were spares.
    pub resident: bool,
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

    pub fn reset_peak(&mut self) {
        self.peak = self.used_count.min(self.limit);
    }

    /// No page from this index on has ever been used.
    pub fn extent(&self) -> usize {
        self.extent
    }

    /// Finds `count` adjacent pages: spares if it can, and as low as possible, which keeps the extent small.
    pub fn find(&self, count: usize) -> Option<Range<usize>> {
        if count > self.limit.saturating_sub(self.used_count) {
            return None;
        }
        let spares = (count <= self.spare_count).then(|| first_run(self.spare.ones(), count).ok());
        let first = spares.flatten().unwrap_or_else(|| self.first_fit(count));
        Some(first..first + count).filter(|pages| pages.end <= self.reserved)
    }

    /// Finds one page for a thread on this node: a spare that is at home there, or else one to fault in that
    /// is at home nowhere else. Failing those, any.
    pub fn find_near(&self, node: usize) -> Option<Range<usize>> {
        let word =
            |set: &FixedBitSet, index: usize| set.as_slice().get(index).copied().unwrap_or(0);
        let own = |index| self.homes.get(node).map_or(0, |home| word(home, index));
        let foreign =
            |index| self.homes.iter().fold(0, |all, home| all | word(home, index)) & !own(index);
        let first = |bits: &dyn Fn(usize) -> usize| {
            let index = (0..=self.used.as_slice().len()).find(|&index| bits(index) != 0)?;
            Some(index * usize::BITS as usize + bits(index).trailing_zeros() as usize)
        };
        let absent = |index| !(word(&self.used, index) | word(&self.spare, index) | foreign(index));
        let may_grow = self.used_count + self.spare_count < self.limit;
        let near = first(&|index| word(&self.spare, index) & own(index))
            .or_else(|| may_grow.then(|| first(&absent))?);
        let near = near.filter(|&page| page < self.reserved && self.used_count < self.limit);
        near.map(|page| page..page + 1).or_else(|| self.find(1))
    }

    /// For pages that a thread on this node is about to take or stock. Each `block` of them that is wholly
    /// absent gets its home there.
    pub fn settle(&mut self, pages: Range<usize>, block: usize, node: usize) {
        self.homes.resize(self.homes.len().max(node + 1), FixedBitSet::new());
        for first in (pages.start / block * block..pages.end).step_by(block) {
            if (first..first + block).all(|page| self.is_absent(page)) {
                for (number, home) in self.homes.iter_mut().enumerate() {
                    home.grow(first + block);
                    home.set_range(first..first + block, number == node);
                }
            }
        }
    }

    pub fn are_free(&self, pages: Range<usize>) -> bool {
        pages.end <= self.reserved && !pages.into_iter().any(|page| self.used.contains(page))
    }

    /// Takes free pages. Only a pause that moves objects passes the limit, and that makes no peak.
    pub fn take(&mut self, pages: Range<usize>) -> Taken {
        self.cover(pages.end);
        let zeroed = !self.dirty.contains_any_in_range(pages.clone());
        let (count, spares) = (pages.len(), self.spare.count_ones(pages.clone()));
        self.spare_count -= spares;
        self.spare.remove_range(pages.clone());
        self.used.insert_range(pages.clone());
        self.dirty.insert_range(pages.clone());
        self.used_count += count;
        self.peak = self.peak.max(self.used_count.min(self.limit));
        self.extent = self.extent.max(pages.end);
        Taken { pages, zeroed, resident: spares == count }
    }

    fn cover(&mut self, end: usize) {
        [&mut self.used, &mut self.spare, &mut self.dirty]
            .into_iter()
            .for_each(|set| set.grow(end));
    }

    fn first_fit(&self, count: usize) -> usize {
        let end = self.used.len();
        first_run(self.used.zeroes(), count)
            .unwrap_or_else(|last| if last.end == end { last.start } else { end })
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

    /// Whether a page is neither used nor spare.
    pub fn is_absent(&self, page: usize) -> bool {
        !self.used.contains(page) && !self.spare.contains(page)
    }

    /// The lowest absent pages, up to the next multiple of `block`. `None` at the limit.
    pub fn find_absent(&self, block: usize) -> Option<Range<usize>> {
        let resident = self.used.as_slice().iter().zip(self.spare.as_slice()).map(|(a, b)| a | b);
        let skipped = resident.take_while(|&bits| bits == usize::MAX).count();
        let is_absent = |page: &usize| self.is_absent(*page);
        let first = (skipped * usize::BITS as usize..self.reserved).find(is_absent)?;
        let room = self.limit.saturating_sub(self.used_count + self.spare_count);
        let end = (first + 1).next_multiple_of(block).min(first + room).min(self.reserved);
        Some(first..(first..end).take_while(is_absent).last()? + 1)
    }

    /// Counts absent pages as spares, for the caller to fault in.
    pub fn stock(&mut self, pages: Range<usize>) {
        self.cover(pages.end);
        self.spare.insert_range(pages.clone());
        self.spare_count += pages.len();
    }

    /// Keeps a page from being taken until it is [handed back](Self::hand_back), if it is a spare.
    pub fn borrow(&mut self, page: usize) -> bool {
        let is_spare = self.spare.contains(page);
        if is_spare {
            self.spare.remove(page);
            self.used.insert(page);
            self.spare_count -= 1;
        }
        is_spare
    }

    pub fn hand_back(&mut self, page: usize) {
        self.used.remove(page);
        self.stock(page..page + 1);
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

/// The first of `count` adjacent ones among some ascending pages, or else their last run.
fn first_run(pages: impl Iterator<Item = usize>, count: usize) -> Result<usize, Range<usize>> {
    let mut run = 0..0;
    for page in pages {
        run = if page == run.end { run.start..page + 1 } else { page..page + 1 };
        if run.len() == count {
            return Ok(run.start);
        }
    }
    Err(run)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(pages: &mut FreePages, count: usize) -> Option<Taken> {
        pages.find(count).map(|found| pages.take(found))
    }

    fn stock(pages: &mut FreePages, block: usize) -> Option<Range<usize>> {
        pages.find_absent(block).inspect(|found| pages.stock(found.clone()))
    }

    #[test]
    fn a_released_page_is_used_again_before_a_fresh_one() {
        let mut pages = FreePages::new(8, 16);
        assert!(take(&mut pages, 4).unwrap().zeroed);
        pages.release(2..3);
        let again = take(&mut pages, 1).unwrap();
        assert_eq!((again.pages, again.zeroed), (2..3, false));
    }

    #[test]
    fn a_run_of_spares_is_used_before_a_lower_one_that_has_gone_back_to_the_system() {
        let mut pages = FreePages::new(8, 16);
        take(&mut pages, 8).unwrap();
        pages.release(0..3);
        let gone = pages.withdraw(3).unwrap();
        pages.put_back(gone);
        pages.release(5..7);
        assert_eq!([2, 2].map(|count| take(&mut pages, count).unwrap().pages), [5..7, 0..2]);
    }

    #[test]
    fn a_run_that_fits_no_gap_evicts_spares_to_stay_within_the_limit() {
        let mut pages = FreePages::new(6, 16);
        take(&mut pages, 6).unwrap();
        assert!(take(&mut pages, 1).is_none());
        [0, 2, 4].into_iter().for_each(|page| pages.release(page..page + 1));
        assert_eq!(take(&mut pages, 2).unwrap().pages, 6..8);
        assert_eq!(std::iter::from_fn(|| pages.evict_excess()).collect::<Vec<_>>(), [4, 2]);
    }

    #[test]
    fn a_withdrawn_page_is_not_taken_and_comes_back_zeroed() {
        let mut pages = FreePages::new(4, 16);
        take(&mut pages, 3).unwrap();
        pages.release(1..3);
        assert_eq!(pages.withdraw(8), Some(1..3));
        assert_eq!(take(&mut pages, 1).unwrap().pages, 3..4);
        pages.put_back(1..3);
        let again = take(&mut pages, 2).unwrap();
        assert_eq!((again.pages, again.zeroed), (1..3, true));
    }

    #[test]
    fn a_thread_gets_the_spares_of_its_own_node_and_faults_in_others_before_it_takes_foreign_ones()
    {
        let mut pages = FreePages::new(6, 16);
        let take_on = |pages: &mut FreePages, node| {
            let found = pages.find_near(node)?;
            pages.settle(found.clone(), 2, node);
            Some(pages.take(found).pages.start)
        };
        assert_eq!([0, 1, 1, 0].map(|node| take_on(&mut pages, node)), [0, 2, 3, 1].map(Some));
        pages.release(0..3);
        assert_eq!([1; 5].map(|node| take_on(&mut pages, node)), [2, 4, 5, 0, 1].map(Some));
        assert_eq!(take_on(&mut pages, 1), None);
    }

    #[test]
    fn stocking_goes_a_block_at_a_time_and_stops_at_the_limit() {
        let mut pages = FreePages::new(10, 40);
        take(&mut pages, 1).unwrap();
        assert_eq!(
            std::iter::from_fn(|| stock(&mut pages, 4)).collect::<Vec<_>>(),
            [1..4, 4..8, 8..10]
        );
        assert!(take(&mut pages, 9).unwrap().zeroed);
    }

    #[test]
    fn a_run_may_start_in_a_gap_at_the_end() {
        let mut pages = FreePages::new(8, 8);
        take(&mut pages, 4).unwrap();
        pages.release(2..4);
        assert_eq!(take(&mut pages, 6).unwrap().pages, 2..8);
    }
}
