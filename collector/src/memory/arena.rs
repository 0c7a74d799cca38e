//! A heap's memory: one reservation cut into pages, with its side tables.

use std::io;
use std::ops::Range;
use std::time::Duration;

use super::bitmap::CELL_SHIFT;
use super::books::{Books, Open};
use super::free_pages::{FreePages, Taken};
use super::nodes::Nodes;
use super::page::{PAGE_SHIFT, ZONE_SHIFT};
use super::reservation::Reservation;
use super::side_table::SideTable;
use super::{
    Address, Bitmap, Cards, PAGE_BYTES, PAGE_WORDS, Page, PageInfo, PageKind, PageKinds, SLOT_SETS,
    Salts,
};
use crate::platform::Platform;
use crate::sync::{Atomic, AtomicU8, AtomicU64, AtomicUsize, Relaxed, nap, scaled};

/// The pages that are faulted in or given back in one step.
const STEP_PAGES: usize = scaled((2 << 20) / PAGE_BYTES, 1);

/// No thread takes ahead more than this fraction of the free pages.
const TAKEN_AHEAD_FRACTION: usize = 256;

/// How long a pause sleeps before it looks again for a page that another thread has withdrawn.
const NAP: Duration = Duration::from_micros(50);

pub struct Arena {
    memory: Reservation,
    base: Address,
    limit_pages: usize,
    /// Memory is overwritten as it is freed, so that a stale reference shows.
    pub poisons: bool,
    kinds: SideTable<Atomic<PageKind>, ZONE_SHIFT>,
    infos: SideTable<PageInfo, PAGE_SHIFT>,
    marks: SideTable<AtomicU64, CELL_SHIFT>,
    slot_sets: [SideTable<AtomicU64, CELL_SHIFT>; SLOT_SETS],
    cards: SideTable<AtomicU8, CELL_SHIFT>,
    pub salts: Salts,
    /// How many pages have their bits on one system page of a bitmap.
    pages_per_bitmap_page: usize,
    /// The side tables are committed for the pages below this. Used under the lock of `free`.
    tabled_pages: AtomicUsize,
    /// How often the system has refused pages that the limit allows.
    refusals: AtomicUsize,
    free: Books,
    pub nodes: Nodes,
}

/// Adjacent pages, which belong to whoever took them until they are released.
#[derive(Clone, Copy)]
pub struct Run {
    pub first: Page,
    pub pages: usize,
    pub zeroed: bool,
}

impl Arena {
    /// For tests and models of the layers below the heap.
    #[cfg(any(test, loom, shuttle))]
    pub fn new(limit_pages: usize, huge_pages: bool) -> io::Result<Arena> {
        Arena::on(&crate::sync::platform(), limit_pages, huge_pages)
    }

    pub fn on(platform: &Platform, limit_pages: usize, huge_pages: bool) -> io::Result<Arena> {
        let memory = Reservation::new(platform, limit_pages, huge_pages)?;
        let (base, pages) = (memory.base(), memory.pages());
        let bytes = pages * PAGE_BYTES;
        let bitmap = || SideTable::reserve(platform, base, bytes);
        let arena = Arena {
            memory,
            base,
            limit_pages,
            poisons: false,
            kinds: SideTable::reserve(platform, base, bytes)?,
            infos: SideTable::reserve(platform, base, bytes)?,
            marks: bitmap()?,
            slot_sets: [bitmap()?, bitmap()?],
            cards: SideTable::reserve(platform, base, bytes)?,
            salts: Salts::reserve(platform, base, bytes)?,
            pages_per_bitmap_page: (platform.page_bytes * u8::BITS as usize).div_ceil(PAGE_WORDS),
            tabled_pages: AtomicUsize::default(),
            refusals: AtomicUsize::default(),
            free: Books::new(FreePages::new(limit_pages, pages)),
            nodes: Nodes::detect(),
        };
        if !arena.memory.is_metered() {
            arena.commit_tables(pages)?;
        }
        Ok(arena)
    }

    #[inline]
    pub fn kinds(&self) -> PageKinds<'_> {
        PageKinds(self.kinds.view())
    }

    #[inline]
    pub fn info(&self, page: Page) -> &PageInfo {
        self.infos.view().at(page.start())
    }

    /// Set for the first word of each marked object. Clear on young pages, and on swept ones
    /// unless marks are sticky.
    #[inline]
    pub fn marks(&self) -> Bitmap<'_> {
        Bitmap(self.marks.view())
    }

    /// Marks an object, unless it is young or read-only. Of all the threads that try, at most one gets
    /// `true`.
    #[inline]
    pub fn mark_if_traced(&self, object: Address) -> bool {
        self.kinds().of(object).is_traced() && self.marks().set(object)
    }

    #[inline]
    pub fn slot_bits(&self, set: usize) -> Bitmap<'_> {
        Bitmap(self.slot_sets[set].view())
    }

    #[inline]
    pub fn cards(&self) -> Cards<'_> {
        Cards(self.cards.view())
    }

    /// Every page that has ever been used, in order.
    pub fn pages(&self) -> impl Iterator<Item = Page> {
        (0..self.extent()).map(|index| self.page(index))
    }

    pub fn page(&self, index: usize) -> Page {
        Page::of(self.base.plus(index * PAGE_WORDS))
    }

    #[inline]
    pub fn index_of(&self, address: Address) -> usize {
        (address.bits() - self.base.bits()) / PAGE_BYTES
    }

    pub fn limit_pages(&self) -> usize {
        self.limit_pages
    }

    pub fn limit_bytes(&self) -> usize {
        self.limit_pages * PAGE_BYTES
    }

    pub fn reserved_pages(&self) -> usize {
        self.memory.pages()
    }

    pub fn is_free(&self, page: Page) -> bool {
        let index = self.index_of(page.start());
        self.free.lock().are_free(index..index + 1)
    }

    /// Whether so many adjacent pages are free, within the limit.
    pub fn can_take(&self, pages: usize) -> bool {
        self.free.lock().find(pages).is_some()
    }

    /// Whether it is only the system that stands in the way of so many more pages.
    pub fn would_be_refused(&self, pages: usize) -> bool {
        self.memory.is_metered()
            && self.can_take(pages)
            && self.memory.afford((pages + STEP_PAGES) * PAGE_BYTES).is_err()
    }

    pub fn committed_pages(&self) -> usize {
        self.free.resident().0
    }

    /// Free pages that are resident.
    pub fn spare_pages(&self) -> usize {
        self.free.resident().1
    }

    /// The spare pages, and the others that the limit still allows.
    pub fn free_pages(&self) -> (usize, usize) {
        let (used, spare) = self.free.resident();
        (spare, self.limit_pages.saturating_sub(used + spare))
    }

    pub fn peak_committed_pages(&self) -> usize {
        self.free.lock().peak()
    }

    pub fn reset_peak(&self) {
        self.free.lock().reset_peak();
    }

    pub fn refusals(&self) -> usize {
        self.refusals.load(Relaxed)
    }

    /// No page from this index on has ever been used.
    pub fn extent(&self) -> usize {
        self.free.extent()
    }

    /// Takes adjacent pages, unless that would pass the limit or the system refuses them. Their kind
    /// is still `Free`.
    pub fn take(&self, pages: usize) -> Option<Run> {
        let (node, mut free) = (self.nodes.current(), self.free.lock());
        let found = self.find_committed(&mut free, pages, node)?;
        Some(self.take_committed(free, found))
    }

    /// Adds up to `most` single pages to a list, and just one if the heap is nearly full.
    pub(super) fn take_some(&self, most: usize, pages: &mut Vec<Page>) {
        let (node, mut free, mut fresh) = (self.nodes.current(), self.free.lock(), Vec::new());
        let plenty = self.limit_pages.saturating_sub(free.used()) / TAKEN_AHEAD_FRACTION;
        for _ in 0..most.min(plenty).max(1) {
            let Some(found) = self.find_committed(&mut free, 1, node) else { break };
            pages.push(self.page(found.start));
            fresh.extend(
                Some(self.take_within_limit(&mut free, found)).filter(|taken| !taken.resident),
            );
        }
        drop(free);
        fresh.into_iter().for_each(|taken| self.memory.expect_use(taken.pages));
    }

    fn find_committed(
        &self,
        free: &mut FreePages,
        pages: usize,
        node: Option<usize>,
    ) -> Option<Range<usize>> {
        // Where the system may refuse a fresh page, a spare on any node comes first.
        let found = node
            .filter(|_| pages == 1 && !self.memory.is_metered())
            .map_or_else(|| free.find(pages), |node| free.find_near(node))?;
        self.commit_instead_of_spares(free, found.clone()).ok()?;
        node.inspect(|&node| free.settle(found.clone(), STEP_PAGES, node));
        Some(found)
    }

    /// The same, for these very pages.
    pub fn take_at(&self, first: Page, pages: usize) -> Option<Run> {
        let (mut free, first) = (self.free.lock(), self.index_of(first.start()));
        if free.used() + pages > self.limit_pages || !free.are_free(first..first + pages) {
            return None;
        }
        self.commit_instead_of_spares(&mut free, first..first + pages).ok()?;
        Some(self.take_committed(free, first..first + pages))
    }

    /// Tells whether a pause may [`seize`](Self::seize) pages that have been used before, or up to this
    /// one.
    pub fn prepare_to_seize(&self, highest: Option<Page>) -> bool {
        let _lock = self.free.lock();
        let end = highest.map_or(0, |page| self.index_of(page.start()) + 1);
        !self.memory.is_metered() || self.commit_tables(end).is_ok()
    }

    /// Takes a page that a pause has seen free, even at the limit. The pause is moving objects, and is
    /// about to release the page that they leave.
    pub fn seize(&self, page: Page) {
        let pages = self.index_of(page.start())..self.index_of(page.end());
        let mut free = self.free.lock();
        while !free.are_free(pages.clone()) {
            // A background task has withdrawn it for a moment.
            drop(free);
            nap(NAP);
            free = self.free.lock();
        }
        self.commit_instead_of_spares(&mut free, pages.clone())
            .or_else(|_| self.memory.commit_from_headroom(pages.clone()))
            .expect("the system has no memory left for a collection");
        self.take_committed(free, pages);
    }

    fn commit_instead_of_spares(
        &self,
        free: &mut FreePages,
        pages: Range<usize>,
    ) -> io::Result<()> {
        self.commit(pages.clone()).or_else(|_| {
            // The system counts the spares too.
            while let Some(spares) = free.withdraw(usize::MAX) {
                // SAFETY: the pages are withdrawn.
                unsafe { self.discard(spares.clone()) };
                self.put_back(free, spares);
            }
            self.commit(pages)
        })
    }

    fn take_committed(&self, mut free: Open<'_>, found: Range<usize>) -> Run {
        let taken = self.take_within_limit(&mut free, found);
        drop(free);
        if !taken.resident {
            self.memory.expect_use(taken.pages.clone());
        }
        Run { first: self.page(taken.pages.start), pages: taken.pages.len(), zeroed: taken.zeroed }
    }

    fn take_within_limit(&self, free: &mut FreePages, found: Range<usize>) -> Taken {
        let taken = free.take(found);
        while let Some(spare) = free.evict_excess() {
            // SAFETY: the page is free, and the lock keeps it so.
            unsafe { self.discard(spare..spare + 1) };
            self.discard_shared_bits(free, spare..spare + 1);
        }
        taken
    }

    /// Makes free pages writable, with their entries in the side tables. Under the lock of `free`.
    fn commit(&self, pages: Range<usize>) -> io::Result<()> {
        if self.memory.is_metered() {
            // The pages come last, so that a refusal leaves none of them committed.
            self.commit_tables(pages.end.next_multiple_of(STEP_PAGES).min(self.memory.pages()))
                .and_then(|()| self.memory.commit(pages))
                .inspect_err(|_| _ = self.refusals.fetch_add(1, Relaxed))?;
        }
        Ok(())
    }

    fn commit_tables(&self, end: usize) -> io::Result<()> {
        let tabled = self.tabled_pages.load(Relaxed);
        if tabled < end {
            let range = self.addresses_of(tabled..end);
            self.memory.afford(self.bitmaps().count() * (end - tabled) * PAGE_WORDS / 8)?;
            self.kinds.commit(range.clone())?;
            self.infos.commit(range.clone())?;
            self.cards.commit(range.clone())?;
            self.salts.commit(range.clone())?;
            self.bitmaps().try_for_each(|bitmap| bitmap.commit(range.clone()))?;
            self.tabled_pages.store(end, Relaxed);
        }
        Ok(())
    }

    fn bitmaps(&self) -> impl Iterator<Item = &SideTable<AtomicU64, CELL_SHIFT>> {
        self.slot_sets.iter().chain([&self.marks])
    }

    /// Makes some more pages resident, with the bitmaps that every page needs, so that their first
    /// user takes no fault. `false` at the limit, or if the system refuses.
    pub fn prefault(&self) -> bool {
        let mut free = self.free.lock();
        let is_committed = |pages: &Range<usize>| self.commit(pages.clone()).is_ok();
        let Some(pages) = free.find_absent(STEP_PAGES).filter(is_committed) else { return false };
        self.nodes.current().inspect(|&node| free.settle(pages.clone(), STEP_PAGES, node));
        free.stock(pages.clone());
        drop(free);
        self.memory.expect_use(pages.clone());
        let (range, bitmaps) =
            (self.addresses_of(pages.clone()), [&self.marks, &self.slot_sets[0]]);
        if self.memory.populate(range.clone())
            && bitmaps.iter().all(|bitmap| bitmap.populate(range.clone()))
        {
            return true;
        }
        // The system cannot, so we write to them. Model: `loom-tests/tests/retirement.rs`.
        for page in pages.filter(|&page| self.free.lock().borrow(page)) {
            let range = self.addresses_of(page..page + 1);
            // SAFETY: a spare is committed, and nobody can take it while it is borrowed.
            unsafe {
                self.memory.touch(range.clone());
                bitmaps.iter().for_each(|bitmap| bitmap.touch(range.clone()));
            }
            self.free.lock().hand_back(page);
        }
        true
    }

    /// Gives some spare pages back to the system, unless only `keep` are left. Allocation goes on
    /// meanwhile. Model: `loom-tests/tests/retirement.rs`.
    pub fn give_back(&self, keep: usize) -> bool {
        let mut free = self.free.lock();
        let excess = free.spare().saturating_sub(keep);
        let Some(pages) = free.withdraw(excess.min(STEP_PAGES)) else { return false };
        drop(free);
        // SAFETY: the pages are free, and nobody can take them while they are withdrawn.
        unsafe { self.discard(pages.clone()) };
        self.put_back(&mut self.free.lock(), pages);
        true
    }

    /// # Safety
    /// The pages must be spares, and nobody may take them meanwhile.
    unsafe fn discard(&self, pages: Range<usize>) {
        let range = self.addresses_of(pages);
        // SAFETY: nobody uses a free page or its bits, which are clear.
        unsafe {
            self.memory.discard(range.clone());
            self.bitmaps().for_each(|bitmap| bitmap.discard(range.clone()));
        }
    }

    fn put_back(&self, free: &mut FreePages, discarded: Range<usize>) {
        free.put_back(discarded.clone());
        self.discard_shared_bits(free, discarded);
    }

    /// A large system page of a bitmap serves several pages, and goes back with the last of them.
    fn discard_shared_bits(&self, free: &FreePages, discarded: Range<usize>) {
        let group = self.pages_per_bitmap_page;
        if group == 1 {
            return;
        }
        for first in (discarded.start / group * group..discarded.end).step_by(group) {
            let pages = first..self.memory.pages().min(first + group);
            if pages.clone().all(|page| free.is_absent(page)) {
                let range = self.addresses_of(pages);
                // SAFETY: the pages are free, and the caller's lock keeps them so.
                self.bitmaps().for_each(|bitmap| unsafe { bitmap.discard(range.clone()) });
            }
        }
    }

    /// Makes a run read-only for good.
    ///
    /// # Safety
    /// If that succeeds, nothing may write to the pages or release them.
    pub unsafe fn protect(&self, run: Run) -> io::Result<()> {
        let first = self.index_of(run.first.start());
        // SAFETY: the caller's promise.
        unsafe { self.memory.protect(self.addresses_of(first..first + run.pages)) }
    }

    fn addresses_of(&self, pages: Range<usize>) -> Range<Address> {
        self.page(pages.start).start()..self.page(pages.end).start()
    }

    /// For memory that has just been freed.
    #[inline]
    pub fn poison(&self, words: Range<Address>) {
        if self.poisons {
            words.start.poison(words.start.words_until(words.end));
        }
    }

    /// Frees pages of small objects with nothing alive.
    pub fn release_pages(&self, pages: impl IntoIterator<Item = Page>) {
        let pages = pages.into_iter().inspect(|page| self.poison(page.start()..page.end()));
        self.release(pages.map(|page| (page, 1)));
    }

    /// Gives back runs of pages, each as its first page and its length. Their bits and their
    /// [`PageInfo`] must be clear.
    pub fn release(&self, runs: impl IntoIterator<Item = (Page, usize)>) {
        let clear = |(first, pages): (Page, usize)| {
            self.kinds().set(first, PageKind::Free);
            let index = self.index_of(first.start());
            self.salts.forget(self.addresses_of(index..index + pages));
            index..index + pages
        };
        let (runs, mut free) = (Vec::from_iter(runs.into_iter().map(clear)), self.free.lock());
        runs.into_iter().for_each(|run| free.release(run));
    }
}
