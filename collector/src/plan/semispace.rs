//! The semispace plan: each collection copies every live object to fresh pages.
//!
//! ```text
//!  before   │ from-space: live and dead     │ reserve: free pages            │
//!  after    │ free pages                    │ to-space: live │ free pages    │
//! ```
//!
//! The two spaces are sets of pages, not fixed ranges. Mutators bump through buffers cut from one open
//! page, and may take another only while as many pages stay free as could have to be copied. So a program
//! can use about half of the limit. There is no barrier.
//!
//! Large objects, code and the pages of pinned objects are marked where they are, and swept. They need no
//! reserve. This file is the worked example of `docs/extending.md`.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::whole_heap::{self, WholeHeap};
use crate::error::{HeapError, VerifyError};
use crate::object::Object;
use crate::options::{Options, Young};
use crate::runtime::allocation::{Need, Room};
use crate::runtime::{Attached, Collector, Depth, Pause, Plan, Recovery, Runtime, Setup, Step};
use crate::space::{Buffer, BumpSpace, FreeList, Section};
use crate::sync::{AtomicUsize, Instant, Mutex, Relaxed, lock};

pub struct Semispace {
    space: BumpSpace,
    /// Free cells of one page that the last collection did not fill, or could not empty.
    cells: Mutex<FreeList, lock::Bump>,
    /// The pages of small objects that the last collection could not move. Changes only in a pause.
    fixed_pages: AtomicUsize,
    whole_heap: WholeHeap,
}

/// Of the options that concern plans, this one has a use for only that of the sweep.
pub fn check(options: &Options) -> Result<(), HeapError> {
    options.refuse_all_but(&["approximate_sweep"])
}

pub fn resolve(options: &mut Options) {
    options.young = Young::None;
    whole_heap::resolve(options);
}

pub fn build(setup: Setup<'_>) -> Result<Box<dyn Plan>, HeapError> {
    if setup.spaces.arena.limit_pages() < 2 {
        let expected = "at least 512 KiB, which is a page for each semispace";
        return Err(HeapError::InvalidOption { option: "heap_limit", expected });
    }
    let (space, cells, fixed_pages) = Default::default();
    Ok(Box::new(Semispace { space, cells, fixed_pages, whole_heap: WholeHeap::new(setup) }))
}

impl Semispace {
    /// Whether the reserve would still be whole with so many fewer free pages.
    fn leaves_reserve(&self, heap: &Runtime, pages: usize) -> bool {
        let (arena, old) = (&heap.spaces.arena, &heap.spaces.old);
        let reserve = old.pages().saturating_sub(self.fixed_pages.load(Relaxed));
        arena.committed_pages() + pages + reserve <= arena.limit_pages()
    }

    /// Gives the mutator a buffer with room for `words`.
    fn refill_buffer(
        &self,
        (heap, mutator): (&Runtime, &Attached),
        words: usize,
        sweeping: &mut Duration,
    ) -> bool {
        let spaces = &heap.spaces;
        // A fresh page costs two: itself, and one more in the reserve.
        let fresh_page = || {
            self.leaves_reserve(heap, 2)
                .then(|| spaces.old.fresh_page(&spaces.arena, Section::General))?
        };
        let stretch = || self.free_cell(heap, words).or_else(fresh_page);
        mutator.with_buffer(|buffer| {
            if buffer.room() >= words {
                return true;
            }
            let attempt = || self.space.refill(spaces, buffer, words, stretch).then_some(());
            let found = heap.sweeper.sweep_until(spaces, sweeping, attempt).is_some();
            mutator.charge(buffer.room());
            found
        })
    }

    /// Without these, each pinned object would cost a page.
    fn free_cell(&self, heap: &Runtime, words: usize) -> Option<Buffer> {
        let (cells, spaces) = (&mut *self.cells.lock(), &heap.spaces);
        loop {
            if let Some(cell) = cells.find(words, usize::MAX, |_| true) {
                return Some(cell);
            }
            *cells = spaces.old.take_cells(&spaces.arena, words)?;
        }
    }
}

impl Plan for Semispace {
    fn refill<'h>(
        &self,
        heap: &'h Collector,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'h>> {
        let may_take = |pages| self.leaves_reserve(heap, pages);
        whole_heap::refill((heap, mutator), need, sweeping, may_take, |words, sweeping| {
            self.refill_buffer((heap, mutator), words, sweeping).then_some(Room::Buffer)
        })
    }

    fn recover<'h>(&self, heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Recovery<'h> {
        self.whole_heap.recover((heap, mutator), need, &[&|pause| pause.full()])
    }

    fn flush(&self, heap: &Runtime, mutator: &Attached) {
        mutator.with_buffer(|buffer| {
            self.whole_heap.count_unused(buffer.room());
            self.space.retire(&heap.spaces, buffer);
        });
    }

    fn step(&self, heap: &Collector, _: &Attached, _: Step) {
        self.whole_heap.step(heap, 0);
    }

    /// Every page that can move is from-space.
    fn collect(&self, pause: &mut Pause<'_>, depth: Depth) {
        self.space.close();
        *self.cells.lock() = FreeList::default();
        self.whole_heap.collect(pause, depth, |_keep_all| ());

        let heap = pause.heap;
        let movable = whole_heap::movable_pages(heap).len();
        self.fixed_pages.store(heap.spaces.old.pages() - movable, Relaxed);
    }

    fn idle(&self, heap: &Collector, _: &Attached, deadline: Instant) {
        self.whole_heap.idle(heap, deadline);
    }

    fn spares(&self) -> RangeInclusive<usize> {
        self.whole_heap.spares()
    }

    /// The reserve is worked out from this count.
    fn verify(
        &self,
        heap: &Runtime,
        _: &mut dyn Iterator<Item = Object>,
    ) -> Result<(), VerifyError> {
        let (arena, old) = (&heap.spaces.arena, &heap.spaces.old);
        let (counted, found) =
            (old.pages(), arena.pages().filter(|&it| arena.is_old_page(it)).count());
        if counted != found {
            return Err(VerifyError(format!("the reserve is for {counted} pages, not {found}")));
        }
        Ok(())
    }
}
