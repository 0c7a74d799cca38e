//! Evacuation candidates, and the record of what refers to them.
//!
//! Candidates are nominated as a marking starts. From then on, whoever finds or makes a reference
//! from an old object to another page that is a candidate records it: a marker as it scans, the
//! barrier as it stores, and a scavenger as it promotes. Those are the threads that shade, so when
//! the marking ends every such reference of a live object is recorded.
//!
//! A *popular* page has so many that updating them would take too long. Recording stops for it, and
//! it is not evacuated. Models: `loom-tests/tests/compaction.rs` and `loom-tests/tests/evacuation.rs`.

use std::mem;

use super::{ObjectSet, RecordedSet};
use crate::memory::{Arena, Page, PageKind};
use crate::object::{Object, Slot};
use crate::sync::{AtomicU32, Mutex, Relaxed, lock};

#[derive(Default)]
pub struct Candidates {
    /// These two change only in a pause.
    pages: Mutex<Vec<Page>, lock::Candidates>,
    most_incoming: AtomicU32,
    pub slots: RecordedSet,
    /// Code objects are recorded whole, since no bit can name an embedded word.
    pub code: ObjectSet,
}

impl Candidates {
    pub fn any(&self) -> bool {
        !self.pages.lock().is_empty()
    }

    /// In the pause that starts a marking, with every allocator flushed.
    pub fn nominate(&self, arena: &Arena, pages: Vec<Page>, most_incoming: u32) {
        pages.iter().for_each(|&page| arena.kinds().set(page, PageKind::Candidate));
        self.most_incoming.store(most_incoming, Relaxed);
        *self.pages.lock() = pages;
    }

    /// Records an old object's slot, if what it holds is on a candidate.
    #[inline]
    pub fn record(&self, arena: &Arena, slot: Slot, target: Object) {
        if arena.is_candidate(target.address()) {
            self.record_on(arena, slot, Page::of(target.address()));
        }
    }

    #[inline(never)]
    pub fn record_on(&self, arena: &Arena, slot: Slot, page: Page) {
        // The count only rises, so a page for which anything is skipped ends up popular.
        if !self.is_popular(arena, page) && self.slots.insert(arena, slot) {
            arena.info(page).incoming.fetch_add(1, Relaxed);
        }
    }

    pub fn is_popular(&self, arena: &Arena, page: Page) -> bool {
        arena.info(page).incoming.load(Relaxed) > self.most_incoming.load(Relaxed)
    }

    /// For a pause, which owes each page a [`dismiss`](Self::dismiss).
    pub fn take(&self) -> Vec<Page> {
        mem::take(&mut self.pages.lock())
    }

    /// Makes a candidate an old page like any other.
    pub fn dismiss(&self, arena: &Arena, page: Page) {
        arena.kinds().set(page, PageKind::Old);
        arena.info(page).incoming.store(0, Relaxed);
    }

    pub fn abandon(&self, arena: &Arena) {
        self.take().into_iter().for_each(|page| self.dismiss(arena, page));
        self.slots.forget(arena, |_| true);
        self.code.take();
    }
}
