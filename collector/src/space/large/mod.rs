//! The large space: objects so big that fitting them into single pages would waste too much.
//!
//! Each has a [`Block`] of whole cache lines. Blocks lie end to end across page boundaries, so the
//! limit is charged for little more than their size, and a page goes back with the last block that
//! touches it. A new one takes the smallest hole that fits, else an open hole and the free pages
//! after it, else fresh pages.
//!
//! Young and old blocks are neighbours, since each starts in a zone of its own. A scavenge promotes
//! a block by changing the kind of that zone. Only a relocation moves one.
//!
//! One lock covers the space, and is taken before the arena's. Model: `loom-tests/tests/blocks.rs`.

mod blocks;
mod moving;
mod sweeping;

use std::mem;
use std::ops::Range;

use self::blocks::Blocks;
pub use self::blocks::{Block, Stage};
use super::Spaces;
use crate::memory::{Address, Arena, PAGE_WORDS, Page, PageKind, ZONE_WORDS};
use crate::object::{Object, block_words};
use crate::sync::{Mutex, Relaxed, lock};

#[derive(Default)]
pub struct LargeSpace(Mutex<State, lock::Large>);

#[derive(Default)]
struct State {
    blocks: Blocks,
    /// The size of the old blocks.
    old_words: usize,
    /// The sweep has yet to look at the blocks from here on.
    unswept: Option<Address>,
}

/// Collections do not see this block, so its owner may fill it while parked. Dropping frees it.
pub struct FreshBlock<'a> {
    spaces: &'a Spaces,
    pub start: Address,
    pub zeroed: bool,
}

impl LargeSpace {
    /// In the order of their addresses.
    pub fn blocks(&self) -> Vec<Block> {
        self.0.lock().blocks.starting_from(Address::NONE).collect()
    }

    /// That of the last block to start below an address.
    pub fn object_before(&self, at: Address) -> Option<Object> {
        self.0.lock().blocks.around(at).0.map(|block| block.object())
    }

    pub fn has_hole(&self, words: usize) -> bool {
        self.0.lock().blocks.best_fit(words).is_some()
    }

    /// The size of the holes that some object could use.
    pub fn hole_words(&self) -> usize {
        self.0.lock().blocks.hole_words
    }

    /// Gives every open hole another try.
    pub fn reopen(&self) {
        self.0.lock().blocks.reopen();
    }
}

impl<'a> FreshBlock<'a> {
    /// Takes a block that needs no fresh page.
    pub fn in_hole(spaces: &'a Spaces, words: usize) -> Option<Self> {
        let blocks = &mut spaces.large.0.lock().blocks;
        let start = blocks.best_fit(words)?;
        blocks.insert(Block { start, end: start.plus(words), stage: Stage::Filling });
        Some(FreshBlock { spaces, start, zeroed: false })
    }

    /// Takes a block, unless the heap is at its limit or has no such stretch of addresses.
    pub fn take(spaces: &'a Spaces, words: usize) -> Option<Self> {
        Self::in_hole(spaces, words).or_else(|| {
            let blocks = &mut spaces.large.0.lock().blocks;
            let (start, pages, zeroed) = spaces
                .large
                .extend_open_hole(&spaces.arena, blocks, words)
                .or_else(|| spaces.large.take_run_for(&spaces.arena, blocks, words))?;
            let end = start.plus(words);
            blocks.insert(Block { start, end, stage: Stage::Filling });
            spaces.large.flag_block_pages(&spaces.arena, pages.clone(), true);
            if zeroed {
                // That spares the owner touching all the pages in between.
                start.fill(start.words_until(pages.start.max(start)), 0);
                pages.end.fill(pages.end.min(end).words_until(end), 0);
            }
            Some(FreshBlock { spaces, start, zeroed })
        })
    }

    /// Makes the object a young, an old large or a code one. An old one is black if marking is on.
    pub fn publish(self, kind: PageKind) {
        let (spaces, start) = (self.spaces, self.start);
        mem::forget(self);
        let block = spaces.large.admit(spaces, &mut spaces.large.0.lock(), start, kind);
        if kind == PageKind::Young {
            spaces.young.add_large(block.object(), block.words());
        }
    }
}

impl Drop for FreshBlock<'_> {
    fn drop(&mut self) {
        self.spaces.large.free_block(
            &self.spaces.arena,
            &mut self.spaces.large.0.lock(),
            self.start,
        );
    }
}

/// Where a block is to start, the pages that have been taken for it, and whether they are zero.
type Site = (Address, Range<Address>, bool);

impl LargeSpace {
    fn extend_open_hole(&self, arena: &Arena, blocks: &mut Blocks, words: usize) -> Option<Site> {
        let allowed = arena.limit_pages().saturating_sub(arena.committed_pages());
        // A hole and the hole that the block ends in are less than two pages.
        if words / PAGE_WORDS > allowed + 1 {
            return None;
        }
        loop {
            let start = blocks.first_open()?;
            if let Some(pages) = blocks.pages_of_their_own(start..start.plus(words))
                && !pages.is_empty()
                && let Some(run) = arena.take_at(Page::of(pages.start), count(&pages))
            {
                return Some((start, pages, run.zeroed));
            }
            blocks.close(start);
        }
    }

    fn take_run_for(&self, arena: &Arena, blocks: &Blocks, words: usize) -> Option<Site> {
        let run = arena.take(words.div_ceil(PAGE_WORDS))?;
        let first = run.first.start();
        let adjoins = |block: &Block| block.end.round_up(PAGE_WORDS) == first;
        let start = blocks.around(first).0.filter(adjoins).map_or(first, |block| block.clearance());
        let pages = first..start.plus(words).round_up(PAGE_WORDS);
        if count(&pages) < run.pages {
            arena.release([(Page::of(pages.end), run.pages - count(&pages))]);
        }
        Some((start, pages, run.zeroed))
    }

    /// Makes a block of an object that has been written at the start of some fresh pages.
    pub(super) fn adopt_block(&self, spaces: &Spaces, object: Object, kind: PageKind) {
        let (state, start) = (&mut *self.0.lock(), object.block());
        let mut end = start.plus(block_words(object.footprint(object.header())));
        if kind == PageKind::ReadOnly {
            end = end.round_up(PAGE_WORDS);
        }
        state.blocks.insert(Block { start, end, stage: Stage::Filling });
        self.flag_block_pages(&spaces.arena, start..end.round_up(PAGE_WORDS), true);
        self.admit(spaces, state, start, kind);
    }

    fn admit(&self, spaces: &Spaces, state: &mut State, start: Address, kind: PageKind) -> Block {
        spaces.arena.kinds().set_zone(start, kind);
        let block = state.blocks.get_mut(start);
        block.stage = match kind {
            PageKind::Young => Stage::Young,
            PageKind::ReadOnly => Stage::Sealed,
            _ => Stage::Old(spaces.old.cycle()),
        };
        if let Stage::Old(_) = block.stage {
            state.old_words += block.words();
            spaces.remembered.cards().inspect(|cards| cards.note(&spaces.arena, block.object()));
            spaces.old.count_used(block.object().footprint(block.object().header()));
            spaces.marking.blacken_large(&spaces.arena, block.object());
        }
        *block
    }

    /// Ends a scavenge for the young blocks: promotes those whose objects stay, and frees the others.
    pub fn promote_or_free(
        &self,
        spaces: &Spaces,
        objects: Vec<Object>,
        stays: impl Fn(Object) -> bool,
    ) {
        if objects.is_empty() {
            return;
        }
        let state = &mut *self.0.lock();
        for object in objects {
            if stays(object) {
                object.set_header(object.header().self_forwarded(false));
                self.admit(spaces, state, object.block(), PageKind::OldLarge);
            } else {
                self.free_block(&spaces.arena, state, object.block());
            }
        }
    }

    /// Frees what an object's block has from `end` on. `forget` is shown those words first.
    pub fn trim(
        &self,
        arena: &Arena,
        object: Object,
        end: Address,
        forget: impl FnOnce(Range<Address>),
    ) {
        let state = &mut *self.0.lock();
        let old_end = state.blocks.get_mut(object.block()).end;
        if end < old_end {
            forget(end..old_end);
            self.cut_block(arena, state, object.block(), end);
        }
    }

    fn free_block(&self, arena: &Arena, state: &mut State, start: Address) {
        self.cut_block(arena, state, start, start);
    }

    /// Frees a block from `end` on, which may be all of it.
    fn cut_block(&self, arena: &Arena, state: &mut State, start: Address, end: Address) {
        let block = state.blocks.remove(start);
        if start < end {
            state.blocks.insert(Block { end, ..block });
        } else {
            self.vacate_zone(arena, &state.blocks, start);
        }
        if let Stage::Old(_) = block.stage {
            state.old_words -= end.words_until(block.end);
        }
        arena.poison(end..block.end);
        let pages = state.blocks.pages_of_their_own(end..block.end).expect("the words are free");
        self.release_block_pages(arena, pages);
    }

    /// For a block that has left `start`. Old ones that a last resort has packed may share a zone.
    fn vacate_zone(&self, arena: &Arena, blocks: &Blocks, start: Address) {
        let zone = start.round_down(ZONE_WORDS);
        if blocks.starting_from(zone).next().is_none_or(|next| next.start >= zone.plus(ZONE_WORDS))
        {
            arena.kinds().set_zone(zone, PageKind::Free);
            arena.salts.forget(zone..zone.plus(ZONE_WORDS));
        }
    }

    fn release_block_pages(&self, arena: &Arena, pages: Range<Address>) {
        if !pages.is_empty() {
            self.flag_block_pages(arena, pages.clone(), false);
            arena.release([(Page::of(pages.start), count(&pages))]);
        }
    }

    fn flag_block_pages(&self, arena: &Arena, pages: Range<Address>, has_blocks: bool) {
        for page in Page::all_within(pages) {
            arena.info(page).has_blocks.store(has_blocks, Relaxed);
        }
    }
}

fn count(pages: &Range<Address>) -> usize {
    pages.start.words_until(pages.end) / PAGE_WORDS
}
