//! Sweeping the large space, a few blocks at a time and in the order of their addresses.
//!
//! A block is unswept if it has the number of the cycle before, as a page is.

use super::{Block, Stage, State};
use crate::memory::Address;
use crate::object::block_words;
use crate::space::Spaces;
use crate::sync::{Acquire, scaled};

/// The blocks that one step looks at. It holds the space's lock meanwhile.
const STEP_BLOCKS: usize = scaled(16, 2);

impl Spaces {
    /// Starts a sweep, after a marking that has found `live_words` in blocks. Tells about how many words
    /// it will free, unless there is no old block.
    pub fn begin_block_sweep(&self, live_words: usize) -> Option<usize> {
        let state = &mut *self.large.0.lock();
        state.unswept = (state.old_words > 0).then_some(Address::NONE);
        state.unswept.map(|_| state.old_words.saturating_sub(live_words))
    }

    /// One step. Tells how many words it freed, and whether any block is left.
    pub fn sweep_blocks(&self) -> (usize, bool) {
        let state = &mut *self.large.0.lock();
        let Some(from) = state.unswept else { return (0, false) };
        let before = state.old_words;
        let blocks = Vec::from_iter(state.blocks.starting_from(from).take(STEP_BLOCKS));
        for block in blocks.iter().filter(|block| self.is_unswept_block(block)) {
            if self.free_unless_marked(state, block) {
                if !self.marking.is_sticky {
                    self.arena.marks().clear(block.object().address());
                }
                state.blocks.get_mut(block.start).stage = Stage::Old(self.old.cycle());
            }
        }
        state.unswept = blocks.get(STEP_BLOCKS - 1).map(|last| last.start.plus(1));
        (before - state.old_words, state.unswept.is_some())
    }

    pub fn is_unswept_block(&self, block: &Block) -> bool {
        matches!(block.stage, Stage::Old(cycle) if cycle != self.old.cycle())
    }

    /// Frees all that a sweep would and keeps the marks, in the pause that ends a marking.
    pub fn free_white_blocks(&self) {
        let blocks = self.large.blocks();
        let state = &mut *self.large.0.lock();
        for block in blocks.iter().filter(|block| matches!(block.stage, Stage::Old(_))) {
            self.free_unless_marked(state, block);
        }
    }

    /// Tells whether the block is left.
    fn free_unless_marked(&self, state: &mut State, block: &Block) -> bool {
        let is_marked = self.arena.marks().get(block.object().address());
        if !is_marked {
            self.free_block(state, block.start);
            return false;
        }
        // Acquire pairs with `publish_header`: if an array has shrunk, its old tail is ours. One with
        // a large header retires its own.
        let header = block.object().load_header(Acquire);
        let end = block.start.plus(block_words(header.words()));
        if !header.is_large() && end < block.end {
            self.cut_block(state, block.start, end);
        }
        true
    }
}
