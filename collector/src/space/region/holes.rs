//! Free lines, and finding them in the gaps between live objects.

use super::{BLOCK_WORDS, LINE_WORDS};
use crate::memory::Address;
use crate::object::write_filler;
use crate::space::Buffer;

/// A block's free lines. Each hole is one filler, so that the page stays walkable whoever takes it.
#[derive(Clone, Copy, Default)]
pub struct Block {
    pub start: Address,
    free_lines: u128,
}

impl Block {
    pub fn free(start: Address) -> Block {
        Block { start, free_lines: lines(0, BLOCK_WORDS / LINE_WORDS) }
    }

    pub fn is_full(self) -> bool {
        self.free_lines == 0
    }

    /// The lowest hole.
    #[inline]
    pub fn peek(self) -> Option<Buffer> {
        let first = (!self.is_full()).then(|| self.free_lines.trailing_zeros())?;
        let count = (self.free_lines >> first).trailing_ones() as usize;
        Some(Buffer::new(self.start.plus(first as usize * LINE_WORDS), count * LINE_WORDS))
    }

    #[inline]
    pub fn take_hole(&mut self) -> Option<Buffer> {
        let hole = self.peek()?;
        // Adding the lowest bit carries through the lowest run of ones.
        let lowest = self.free_lines & self.free_lines.wrapping_neg();
        self.free_lines &= self.free_lines.wrapping_add(lowest);
        Some(hole)
    }

    /// The lowest hole that has so many words.
    pub fn take_hole_with(&mut self, words: usize) -> Option<Buffer> {
        let mut rest = *self;
        let hole = std::iter::from_fn(|| rest.take_hole()).find(|hole| hole.room() >= words)?;
        self.free_lines &= !self.lines_of(hole);
        Some(hole)
    }

    fn lines_of(self, hole: Buffer) -> u128 {
        lines(self.start.words_until(hole.top) / LINE_WORDS, hole.room() / LINE_WORDS)
    }
}

fn lines(first: usize, count: usize) -> u128 {
    u128::MAX >> (u128::BITS as usize - count) << first
}

/// The free lines and blocks of some gaps, on their way to the space.
#[derive(Default)]
pub struct Holes {
    pub(super) blocks: Vec<Block>,
    pub(super) runs: Vec<Buffer>,
}

impl Holes {
    /// Covers a gap with fillers, and keeps its whole lines. The rest is dark matter.
    pub fn add(&mut self, start: Address, end: Address) {
        let (first, last) = (start.round_up(LINE_WORDS), end.round_down(LINE_WORDS));
        if first >= last {
            return write_filler(start, start.words_until(end));
        }
        write_filler(start, start.words_until(first));
        write_filler(last, last.words_until(end));
        let run_start = first.round_up(BLOCK_WORDS).min(last);
        let run = Buffer { top: run_start, end: last.round_down(BLOCK_WORDS).max(run_start) };
        self.add_lines(Buffer { top: first, end: run.top });
        if run.room() > 0 {
            write_filler(run.top, run.room());
            self.runs.push(run);
        }
        self.add_lines(Buffer { top: run.end, end: last });
    }

    /// They lie within one block.
    fn add_lines(&mut self, hole: Buffer) {
        if hole.room() == 0 {
            return;
        }
        write_filler(hole.top, hole.room());
        let start = hole.top.round_down(BLOCK_WORDS);
        if self.blocks.last().is_none_or(|block| block.start != start) {
            self.blocks.push(Block { start, free_lines: 0 });
        }
        let block = self.blocks.last_mut().expect("one has just been added");
        block.free_lines |= block.lines_of(hole);
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;
    use crate::memory::Arena;

    /// The holes and then the runs that some gaps make, in lines from the start of their page.
    fn found(gaps: &[(usize, usize)]) -> [Vec<(usize, usize)>; 2] {
        let arena = Arena::new(1, false).unwrap();
        let (page, mut holes) = (arena.take(1).unwrap().first.start(), Holes::default());
        gaps.iter().for_each(|&(start, end)| holes.add(page.plus(start), page.plus(end)));
        let line = |at| page.words_until(at) / LINE_WORDS;
        let each = |mut block: Block| iter::from_fn(move || block.take_hole());
        [holes.blocks.into_iter().flat_map(each).collect(), holes.runs]
            .map(|all| all.into_iter().map(|it: Buffer| (line(it.top), line(it.end))).collect())
    }

    #[test]
    fn only_lines_that_no_live_object_touches_are_free() {
        assert_eq!(found(&[(1, 63), (70, 128), (129, 230)]), [vec![(3, 4), (5, 7)], vec![]]);
    }

    #[test]
    fn a_gap_is_cut_at_the_ends_of_blocks() {
        let block = BLOCK_WORDS;
        assert_eq!(found(&[(block - 32, block + 64)]), [vec![(127, 128), (128, 130)], vec![]]);
        assert_eq!(found(&[(33, 3 * block + 40)]), [vec![(2, 128), (384, 385)], vec![(128, 384)]]);
    }

    #[test]
    fn a_search_for_a_big_hole_leaves_the_others() {
        let mut block = Block { start: Address::NONE, free_lines: 0b1_0111_0011 };
        assert!(block.take_hole_with(4 * LINE_WORDS).is_none());
        assert_eq!(block.take_hole_with(2 * LINE_WORDS + 1).unwrap().room(), 3 * LINE_WORDS);
        assert_eq!(block.free_lines, 0b1_0000_0011);
    }
}
