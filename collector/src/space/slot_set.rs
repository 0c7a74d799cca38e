//! Sets of old objects' slots. The *remembered* ones may refer to young objects, and the *recorded*
//! ones to evacuation candidates.
//!
//! A set has three levels, so that a pause pays for the slots and not for the old space: a bit for
//! each slot, a summary bit for each 64th of a page, and a list of the pages with any. Whoever
//! turns one level non-zero sets the next, so each page is listed once. An insertion has no
//! safepoint in it, so a pause finds the levels agreeing, and the safepoint orders the relaxed
//! accesses. Model: `loom-tests/tests/remembered.rs`.

use std::mem;
use std::ops::Range;

use crate::memory::{Address, Arena, Bitmap, PAGE_WORDS, Page, set_bits};
use crate::object::Slot;
use crate::sync::{AtomicU64, Mutex, Relaxed, lock, scaled};

/// The words that one summary bit covers.
const STRETCH_WORDS: usize = (PAGE_WORDS / u64::BITS as usize).next_multiple_of(Bitmap::CELL_WORDS);

pub type RecordedSet = SlotSet<1>;

/// `SET` says which of the arena's bitmaps and summaries are this set's.
#[derive(Default)]
pub struct SlotSet<const SET: usize> {
    pages: Mutex<Vec<Page>, lock::Remembered>,
}

impl<const SET: usize> SlotSet<SET> {
    #[inline]
    pub fn bits<'a>(&self, arena: &'a Arena) -> Bitmap<'a> {
        arena.slot_bits(SET)
    }

    pub fn summary<'a>(&self, arena: &'a Arena, page: Page) -> &'a AtomicU64 {
        &arena.info(page).summaries[SET]
    }

    /// Tells whether the slot looked new to the set.
    #[inline]
    pub fn insert(&self, arena: &Arena, slot: Slot) -> bool {
        self.insert_in_cell(arena, slot.0, Bitmap::mask(slot.0))
    }

    /// Neighbours that come one after the other take one atomic operation together.
    #[inline]
    pub fn insert_all(&self, arena: &Arena, slots: impl Iterator<Item = Slot> + Clone) {
        slots.clone().for_each(|slot| self.bits(arena).prefetch(slot.0));
        let mut slots = slots.peekable();
        while let Some(Slot(first)) = slots.next() {
            let mut mask = Bitmap::mask(first);
            let is_near = |slot: &Slot| Bitmap::cell_start(slot.0) == Bitmap::cell_start(first);
            while let Some(Slot(near)) = slots.next_if(is_near) {
                mask |= Bitmap::mask(near);
            }
            self.insert_in_cell(arena, first, mask);
        }
    }

    #[inline(always)]
    fn insert_in_cell(&self, arena: &Arena, within: Address, mask: u64) -> bool {
        let cell = self.bits(arena).cell(within);
        let is_new = cell.load(Relaxed) & mask != mask;
        if is_new && cell.fetch_or(mask, Relaxed) == 0 {
            self.summarise(arena, within);
        }
        is_new
    }

    #[inline(never)]
    fn summarise(&self, arena: &Arena, slot: Address) {
        let page = Page::of(slot);
        let stretch = page.start().words_until(slot) / STRETCH_WORDS;
        if self.summary(arena, page).fetch_or(1 << stretch, Relaxed) == 0 {
            self.pages.lock().push(page);
        }
    }

    /// Forgets a slot that is about to stop being one. Its summary bit stays until it is filtered.
    pub fn remove(&self, arena: &Arena, slot: Slot) {
        if self.bits(arena).get(slot.0) {
            self.bits(arena).cell(slot.0).fetch_and(!Bitmap::mask(slot.0), Relaxed);
        }
    }

    /// Forgets all slots of some pages, into which no thread inserts any more.
    pub fn forget(&self, arena: &Arena, is_forgotten: impl Fn(Page) -> bool) {
        let pages: Vec<Page> =
            self.pages.lock().extract_if(.., |page| is_forgotten(*page)).collect();
        pages.into_iter().for_each(|page| self.filter(arena, page, |_| false));
    }

    /// Forgets the slots among some words, into which no thread inserts any more.
    pub fn forget_within(&self, arena: &Arena, words: Range<Address>) {
        let whole = words.start.round_up(PAGE_WORDS)..words.end.round_down(PAGE_WORDS);
        if whole.is_empty() {
            return self.bits(arena).clear_within(words);
        }
        self.forget(arena, |page| whole.contains(&page.start()));
        self.bits(arena).clear_within(words.start..whole.start);
        self.bits(arena).clear_within(whole.end..words.end);
    }

    /// For a pause, which owes each of these pages one [`filter`](Self::filter).
    pub fn take_pages(&self) -> Vec<Page> {
        mem::take(&mut self.pages.lock())
    }

    /// The same, in groups that have a page's worth of stretches, so that a worker can prefetch across
    /// pages with few slots.
    pub fn take_groups(&self, arena: &Arena) -> Vec<Vec<Page>> {
        let mut stretches = 0;
        let ends_group = |&page: &Page| {
            stretches += self.summary(arena, page).load(Relaxed).count_ones() as usize;
            let is_full = stretches >= scaled(PAGE_WORDS / STRETCH_WORDS, 1);
            stretches = if is_full { 0 } else { stretches };
            is_full
        };
        self.take_pages().split_inclusive(ends_group).map(Vec::from).collect()
    }

    /// The pages with slots in the set, unless they are taken.
    pub fn listed_pages(&self) -> Vec<Page> {
        self.pages.lock().clone()
    }

    /// Visits a taken page's slots, and forgets those for which `keep` is false. No thread may
    /// insert a slot of this page meanwhile.
    #[inline]
    pub fn filter(&self, arena: &Arena, page: Page, mut keep: impl FnMut(Slot) -> bool) {
        let summary = self.summary(arena, page);
        let mut kept_stretches = 0;
        for stretch in set_bits(summary.load(Relaxed)) {
            self.bits(arena).prefetch(page.start().plus(stretch * STRETCH_WORDS));
        }
        for stretch in set_bits(summary.load(Relaxed)) {
            for offset in (0..STRETCH_WORDS).step_by(Bitmap::CELL_WORDS) {
                let first = page.start().plus(stretch * STRETCH_WORDS + offset);
                let cell = self.bits(arena).cell(first);
                let mut kept = cell.load(Relaxed);
                for bit in set_bits(kept) {
                    if !keep(Slot(first.plus(bit))) {
                        kept &= !(1 << bit);
                    }
                }
                cell.store(kept, Relaxed);
                kept_stretches |= u64::from(kept != 0) << stretch;
            }
        }
        summary.store(kept_stretches, Relaxed);
        if kept_stretches != 0 {
            self.pages.lock().push(page);
        }
    }
}
