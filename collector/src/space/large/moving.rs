//! Moving an old block to a lower address, in a pause.
//!
//! It goes a page at a time, and gives up each page that it has left before it takes the next. So a
//! heap at its limit can move a block of any size.
//!
//! A block may need a line more for its object's hash word. It moves by at least a line, so it still
//! ends no higher than it did.

use super::{Block, LargeSpace};
use crate::memory::{Address, PAGE_WORDS, Page, PageKind};
use crate::object::block_words;
use crate::space::Spaces;

impl Block {
    /// Its size at another address.
    pub fn words_when_moved(&self) -> usize {
        let object = self.object();
        self.words().max(block_words(object.footprint(object.header().moved())))
    }
}

impl LargeSpace {
    /// Moves a marked block, with its mark. Each word of its new place is free or its own.
    pub fn move_to(&self, spaces: &Spaces, start: Address, to: Address) {
        let (arena, state) = (&spaces.arena, &mut *self.0.lock());
        let blocks = &mut state.blocks;
        let block = blocks.remove(start);
        let moved = Block { start: to, end: to.plus(block.words_when_moved()), ..block };
        let is_hashed = block.object().header().is_hashed_in_place();
        let identity = is_hashed.then(|| block.object().identity_in_place(&arena.salts));
        let own_pages = |block: &Block| {
            blocks.pages_of_their_own(block.start..block.end).expect("no other block is there")
        };
        let (mut held, wanted) = (own_pages(&block), own_pages(&moved));
        self.vacate_zone(arena, blocks, start);
        arena.marks().clear(block.object().address());

        let (mut source, mut at) = (start, to);
        while at < moved.end {
            let page = Page::of(at);
            if held.contains(&page.start()) {
                held.start = page.end();
            } else if wanted.contains(&page.start()) {
                arena.seize(page);
                self.flag_block_pages(arena, page.start()..page.end(), true);
            }
            let words = at.words_until(page.end().min(moved.end));
            at.slide_from(source, words.min(source.min(block.end).words_until(block.end)));
            (source, at) = (source.plus(words), at.plus(words));
            let left = held.start..source.round_down(PAGE_WORDS).clamp(held.start, held.end);
            held.start = left.end;
            self.release_block_pages(arena, left);
        }
        self.release_block_pages(arena, held);

        blocks.insert(moved);
        if let Some(identity) = identity {
            moved.object().grow_to_carry(identity);
            state.old_words += moved.words() - block.words();
            spaces.marking.count_hash_word_in_block();
        }
        arena.kinds().set_zone(to, PageKind::OldLarge);
        arena.marks().set(moved.object().address());
    }
}
