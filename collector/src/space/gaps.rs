//! The free stretches of pinned pages, which the nursery borrows.
//!
//! A scavenge leaves a pinned young object where it is, and its page becomes old and
//! [`Pinned`](PageKind::Pinned). If new objects could not use the rest, each pin would cost a page.
//! So the whole zones in the page's free cells are *gaps*, which serve before any fresh page:
//!
//! ```text
//! zones   │     │     │     │     │     │     │     │     │
//! page    ├─── gap ───┤ ▓▓  ├────── gap ──────┤  ▓▓ ├ gap ┤       ▓ pinned
//! ```
//!
//! The nursery makes a gap's zones young, and the scavenge brings the gap back. An old allocator
//! keeps the one that it takes. Like free cells, gaps are forgotten when a marking ends and found
//! again by the sweep, on the pages that still have a pin.

use std::collections::BTreeSet;
use std::iter;

use super::{Buffer, FreeList};
use crate::memory::{Address, Arena, Page, PageKind, ZONE_WORDS};
use crate::object::write_filler;
use crate::sync::{AtomicUsize, Mutex, Relaxed, lock};

#[derive(Default)]
pub struct Gaps {
    state: Mutex<State, lock::Gaps>,
    /// The size of the stock. It changes under the lock, and spares a heap without pins taking that.
    words: AtomicUsize,
}

#[derive(Default)]
struct State {
    /// By size.
    stock: BTreeSet<(usize, Address)>,
    /// Every pinned page, and perhaps some that have been freed.
    pages: BTreeSet<Page>,
}

impl Gaps {
    pub fn words(&self) -> usize {
        self.words.load(Relaxed)
    }

    pub fn all(&self) -> Vec<Buffer> {
        self.state.lock().stock.iter().map(|&(words, start)| Buffer::new(start, words)).collect()
    }

    /// The smallest with so many words, so that new pins go where there are most.
    pub fn take(&self, words: usize) -> Option<Buffer> {
        if self.words() < words {
            return None;
        }
        let stock = &mut self.state.lock().stock;
        let (words, start) = *stock.range((words, Address::NONE)..).next()?;
        stock.remove(&(words, start));
        self.words.fetch_sub(words, Relaxed);
        Some(Buffer::new(start, words))
    }

    fn add(&self, arena: &Arena, gap: Buffer) {
        arena.salts.forget(gap.top..gap.end);
        write_filler(gap.top, gap.room());
        let stock = &mut self.state.lock().stock;
        stock.insert((gap.room(), gap.top));
        self.words.fetch_add(gap.room(), Relaxed);
    }

    /// For a page that has just become a pinned one.
    pub fn add_page(&self, page: Page) {
        self.state.lock().pages.insert(page);
    }

    /// Takes back a gap in which nothing is left alive.
    pub fn take_back(&self, arena: &Arena, gap: Buffer) {
        arena.poison(gap.top..gap.end);
        self.add(arena, gap);
    }

    /// Takes the whole zones out of a pinned page's free cells.
    pub fn take_from(&self, arena: &Arena, cells: &mut FreeList) {
        for cell in Vec::from_iter(iter::from_fn(|| cells.take(ZONE_WORDS))) {
            let top = cell.top.round_up(ZONE_WORDS);
            let end = cell.end.round_down(ZONE_WORDS);
            cells.add(cell.top, cell.top.words_until(top));
            cells.add(end, end.words_until(cell.end));
            if top < end {
                self.add(arena, Buffer { top, end });
            }
        }
        cells.remeasure();
    }

    /// Forgets all gaps, in the pause that ends a marking, and makes each pinned page that has lost
    /// its pins an old one like any other. No allocator may use its cells afterwards.
    pub fn forget(&self, arena: &Arena, has_pins: impl Fn(Page) -> bool) {
        let (kinds, state) = (arena.kinds(), &mut *self.state.lock());
        state.stock.clear();
        self.words.store(0, Relaxed);
        state.pages.retain(|&page| {
            if kinds.of(page.start()) == PageKind::Pinned && !has_pins(page) {
                kinds.set(page, PageKind::Old);
            }
            kinds.of(page.start()) == PageKind::Pinned
        });
    }
}
