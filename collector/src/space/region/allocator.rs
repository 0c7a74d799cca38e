//! One thread's way through the holes of its block.

use std::mem;

use super::holes::Block;
use super::{BLOCK_WORDS, Holes, LINE_WORDS, RegionSpace};
use crate::memory::Page;
use crate::space::{Buffer, Spaces};

/// An overflow buffer has room for so many objects of the size that it was taken for.
const OBJECTS_EACH: usize = 4;

#[derive(Default)]
pub struct RegionAllocator {
    block: Block,
    /// A hole counts as used from when it is taken, less what is left of it in the end. This much of
    /// that is not yet in the count of a page.
    unreported: Option<(Page, isize)>,
}

impl RegionAllocator {
    /// An object of up to this size fits any hole.
    pub const SMALL_WORDS: usize = LINE_WORDS;

    /// The next hole of its block, if that has room for `words`.
    #[inline]
    pub fn next_hole(&mut self, spaces: &Spaces, words: usize) -> Option<Buffer> {
        self.block.peek().filter(|hole| hole.room() >= words)?;
        let hole = self.block.take_hole()?;
        self.block.peek().inspect(|next| next.top.prefetch_to_write());
        Some(self.taken(spaces, hole))
    }

    /// The first hole of another block, once its own is full.
    pub fn next_block(&mut self, spaces: &Spaces, region: &RegionSpace) -> Option<Buffer> {
        debug_assert!(self.block.is_full());
        self.block = region.take_block()?;
        self.next_hole(spaces, 1)
    }

    /// Free blocks, for objects of about this size.
    pub fn free_run(
        &mut self,
        spaces: &Spaces,
        region: &RegionSpace,
        words: usize,
    ) -> Option<Buffer> {
        let run = region.take_run(words, BLOCK_WORDS.max(OBJECTS_EACH * words))?;
        Some(self.taken(spaces, run))
    }

    /// Any hole with so many words, which may take a long search.
    pub fn any_hole(
        &mut self,
        spaces: &Spaces,
        region: &RegionSpace,
        words: usize,
    ) -> Option<Buffer> {
        let hole = self.block.take_hole_with(words).or_else(|| region.take_hole(words))?;
        Some(self.taken(spaces, hole))
    }

    /// Gives up what is left of a hole, until the next sweep.
    #[inline]
    pub fn discard(&mut self, spaces: &Spaces, mut rest: Buffer) {
        if rest.room() > 0 {
            self.count(spaces, Page::of(rest.top), -(rest.room() as isize));
            rest.abandon();
        }
    }

    /// Hands back its block and the whole lines of its buffers, and brings the counts up to date.
    pub fn flush(&mut self, spaces: &Spaces, region: &RegionSpace, buffers: [Buffer; 2]) {
        let (mut holes, block) = (Holes::default(), mem::take(&mut self.block));
        for rest in buffers.into_iter().filter(|rest| rest.room() > 0) {
            self.count(spaces, Page::of(rest.top), -(rest.room() as isize));
            holes.add(rest.top, rest.end);
        }
        holes.blocks.extend((!block.is_full()).then_some(block));
        self.report(spaces);
        region.offer(holes);
    }

    #[inline]
    fn taken(&mut self, spaces: &Spaces, hole: Buffer) -> Buffer {
        self.count(spaces, Page::of(hole.top), hole.room() as isize);
        hole
    }

    #[inline]
    fn count(&mut self, spaces: &Spaces, page: Page, words: isize) {
        match &mut self.unreported {
            Some((last, sum)) if *last == page => *sum += words,
            _ => {
                self.report(spaces);
                self.unreported = Some((page, words));
            }
        }
    }

    fn report(&mut self, spaces: &Spaces) {
        if let Some((page, words)) = self.unreported.take() {
            spaces.old.count_used_on(&spaces.arena, page, words);
        }
    }
}
