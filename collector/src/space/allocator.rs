//! Allocating in the old space.
//!
//! An allocator normally takes a whole page's free cells, and from then on bumps through them with
//! no lock, since nobody else has any of them. Model: `loom-tests/tests/sweeping.rs`.

use std::ops::{Index, IndexMut};
use std::{iter, mem};

use super::fit::Grant;
use super::old::is_usable;
use super::{Buffer, FreeList, Section, Spaces};
use crate::memory::{Address, Page, PageCache, PageKind};
use crate::object::{Header, Object};
use crate::sync::Relaxed;

/// How many cells of a mixed class an allocator looks at before it turns to another page.
const SEARCH_PATIENCE: usize = 8;

/// One thread's share of the free cells of one section.
#[derive(Default)]
pub struct OldAllocator {
    /// The cell being filled, which began at `start`.
    pub buffer: Buffer,
    start: Address,
    /// Other allocators may be filling cells of the same page.
    shares_page: bool,
    cells: FreeList,
    /// Words allocated that the space has not been told of.
    unreported: usize,
    section: Section,
    /// For a worker of a pause: the fresh pages that it has taken since it was last flushed, and those that
    /// it has taken ahead.
    ahead: Option<(usize, PageCache)>,
}

impl OldAllocator {
    pub fn section(&self) -> Section {
        self.section
    }

    /// Moves on to a cell with room for `words`, from this allocator's pages or a swept one.
    pub fn refill(&mut self, spaces: &Spaces, words: usize) -> bool {
        self.close_cell(spaces);
        let (arena, section) = (&spaces.arena, self.section);
        let usable = |cells: &mut FreeList, patience| {
            cells.find(words, patience, |cell| is_usable(arena, cell)).map(|cell| (cell, false))
        };
        let found = usable(&mut self.cells, SEARCH_PATIENCE).or_else(|| {
            iter::from_fn(|| spaces.old.take(arena, section, words)).find_map(|grant| match grant {
                Grant::Room(room) => Some((room, true)),
                Grant::Pages(mut cells) => {
                    let found = usable(&mut cells, usize::MAX);
                    self.cells.append(&cells);
                    found
                }
            })
        });
        found.map(|(cell, shares_page)| self.open_cell(cell, shares_page)).is_some()
    }

    /// Where it is likely to go on, once its cell has no room for another object of `words`.
    #[inline]
    pub fn upcoming(&self, words: usize) -> Option<Buffer> {
        self.cells.upcoming(words)
    }

    /// Moves on to a gap or a fresh page, for an object of `words`, unless the heap is at its limit.
    pub fn grow(&mut self, spaces: &Spaces, words: usize) -> bool {
        self.close_cell(spaces);
        let takes_gaps = matches!(self.section, Section::General | Section::Pinned);
        let gap = takes_gaps.then(|| spaces.young.gaps.take(words)).flatten();
        let Some(cell) = gap.or_else(|| self.fresh_page(spaces)) else {
            return false;
        };
        if spaces.old.shares_pages(self.section) {
            // The rest is a hole like any other.
            let mut rest = FreeList::default();
            rest.add(cell.top.plus(words), cell.room() - words);
            spaces.old.offer(self.section, rest);
            self.open_cell(Buffer::new(cell.top, words), true);
        } else {
            self.open_cell(cell, false);
        }
        true
    }

    /// The more that a worker has needed, the more it takes at once.
    fn fresh_page(&mut self, Spaces { arena, old, .. }: &Spaces) -> Option<Buffer> {
        let Some((taken, cache)) = &mut self.ahead else {
            return old.fresh_page(arena, self.section);
        };
        *taken += 1;
        Some(old.open_page(arena, cache.take(arena, *taken)?, self.section))
    }

    /// Gives `other` the first `words` of this allocator's cell. This one must place no objects.
    pub fn lend(&mut self, other: &mut OldAllocator, words: usize) {
        let start = self.buffer.bump(words).expect("the cell has the room");
        self.start = self.buffer.top;
        other.open_cell(Buffer::new(start, words), true);
    }

    /// Takes back what `other` has left of the room that [`lend`](Self::lend) gave it.
    pub fn recall(&mut self, spaces: &Spaces, other: &mut OldAllocator) {
        let rest = other.finish_cell(spaces, |_, _| ());
        self.cells.add(rest.top, rest.room());
    }

    /// Leaves the pages walkable and their accounts right, and the new objects black if marking is
    /// on. The allocator keeps its cells.
    pub fn flush(&mut self, spaces: &Spaces) {
        self.close_cell(spaces);
        self.report(spaces);
        if let Some((taken, cache)) = &mut self.ahead {
            *taken = 0;
            cache.give_back(&spaces.arena);
        }
    }

    /// Accounts for the objects placed so far, which makes them black if marking is on, and keeps
    /// the rest of the cell open.
    pub fn settle(&mut self, spaces: &Spaces) {
        self.settle_visiting(spaces, |_, _| ());
    }

    /// The same, with a visit to each object that it makes black.
    pub fn settle_visiting(&mut self, spaces: &Spaces, visit: impl FnMut(Object, Header)) {
        let rest = self.finish_cell(spaces, visit);
        self.open_cell(rest, self.shares_page);
    }

    fn report(&mut self, spaces: &Spaces) {
        if self.unreported > 0 {
            spaces.old.count_used(mem::take(&mut self.unreported));
        }
    }

    fn open_cell(&mut self, cell: Buffer, shares_page: bool) {
        debug_assert!(self.start == Address::NONE);
        (self.buffer, self.start, self.shares_page) = (cell, cell.top, shares_page);
    }

    fn close_cell(&mut self, spaces: &Spaces) {
        let mut rest = self.finish_cell(spaces, |_, _| ());
        if self.shares_page {
            rest.abandon();
        } else {
            self.cells.add(rest.top, rest.room());
        }
    }

    /// Accounts for the objects placed in the cell, and returns the rest of it.
    #[inline]
    fn finish_cell(&mut self, spaces: &Spaces, visit: impl FnMut(Object, Header)) -> Buffer {
        let (rest, start) = (mem::take(&mut self.buffer), mem::take(&mut self.start));
        let words = start.words_until(rest.top);
        if words > 0 {
            spaces.marking.blacken_visiting(&spaces.arena, start, rest.top, visit);
            if let Some(cards) = spaces.remembered.cards() {
                cards.note_all(&spaces.arena, start, rest.top);
            }
            let used = &spaces.arena.info(Page::of(start)).used_words;
            // A pinned page's cells come free at different times, and go to whoever asks.
            if self.shares_page || spaces.arena.kinds().of(start) == PageKind::Pinned {
                used.fetch_add(words as u32, Relaxed);
            } else {
                used.store(used.load(Relaxed) + words as u32, Relaxed);
            }
            self.unreported += words;
        }
        rest
    }
}

/// One thread's allocator for each section.
pub struct Allocators([OldAllocator; Section::ALL.len()]);

impl Default for Allocators {
    fn default() -> Self {
        Allocators(Section::ALL.map(|section| OldAllocator { section, ..OldAllocator::default() }))
    }
}

impl Allocators {
    /// For a collector thread, which flushes them before its pause goes on.
    pub fn of_worker() -> Allocators {
        let caching = |allocator| OldAllocator { ahead: Some(Default::default()), ..allocator };
        Allocators(Allocators::default().0.map(caching))
    }

    pub fn flush(&mut self, spaces: &Spaces) {
        self.0.iter_mut().for_each(|allocator| allocator.flush(spaces));
    }

    /// Brings the space's count of used words up to date.
    pub fn report(&mut self, spaces: &Spaces) {
        for allocator in &mut self.0 {
            allocator.settle(spaces);
            allocator.report(spaces);
        }
    }

    /// Drops flushed allocators' cells. The next sweep finds them again.
    pub fn forget_cells(&mut self) {
        for allocator in &mut self.0 {
            debug_assert!(allocator.start == Address::NONE && allocator.unreported == 0);
            allocator.cells = FreeList::default();
        }
    }

    /// Flushes, and lets other allocators have the cells.
    pub fn hand_back(&mut self, spaces: &Spaces) {
        self.flush(spaces);
        for allocator in &mut self.0 {
            allocator.cells.remeasure();
            spaces.old.offer(allocator.section, mem::take(&mut allocator.cells));
        }
    }
}

impl Index<Section> for Allocators {
    type Output = OldAllocator;

    #[inline(always)]
    fn index(&self, section: Section) -> &OldAllocator {
        &self.0[section as usize]
    }
}

impl IndexMut<Section> for Allocators {
    #[inline(always)]
    fn index_mut(&mut self, section: Section) -> &mut OldAllocator {
        &mut self.0[section as usize]
    }
}
