//! Relocation: packing the large space, so that what it does not use is whole pages in a row.
//!
//! 1. **Plan.** Give each block the lowest place after the one before that is clear of what cannot
//!    move: code, read-only and pinned objects, and whatever is being filled.
//! 2. **Move** the pages of small objects that lie there, or in the way of the pages that are needed
//!    next, to free pages further up. Then move the blocks, in order. None moves up.
//! 3. **Update** every reference of the roots and the live objects, in parallel.
//!
//! If address space is so short that some small pages find no other, the blocks go round them. That
//! frees pages further up, so another round gets further.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::{Moved, PinnedPages};
use crate::memory::{Address, PAGE_WORDS, Page, PageKind, ZONE_WORDS};
use crate::object::{Object, Roots};
use crate::space::{Block, Spaces, Stage};

/// So many words, that go from one address to another.
#[derive(Clone, Copy)]
struct Move {
    from: Address,
    to: Address,
    words: usize,
}

pub struct Relocation<'a> {
    spaces: &'a Spaces,
    pages: Vec<Move>,
    blocks: Vec<Move>,
    /// The large space's pages, before and after.
    pub pages_before: usize,
    pub pages_after: usize,
}

impl<'a> Relocation<'a> {
    /// Plans to leave `needed` adjacent pages free. Every old block and page must have something
    /// marked, and there must be no candidates.
    pub fn plan(spaces: &'a Spaces, pinned: &PinnedPages, needed: usize) -> Self {
        let (arena, all) = (&spaces.arena, spaces.large.blocks());
        let whole = |page: Page| page.start()..page.end();
        let can_move =
            |at: Address, kind| arena.kinds().of(at) == kind && !pinned.contains(&Page::of(at));
        let (blocks, fixed_blocks): (Vec<Block>, Vec<Block>) = all.iter().partition(|block| {
            matches!(block.stage, Stage::Old(_)) && can_move(block.start, PageKind::OldLarge)
        });
        let (mut small, fixed_pages): (Vec<Page>, Vec<Page>) = arena
            .pages()
            .filter(|&page| !arena.is_free(page) && !spaces.arena.has_blocks(page))
            .partition(|page| can_move(page.start(), PageKind::Old));
        let mut obstacles = Vec::from_iter(fixed_pages.into_iter().map(whole));
        let with_zone = |block: &Block| block.start.round_down(ZONE_WORDS)..block.clearance();
        obstacles.extend(fixed_blocks.iter().map(with_zone));

        let mut packer = Packer::new(arena.page(0).start(), &mut obstacles);
        blocks.iter().for_each(|block| _ = packer.place(block));
        let end = arena.index_of(packer.find(needed * PAGE_WORDS, PAGE_WORDS)) + needed;
        let refuges = (end..arena.reserved_pages()).map(|index| arena.page(index));
        let mut pages = Vec::new();
        for (page, refuge) in small
            .iter_mut()
            .take_while(|page| arena.index_of(page.start()) < end)
            .zip(refuges.filter(|&page| arena.is_free(page)))
        {
            pages.push(Move { from: page.start(), to: refuge.start(), words: PAGE_WORDS });
            *page = refuge;
        }

        obstacles.extend(small.into_iter().map(whole));
        let mut packer = Packer::new(arena.page(0).start(), &mut obstacles);
        let places = Vec::from_iter(blocks.iter().map(|block| packer.place(block)));
        let to_move = |(block, place): (&Block, &Range<Address>)| Move {
            from: block.start,
            to: place.start,
            words: block.words(),
        };
        let mut blocks = Vec::from_iter(blocks.iter().zip(&places).map(to_move));
        let places = places.into_iter();
        let extent = |block: &Block| block.start..block.end;
        let pages_after = pages_touched(spaces, places.chain(fixed_blocks.iter().map(extent)));
        let pages_before = pages_touched(spaces, all.iter().map(extent));
        blocks.retain(|it| it.from != it.to);
        Relocation { spaces, pages, blocks, pages_before, pages_after }
    }

    /// Whether it would move anything, and leave the heap within its limit.
    pub fn is_possible(&self) -> bool {
        let arena = &self.spaces.arena;
        let highest = self.pages.last().map(|last| Page::of(last.to));
        self.pages.len() + self.blocks.len() > 0
            && arena.committed_pages() + self.pages_after <= arena.limit_pages() + self.pages_before
            && arena.prepare_to_seize(highest)
    }

    /// Moves everything, and leaves the references to be updated.
    pub fn carry_out(self, roots: &'a dyn Roots) -> Relocated<'a> {
        let Relocation { spaces, pages, blocks, .. } = self;
        let (arena, mut moved) = (&spaces.arena, Moved::default());
        for &Move { from, to, words } in &pages {
            spaces.old.move_page(&spaces.arena, Page::of(from), Page::of(to));
            moved += Moved { objects: arena.marks().set_on(Page::of(to)).count() as u64, words };
        }
        for &Move { from, to, words } in &blocks {
            spaces.large.move_to(spaces, from, to);
            moved += Moved { objects: 1, words };
        }
        let mut moves = [pages, blocks].concat();
        moves.sort_unstable_by_key(|it| it.from);
        let mut sources = FixedBitSet::with_capacity(arena.extent());
        moves.iter().for_each(|it| sources.insert(arena.index_of(it.from)));
        let old = arena.pages().filter(|&page| spaces.arena.may_have_marks(page)).collect();
        Relocated { spaces, roots, moves, sources, old, moved }
    }
}

fn pages_touched(spaces: &Spaces, places: impl Iterator<Item = Range<Address>>) -> usize {
    let mut touched = FixedBitSet::with_capacity(spaces.arena.extent());
    for place in places {
        let [first, last] = [place.start, place.end.minus(1)].map(|at| spaces.arena.index_of(at));
        touched.insert_range(first..last + 1);
    }
    touched.count_ones(..)
}

/// Hands out ascending places between obstacles.
struct Packer<'a> {
    top: Address,
    /// In order.
    ahead: &'a [Range<Address>],
}

impl<'a> Packer<'a> {
    fn new(top: Address, obstacles: &'a mut [Range<Address>]) -> Self {
        obstacles.sort_unstable_by_key(|obstacle| obstacle.start);
        Packer { top, ahead: obstacles }
    }

    /// The lowest multiple of `alignment` with room for `words`.
    fn find(&self, words: usize, alignment: usize) -> Address {
        let mut at = self.top.round_up(alignment);
        for obstacle in self.ahead {
            if at.plus(words) <= obstacle.start {
                break;
            }
            at = at.max(obstacle.end.round_up(alignment));
        }
        at
    }

    fn place(&mut self, block: &Block) -> Range<Address> {
        let words = block.words_when_moved();
        // Where it is, it may end in the zone that an obstacle keeps for itself.
        let at = self.find(words, 1).min(block.start);
        self.top = if at == block.start { block.end } else { at.plus(words) };
        let passed = self.ahead.iter().take_while(|obstacle| obstacle.end <= self.top).count();
        self.ahead = &self.ahead[passed..];
        at..self.top
    }
}

/// A heap whose references still lead to where their objects were.
pub struct Relocated<'a> {
    spaces: &'a Spaces,
    roots: &'a dyn Roots,
    /// In the order of where they came from.
    moves: Vec<Move>,
    /// The pages on which those started.
    sources: FixedBitSet,
    /// Every page with objects to update.
    old: Vec<Page>,
    pub moved: Moved,
}

impl Relocated<'_> {
    pub fn update_tasks(&self) -> usize {
        self.old.len() + self.roots.parts()
    }

    pub fn update(&self, task: usize) {
        let Some(&page) = self.old.get(task) else {
            return self.roots.visit(task - self.old.len(), &mut |root| self.place_of(root));
        };
        for at in self.spaces.arena.marks().set_on(page) {
            Object::at(at).update_references(|target| self.place_of(target));
        }
    }

    #[inline]
    fn place_of(&self, object: Object) -> Object {
        let at = object.address();
        if !self.sources.contains(self.spaces.arena.index_of(at)) {
            return object;
        }
        match self.moves[..self.moves.partition_point(|it| it.from <= at)].last() {
            Some(it) if at < it.from.plus(it.words) => {
                Object::at(it.to.plus(it.from.words_until(at)))
            }
            _ => object,
        }
    }
}
