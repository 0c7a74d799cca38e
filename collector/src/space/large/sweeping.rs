//! Sweeping the large space, a few blocks at a time and in the order of their addresses.
//!
//! A block is unswept if it has the number of the cycle before, as a page is.

use super::{Block, LargeSpace, Stage, State};
use crate::memory::{Address, Arena};
use crate::object::block_words;
use crate::space::{OldSpace, Spaces};
use crate::sync::{Acquire, scaled};

/// The blocks that one step looks at. It holds the space's lock meanwhile.
const STEP_BLOCKS: usize = scaled(16, 2);

impl LargeSpace {
    /// Starts a sweep, after a marking that has found `live_words` in blocks. Tells about how many words
    /// it will free, unless there is no old block.
    pub fn begin_sweep(&self, live_words: usize) -> Option<usize> {
        let state = &mut *self.0.lock();
        state.unswept = (state.old_words > 0).then_some(Address::NONE);
        state.unswept.map(|_| state.old_words.saturating_sub(live_words))
    }

    /// One step. Tells how many words it freed, and whether any block is left.
    pub fn sweep(&self, spaces: &Spaces) -> (usize, bool) {
        let state = &mut *self.0.lock();
        let Some(from) = state.unswept else { return (0, false) };
        let before = state.old_words;
        let blocks = Vec::from_iter(state.blocks.starting_from(from).take(STEP_BLOCKS));
        for block in blocks.iter().filter(|block| block.is_unswept(&spaces.old)) {
            if self.free_unless_marked(&spaces.arena, state, block) {
                if !spaces.marking.is_sticky {
                    spaces.arena.marks().clear(block.object().address());
                }
                state.blocks.get_mut(block.start).stage = Stage::Old(spaces.old.cycle());
            }
        }
        state.unswept = blocks.get(STEP_BLOCKS - 1).map(|last| last.start.plus(1));
        (before - state.old_words, state.unswept.is_some())
    }

    /// Frees all that a sweep would and keeps the marks, in the pause that ends a marking.
    pub fn free_white(&self, arena: &Arena) {
        let blocks = self.blocks();
        let state = &mut *self.0.lock();
        for block in blocks.iter().filter(|block| matches!(block.stage, Stage::Old(_))) {
            self.free_unless_marked(arena, state, block);
        }
    }

    /// Tells whether the block is left.
    fn free_unless_marked(&self, arena: &Arena, state: &mut State, block: &Block) -> bool {
        let is_marked = arena.marks().get(block.object().address());
        if !is_marked {
            self.free_block(arena, state, block.start);
            return false;
        }
        // Acquire pairs with `publish_header`: if an array has shrunk, its old tail is ours. One with
        // a large header retires its own.
        let header = block.object().load_header(Acquire);
        let end = block.start.plus(block_words(header.words()));
        if !header.is_large() && end < block.end {
            self.cut_block(arena, state, block.start, end);
        }
        true
    }
}

impl Block {
    pub fn is_unswept(&self, old: &OldSpace) -> bool {
        matches!(self.stage, Stage::Old(cycle) if cycle != old.cycle())
    }
}
