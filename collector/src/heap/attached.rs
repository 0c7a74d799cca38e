//! What the heap keeps for each attached mutator.

use std::cell::{Cell, RefCell, RefMut};
use std::ops::Range;
use std::{hint, mem};

use super::backlog::NewRecords;
use super::roots::{OpenFrame, Stack};
use crate::mark::{LiveWords, SettledRoots};
use crate::memory::{Address, LINE_WORDS, WORD_BYTES};
use crate::object::{Object, Slot};
use crate::space::{Allocators, BUFFER_WORDS, Buffer, Section, Spaces};
use crate::sync::{AtomicUsize, Relaxed, thread};
use crate::work::Segment;

/// A mutator consults the pacer after allocating this much.
const STEP_WORDS: usize = 64 * 1024 / WORD_BYTES;

/// The fast path prefetches this far beyond each new object.
const AHEAD_WORDS: usize = 2048 / WORD_BYTES;

/// Its own thread uses it while running, and one thread of a pause at a time while the world is
/// stopped. The safepoint orders the two. Only `limit` is ever touched by both at once, and
/// markers read the settled part of the `stack`.
#[repr(align(128))]
pub struct Attached {
    /// The nursery buffer, or a loan.
    top: Cell<Address>,
    end: Cell<Address>,
    /// Where the fast path gives up: `end`, or zero to divert the next allocation. So the test for
    /// room is also a safepoint poll, and also the hook for `stress`.
    limit: AtomicUsize,
    pub stack: Stack,
    /// For pretenuring, and for when the heap has no whole page left for a nursery.
    old: RefCell<Allocators>,
    /// The nursery buffer, while `top` and `end` are a loan.
    set_aside: Cell<Option<Buffer>>,
    /// The program has asked for every object to be born old.
    pub(super) pretenures: Cell<bool>,
    /// What the write barrier is about to shade, and what it has made grey.
    pub(super) to_shade: RefCell<Vec<Object>>,
    pub(super) shaded: RefCell<Segment>,
    /// Its part of a store buffer.
    pub(super) stored: RefCell<Vec<Slot>>,
    /// For its marking steps.
    pub(super) live: RefCell<LiveWords>,
    /// Words of room taken since its last allocation step.
    pub(super) debt: Cell<usize>,
    /// Words allocated in the old generation that the nursery's budget has not been charged.
    pub(super) bypassed: Cell<usize>,
    /// The finalisers and foreign values that it has added since its last allocation step.
    pub(super) records: Cell<NewRecords>,
    /// It has taken a nursery buffer since the last scavenge.
    pub(super) uses_nursery: Cell<bool>,
    /// Allocations so far, counted only under `stress`.
    pub(super) allocations: Cell<u64>,
    pub(super) thread: thread::ThreadId,
}

// SAFETY: the protocol above gives the cells to one thread at a time. The API keeps a mutator's
// side of it by binding `Mutator`, `Scope` and `Local` to their thread.
unsafe impl Send for Attached {}
// SAFETY: as above.
unsafe impl Sync for Attached {}

impl Attached {
    pub(super) fn new(thread: thread::ThreadId) -> Attached {
        Attached {
            top: Cell::default(),
            end: Cell::default(),
            limit: AtomicUsize::default(),
            stack: Stack::default(),
            old: RefCell::default(),
            set_aside: Cell::new(None),
            pretenures: Cell::new(false),
            to_shade: RefCell::default(),
            shaded: RefCell::default(),
            stored: RefCell::default(),
            live: RefCell::default(),
            debt: Cell::new(0),
            bypassed: Cell::new(0),
            records: Cell::default(),
            uses_nursery: Cell::new(false),
            allocations: Cell::new(0),
            thread,
        }
    }

    /// The allocation fast path. `top` moves last, so that the compiler can pass it to the next
    /// allocation in a register: for all it knows, `place` overwrites it.
    #[inline(always)]
    pub fn bump(&self, words: usize, place: impl FnOnce(Address) -> Object) -> Option<Object> {
        let (start, top) = (self.top.get(), self.top.get().plus(words));
        if top.bits() > self.limit.load(Relaxed) {
            hint::cold_path();
            return None;
        }
        top.plus(AHEAD_WORDS).prefetch();
        let object = place(start);
        self.top.set(top);
        Some(object)
    }

    /// Runs `action` on the nursery buffer, and leaves the fast path diverted.
    pub(super) fn with_buffer<R>(&self, action: impl FnOnce(&mut Buffer) -> R) -> R {
        assert!(self.set_aside.get().is_none(), "the loan has been repaid");
        self.divert();
        let mut buffer = Buffer { top: self.top.get(), end: self.end.get() };
        let result = action(&mut buffer);
        self.top.set(buffer.top);
        self.end.set(buffer.end);
        result
    }

    /// Any thread may call it at any time. If it races with `open_fast_path` and is lost, the
    /// mutator polls at the end of its buffer instead.
    pub(super) fn divert(&self) {
        self.limit.store(0, Relaxed);
    }

    pub(super) fn open_fast_path(&self) {
        self.limit.store(self.end.get().bits(), Relaxed);
    }

    /// Opens the fast path on the next part of the general allocator's cell. That may be far from the
    /// last, so its beginning has not been prefetched.
    pub(super) fn take_loan(&self) -> Buffer {
        let cell = self.allocators()[Section::General].buffer;
        let (top, end) = (cell.top, cell.top.plus(cell.room().min(BUFFER_WORDS)));
        let ahead = (0..cell.room().min(AHEAD_WORDS)).step_by(LINE_WORDS);
        ahead.for_each(|words| top.plus(words).prefetch());
        self.set_aside.set(Some(Buffer { top: self.top.replace(top), end: self.end.replace(end) }));
        self.open_fast_path();
        Buffer { top, end }
    }

    /// Where the objects lie that have been placed on loan so far.
    pub(super) fn on_loan(&self) -> Range<Address> {
        let start = self.set_aside.get().map(|_| self.old.borrow()[Section::General].buffer.top);
        start.unwrap_or(self.top.get())..self.top.get()
    }

    /// Tells where the objects lie that were placed on loan, if there was one.
    pub(super) fn end_loan(&self) -> Option<Range<Address>> {
        let nursery = self.set_aside.take()?;
        self.divert();
        self.end.set(nursery.end);
        let (top, cell) = (self.top.replace(nursery.top), &mut self.allocators()[Section::General]);
        Some(mem::replace(&mut cell.buffer.top, top)..top)
    }

    pub(super) fn owes_step(&self) -> bool {
        self.debt.get() >= STEP_WORDS
    }

    pub(super) fn count_old_allocation(&self, words: usize) {
        self.debt.update(|debt| debt + words);
        self.bypassed.update(|bypassed| bypassed + words);
    }

    pub(super) fn allocators(&self) -> RefMut<'_, Allocators> {
        assert!(self.set_aside.get().is_none(), "the loan has been repaid");
        self.old.borrow_mut()
    }

    /// Runs `body` with every object born old.
    pub fn pretenuring<R>(&self, body: impl FnOnce() -> R) -> R {
        struct Restore<'a>(&'a Attached, bool);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.0.pretenures.set(self.1);
                self.0.divert();
            }
        }
        let _restore = Restore(self, self.pretenures.replace(true));
        self.divert();
        body()
    }

    /// Runs `body` with a frame whose roots last until it returns or unwinds.
    #[inline(always)]
    pub fn with_frame<R>(&self, body: impl FnOnce(OpenFrame<'_>) -> R) -> R {
        self.stack.with_frame(body)
    }
}

impl SettledRoots for Attached {
    fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool {
        self.stack.mark_batch(spaces, visit)
    }
}
