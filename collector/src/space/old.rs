//! The old generation: pages whose free cells pass from sweepers to allocators.
//!
//! A sweeper offers each page's free list to the space, which keeps a [`Stock`] of them for each of
//! its sections. An allocator usually takes all of a page's cells. It gets a piece of a cell at a time
//! where that would waste too much: for code, whose pages nothing compacts, and once the last cells of
//! a full heap have had to be pooled.
//! Model: `loom-tests/tests/sweeping.rs`.

use std::collections::BTreeSet;

use super::fit::{self, Grant, Stock};
use super::{Buffer, FreeList};
use crate::memory::{Arena, PAGE_WORDS, Page, PageKind};
use crate::object::Header;
use crate::options::{Fit, OldLayout, Options};
use crate::sync::{AtomicBool, AtomicU8, AtomicUsize, Mutex, Relaxed, lock, scaled};

/// A bounded refill is as many objects of the size asked for as fit in this, and at least one.
const BOUNDED_WORDS: usize = scaled(256, 8);

/// The parts of the old generation whose small objects share no pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Section {
    /// Anything but code. With separate pages, data comes here only with a whole page, or for lack
    /// of any other room.
    #[default]
    General,
    /// Objects without references, if they have separate pages.
    Data,
    Code,
    /// Objects that are born pinned, so that they keep few pages from being compacted.
    Pinned,
}

impl Section {
    pub const ALL: [Section; 4] = [Section::General, Section::Data, Section::Code, Section::Pinned];

    pub fn of_page(arena: &Arena, page: Page) -> Section {
        Section::ALL[usize::from(arena.info(page).section.load(Relaxed))]
    }

    pub fn assign(self, arena: &Arena, page: Page) {
        arena.info(page).section.store(self as u8, Relaxed);
    }
}

pub struct OldSpace {
    /// By section.
    stocks: Mutex<[Box<dyn Stock>; Section::ALL.len()], lock::FreeLists>,
    /// By section, whether its stock may have cells. It changes under their lock.
    may_have_cells: [AtomicBool; Section::ALL.len()],
    fit: Fit,
    /// No allocator may own cells until the next sweep. Changes only while the world is stopped.
    bounded: AtomicBool,
    pub separates_data: bool,
    /// The sweeper joins neighbouring dead objects and free cells.
    pub coalesces: bool,
    /// Words found alive by the last marking, and allocated since.
    used_words: AtomicUsize,
    /// All the words that arrays have given up, by which the pages' counts may be too high.
    trimmed_words: AtomicUsize,
    /// Those of small objects, swept or not.
    pages: AtomicUsize,
    /// Those of them that hold small code.
    code_pages: Mutex<BTreeSet<Page>, lock::Code>,
    /// 1 and 2 by turns, changing in the pause that ends a marking. A free page has 0.
    cycle: AtomicU8,
}

impl OldSpace {
    pub fn new(options: &Options) -> OldSpace {
        OldSpace {
            stocks: Mutex::named(Section::ALL.map(|_| fit::stock(options.fit))),
            may_have_cells: Default::default(),
            fit: options.fit,
            bounded: AtomicBool::default(),
            separates_data: options.old_layout == OldLayout::Separate,
            coalesces: options.coalescing,
            used_words: AtomicUsize::default(),
            trimmed_words: AtomicUsize::default(),
            pages: AtomicUsize::default(),
            code_pages: Mutex::default(),
            cycle: AtomicU8::new(1),
        }
    }

    /// Where an object with this header belongs.
    #[inline]
    pub fn section_for(&self, header: Header) -> Section {
        match (header.is_code(), self.separates_data && header.is_data()) {
            (true, _) => Section::Code,
            (_, true) => Section::Data,
            _ => Section::General,
        }
    }

    pub fn count_used(&self, words: usize) {
        self.used_words.fetch_add(words, Relaxed);
    }

    pub fn used_words(&self) -> usize {
        self.used_words.load(Relaxed)
    }

    /// Adds to the used words of a page whose room threads share, or takes some off.
    pub fn count_used_on(&self, arena: &Arena, page: Page, words: isize) {
        if words != 0 {
            arena.info(page).used_words.fetch_add(words as u32, Relaxed);
            self.count_used(words as usize);
        }
    }

    pub fn count_trimmed(&self, words: usize) {
        self.trimmed_words.fetch_add(words, Relaxed);
    }

    pub fn trimmed_words(&self) -> usize {
        self.trimmed_words.load(Relaxed)
    }

    pub fn pages(&self) -> usize {
        self.pages.load(Relaxed)
    }

    /// Adds an empty page to a section, unless the heap is at its limit.
    pub fn fresh_page(&self, arena: &Arena, section: Section) -> Option<Buffer> {
        Some(self.open_page(arena, arena.take(1)?.first, section))
    }

    /// The same, for a page that has been taken already.
    pub(super) fn open_page(&self, arena: &Arena, page: Page, section: Section) -> Buffer {
        let kind = if section == Section::Code { PageKind::Code } else { PageKind::Old };
        section.assign(arena, page);
        self.adopt(arena, page, kind, 0);
        Buffer::new(page.start(), PAGE_WORDS)
    }

    /// All the free cells of a general page, of which one has room for `words`.
    pub fn take_cells(&self, arena: &Arena, words: usize) -> Option<FreeList> {
        let Grant::Pages(cells) = self.take(arena, Section::General, words)? else {
            unreachable!("no plan that takes whole lists has another fit, or bounds refills")
        };
        Some(cells)
    }

    /// The free cells that allocators can still expect to get.
    pub fn stocked_words(&self) -> usize {
        self.stocks.lock().iter().map(|stock| stock.words()).sum()
    }

    /// Those that a sweep will release, if a marking has found something alive on `live_pages`.
    pub fn dead_pages(&self, live_pages: usize) -> usize {
        self.pages.load(Relaxed).saturating_sub(live_pages)
    }

    /// Ends a marking: every old page is now unswept, and every known free cell is forgotten, to
    /// be found again merged with its dead neighbours. Allocators must forget theirs too.
    pub fn begin_cycle(&self, live_words: usize) {
        self.stocks.lock().iter_mut().for_each(|stock| stock.clear());
        self.bounded.store(false, Relaxed);
        self.used_words.store(live_words, Relaxed);
        self.cycle.store(self.other_cycle(), Relaxed);
    }

    pub(super) fn cycle(&self) -> u8 {
        self.cycle.load(Relaxed)
    }

    pub fn is_odd_cycle(&self) -> bool {
        self.cycle.load(Relaxed) == 1
    }

    fn other_cycle(&self) -> u8 {
        3 - self.cycle.load(Relaxed)
    }

    pub fn is_unswept(&self, arena: &Arena, page: Page) -> bool {
        arena.info(page).cycle.load(Relaxed) == self.other_cycle()
    }

    pub fn set_swept(&self, arena: &Arena, page: Page) {
        arena.info(page).cycle.store(self.cycle.load(Relaxed), Relaxed);
    }

    /// For a page that must be swept again in this cycle.
    pub fn set_unswept(&self, arena: &Arena, page: Page) {
        arena.info(page).cycle.store(self.other_cycle(), Relaxed);
    }

    /// After a marking that has found these alive, and begins no cycle.
    pub fn recount(&self, live_words: usize) {
        self.used_words.store(live_words, Relaxed);
    }

    /// Makes a page old as it stands, with objects of `words` on it.
    pub fn adopt(&self, arena: &Arena, page: Page, kind: PageKind, words: usize) {
        self.set_swept(arena, page);
        arena.kinds().set(page, kind);
        if words > 0 {
            self.count_used(words);
        }
        self.pages.fetch_add(1, Relaxed);
        if kind == PageKind::Code {
            Section::Code.assign(arena, page);
            self.code_pages.lock().insert(page);
        }
    }

    /// The pages of small code, in order.
    pub fn code_pages(&self) -> Vec<Page> {
        self.code_pages.lock().iter().copied().collect()
    }

    /// Takes the tail of a large array off the count.
    pub fn disown(&self, words: usize) {
        // A marker may have counted the object at either size.
        let lower = |used: usize| Some(used.saturating_sub(words));
        let _always_ok = self.used_words.fetch_update(Relaxed, Relaxed, lower);
    }

    /// Lets allocators have free cells of a section, which are all that their pages have.
    pub fn offer(&self, section: Section, cells: FreeList) {
        self.offer_all([(section, cells)]);
    }

    /// The same for several, under one lock.
    pub fn offer_all(&self, offers: impl IntoIterator<Item = (Section, FreeList)>) {
        let mut stocks = None;
        for (section, cells) in offers.into_iter().filter(|(_, cells)| cells.largest() > 0) {
            stocks.get_or_insert_with(|| self.stocks.lock())[section as usize].add(cells);
            self.may_have_cells[section as usize].store(true, Relaxed);
        }
    }

    /// Keeps the cells that allocators hand back now from all going to the first that asks.
    pub fn bound_refills(&self) {
        self.bounded.store(true, Relaxed);
    }

    /// Whether an allocator of this section gets only pieces of cells.
    pub(super) fn shares_pages(&self, section: Section) -> bool {
        self.fit != Fit::SizeClasses || section == Section::Code || self.bounded.load(Relaxed)
    }

    pub(super) fn take(&self, arena: &Arena, section: Section, words: usize) -> Option<Grant> {
        let may_have_cells =
            Some(&self.may_have_cells[section as usize]).filter(|it| it.load(Relaxed))?;
        let (stock, is_usable) =
            (&mut self.stocks.lock()[section as usize], |cell: &_| is_usable(arena, cell));
        let most =
            if section == Section::Code { words } else { words * (BOUNDED_WORDS / words).max(1) };
        loop {
            let mut cells = match stock.take(words, &is_usable) {
                Some(Grant::Pages(cells)) if self.shares_pages(section) => cells,
                None if stock.is_empty() => {
                    may_have_cells.store(false, Relaxed);
                    return None;
                }
                grant => return grant,
            };
            let room = cells.cut(words, most, is_usable);
            if cells.largest() > 0 {
                stock.add(cells);
            }
            if let Some(room) = room {
                return Some(Grant::Room(room));
            }
        }
    }
}

/// Cells of evacuation candidates are dropped, and found again if the page stays.
pub(super) fn is_usable(arena: &Arena, cell: &Buffer) -> bool {
    arena.kinds().of(cell.top) != PageKind::Candidate
}

/// Freeing pages.
impl OldSpace {
    /// Frees an old page with nothing alive.
    pub fn release(&self, arena: &Arena, page: Page) {
        self.release_all(arena, &[page]);
    }

    /// The same for several, under one lock.
    pub fn release_all(&self, arena: &Arena, pages: &[Page]) {
        for &page in pages {
            let info = arena.info(page);
            if arena.kinds().of(page.start()) == PageKind::Code {
                self.code_pages.lock().remove(&page);
            }
            info.cycle.store(0, Relaxed);
            Section::General.assign(arena, page);
            info.used_words.store(0, Relaxed);
            info.dark_words.store(0, Relaxed);
            info.swept_live_words.store(0, Relaxed);
        }
        if !pages.is_empty() {
            arena.release_pages(pages.iter().copied());
            self.pages.fetch_sub(pages.len(), Relaxed);
        }
    }

    /// Frees the old pages with nothing marked, in the pause that ends a marking.
    pub fn release_dead_pages(&self, arena: &Arena) {
        let is_dead = |&page: &Page| {
            arena.is_old_page(page) && arena.info(page).live_words.load(Relaxed) == 0
        };
        self.release_all(arena, &Vec::from_iter(arena.pages().filter(is_dead)));
    }

    /// Moves an old page to a free one with its marks, in the pause that ends a marking.
    pub fn move_page(&self, arena: &Arena, from: Page, to: Page) {
        arena.seize(to);
        to.start().copy_from(from.start(), PAGE_WORDS, false);
        for (source, cell) in from.cells().zip(to.cells()) {
            arena.marks().cell(cell).store(arena.marks().cell(source).swap(0, Relaxed), Relaxed);
        }
        // Its objects have no room for hash words.
        arena.salts.carry(from, to);
        let [old, new] = [from, to].map(|page| arena.info(page));
        new.live_words.store(old.live_words.swap(0, Relaxed), Relaxed);
        new.used_words.store(old.used_words.load(Relaxed), Relaxed);
        new.dark_words.store(old.dark_words.load(Relaxed), Relaxed);
        Section::of_page(arena, from).assign(arena, to);
        self.adopt(arena, to, PageKind::Old, 0);
        self.release(arena, from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pooled_cells_are_bounded_until_the_next_sweep() {
        let (arena, old) = (Arena::new(1, false).unwrap(), OldSpace::new(&Options::default()));
        let page = arena.take(1).unwrap().first;
        let offer_page = || {
            let mut cells = FreeList::default();
            cells.add(page.start(), PAGE_WORDS);
            old.offer(Section::General, cells);
        };
        let take = |words| match old.take(&arena, Section::General, words) {
            Some(Grant::Room(room)) => room.room(),
            Some(Grant::Pages(cells)) => cells.largest(),
            None => 0,
        };
        old.bound_refills();
        offer_page();
        assert_eq!([4, 100, 1000].map(take), [BOUNDED_WORDS, 200, 1000]);
        old.begin_cycle(0);
        offer_page();
        assert_eq!([4, 4].map(take), [PAGE_WORDS / 2, 0]);
    }
}
