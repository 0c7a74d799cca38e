//! Where the blocks of the large space lie, and the holes between them.
//!
//! The space has every page that a block touches, and no other. So a hole is the rest of a block's
//! last page, the beginning of its first, or the two together, and follows from the two blocks
//! beside it.
//!
//! ```text
//! pages   │          │          │          │   free   │          │
//! blocks  ├── a ───┤├──── b ────────┤ open │          │ hole ├─ c ─…
//! ```
//!
//! An *open* hole ends where the space's pages do. A block may start in it and run on into pages
//! that are free.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::memory::{Address, PAGE_WORDS, ZONE_WORDS};
use crate::object::{LARGE_PREFIX_WORDS, MAX_PAGED_WORDS, Object};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Its owner is writing the object, and collections do not see it.
    Filling,
    Young,
    /// With the cycle in which it was last swept or became old.
    Old(u8),
    Sealed,
}

/// The words that one object has to itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub start: Address,
    pub end: Address,
    pub stage: Stage,
}

impl Block {
    pub fn object(&self) -> Object {
        Object::at(self.start.plus(LARGE_PREFIX_WORDS))
    }

    pub fn words(&self) -> usize {
        self.start.words_until(self.end)
    }

    /// Where a new block may start. Its kind may differ from this one's, so not in the same zone.
    pub fn clearance(&self) -> Address {
        self.end.max(self.start.plus(1).round_up(ZONE_WORDS))
    }
}

/// It keeps the books, and touches no memory.
#[derive(Default)]
pub struct Blocks {
    by_start: BTreeMap<Address, Block>,
    /// Those that a new block could fit, by size.
    holes: BTreeSet<(usize, Address)>,
    pub hole_words: usize,
    /// The starts of the open holes, but for those that were found to lead nowhere.
    open: BTreeSet<Address>,
}

impl Blocks {
    pub fn starting_from(&self, start: Address) -> impl Iterator<Item = Block> {
        self.by_start.range(start..).map(|(_, &block)| block)
    }

    pub fn get_mut(&mut self, start: Address) -> &mut Block {
        self.by_start.get_mut(&start).expect("a block starts here")
    }

    /// The last block that starts below an address, and the first that does not.
    pub fn around(&self, at: Address) -> (Option<Block>, Option<Block>) {
        let before = self.by_start.range(..at).next_back().map(|(_, &block)| block);
        (before, self.starting_from(at).next())
    }

    /// The start of the smallest hole with so many words.
    pub fn best_fit(&self, words: usize) -> Option<Address> {
        self.holes.range((words, Address::NONE)..).next().map(|&(_, start)| start)
    }

    pub fn first_open(&self) -> Option<Address> {
        self.open.first().copied()
    }

    pub fn close(&mut self, hole: Address) {
        self.open.remove(&hole);
    }

    /// Undoes every [`close`](Self::close).
    pub fn reopen(&mut self) {
        let blocks = Vec::from_iter(self.by_start.values().copied());
        for (index, &block) in blocks.iter().enumerate() {
            self.list(Some(block), blocks.get(index + 1).copied(), true);
        }
    }

    /// The pages that these words touch and no block does. `None` if a block has some of the words.
    pub fn pages_of_their_own(&self, words: Range<Address>) -> Option<Range<Address>> {
        let (before, after) = self.around(words.start);
        let (mut start, mut end) =
            (words.start.round_down(PAGE_WORDS), words.end.round_up(PAGE_WORDS));
        if let Some(before) = before {
            start = start.max(before.end.round_up(PAGE_WORDS));
        }
        if let Some(after) = after {
            end = end.min(after.start.round_down(PAGE_WORDS));
        }
        let is_vacant = before.is_none_or(|before| before.end <= words.start)
            && after.is_none_or(|after| words.end <= after.start);
        is_vacant.then_some(start..end.max(start))
    }

    pub fn insert(&mut self, block: Block) {
        let (before, after) = self.around(block.start);
        self.list(before, after, false);
        self.list(before, Some(block), true);
        self.list(Some(block), after, true);
        self.by_start.insert(block.start, block);
    }

    pub fn remove(&mut self, start: Address) -> Block {
        let block = self.by_start.remove(&start).expect("a block starts here");
        let (before, after) = self.around(start);
        self.list(before, Some(block), false);
        self.list(Some(block), after, false);
        self.list(before, after, true);
        block
    }

    /// Lists the holes between two neighbours, or takes them off the lists.
    fn list(&mut self, before: Option<Block>, after: Option<Block>, is_listed: bool) {
        let mut tail = before.map(|block| block.clearance()..block.end.round_up(PAGE_WORDS));
        let mut head = after.map(|block| block.start.round_down(PAGE_WORDS)..block.start);
        if let Some(head) = &mut head
            && let Some(tail) = tail.take_if(|tail| tail.end >= head.start)
        {
            head.start = tail.start;
        }
        if let Some(open) = tail.as_ref().filter(|tail| !tail.is_empty()) {
            set_member(&mut self.open, open.start, is_listed);
        }
        let is_useful = |hole: &Range<Address>| hole.start.plus(MAX_PAGED_WORDS) < hole.end;
        for hole in tail.into_iter().chain(head).filter(is_useful) {
            let words = hole.start.words_until(hole.end);
            if set_member(&mut self.holes, (words, hole.start), is_listed) {
                self.hole_words =
                    if is_listed { self.hole_words + words } else { self.hole_words - words };
            }
        }
    }
}

/// Tells whether that changed the set.
fn set_member<T: Ord>(set: &mut BTreeSet<T>, value: T, is_member: bool) -> bool {
    if is_member { set.insert(value) } else { set.remove(&value) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const QUARTER: usize = PAGE_WORDS / 4;

    /// So many quarters of a page into the address space.
    fn at(quarters: usize) -> Address {
        Address::NONE.plus(quarters * QUARTER)
    }

    fn blocks(places: &[Range<usize>]) -> Blocks {
        let mut blocks = Blocks::default();
        for place in places {
            blocks.insert(Block {
                start: at(place.start),
                end: at(place.end),
                stage: Stage::Young,
            });
        }
        blocks
    }

    #[test]
    fn a_hole_straddles_two_pages_but_has_no_whole_one() {
        let mut blocks = blocks(&[4..5, 5..11, 11..13]);
        assert_eq!(
            (blocks.best_fit(3 * QUARTER), blocks.first_open()),
            (Some(at(13)), Some(at(13)))
        );
        blocks.remove(at(5));
        assert_eq!(blocks.best_fit(6 * QUARTER), Some(at(5)));
        blocks.remove(at(4));
        assert_eq!((blocks.best_fit(6 * QUARTER), blocks.best_fit(QUARTER)), (None, Some(at(8))));
    }

    #[test]
    fn a_block_needs_only_the_pages_that_its_neighbours_do_not_touch() {
        let blocks = blocks(&[4..5, 15..17]);
        assert_eq!(blocks.pages_of_their_own(at(5)..at(15)), Some(at(8)..at(12)));
        assert_eq!(blocks.pages_of_their_own(at(5)..at(7)), Some(at(8)..at(8)));
        assert_eq!(blocks.pages_of_their_own(at(5)..at(16)), None);
    }

    #[test]
    fn no_hole_starts_in_the_zone_of_a_block_that_has_shrunk() {
        let mut blocks = Blocks::default();
        blocks.insert(Block { start: at(4), end: at(4).plus(8), stage: Stage::Old(1) });
        assert_eq!(blocks.best_fit(QUARTER), Some(at(4).plus(ZONE_WORDS)));
    }
}
