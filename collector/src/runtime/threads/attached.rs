//! What the heap keeps for each attached mutator.

use std::cell::{Cell, RefCell, RefMut};
use std::mem::offset_of;
use std::ops::Range;
use std::{hint, mem, ptr};

use super::{Local, Presence};
use crate::memory::{Address, LINE_WORDS, WORD_BYTES};
use crate::object::{MAX_SMALL_WORDS, Object};
use crate::runtime::StoreLog;
use crate::runtime::barrier::WriteBarrier;
use crate::runtime::embedder::NewRecords;
use crate::runtime::roots::{CompiledFrames, OpenFrame, Stack};
use crate::runtime::types::TypeCache;
use crate::space::{Allocators, BUFFER_WORDS, Buffer, Section, Spaces};
use crate::sync::{AtomicUsize, Relaxed, thread};
use crate::trace::mark::{LiveWords, SettledRoots};

/// A mutator consults the plan after allocating this much, unless the plan lets it go on for longer.
const STEP_WORDS: usize = 64 * 1024 / WORD_BYTES;

/// The fast path prefetches this far beyond each new object.
const AHEAD_BYTES: usize = 2048;

/// Its own thread uses it while running, and one thread of a pause at a time while the world is
/// stopped. The safepoint orders the two. Only `limit` and `presence` are ever touched by both at once, and
/// markers read the settled part of the `stack`.
///
/// The fast paths' fields come first, where they share a cache line and have short offsets.
#[repr(C, align(128))]
pub struct Attached {
    /// It is first, so that one register serves a scope and the allocations in it.
    pub stack: Stack,
    /// The allocation buffer, or an old buffer.
    top: Cell<Address>,
    end: Cell<Address>,
    /// Where the fast path gives up: usually `end`, or zero to divert the next allocation. So the test for
    /// room is also a safepoint poll, and also the hook for `stress`.
    limit: AtomicUsize,
    pub barrier: WriteBarrier,
    pub stores: StoreLog,
    /// Compiled code polls by reading it.
    pub(super) presence: Presence,
    pub compiled: CompiledFrames,
    /// The allocation buffer, while `top` and `end` are an old buffer.
    set_aside: Cell<Option<Buffer>>,
    /// A second buffer, for objects that should not cost the fast path what it has left.
    pub overflow: Cell<Buffer>,
    /// For the free-list space.
    old: RefCell<Allocators>,
    /// The program has asked for every object to be born old.
    pub pretenures: Cell<bool>,
    pub local: Local,
    /// For its marking steps.
    pub live: RefCell<LiveWords>,
    /// Words of room taken since its last allocation step.
    pub debt: Cell<usize>,
    /// The debt at which its next one is due.
    step_words: Cell<usize>,
    /// The finalisers and foreign values that it has added since its last allocation step.
    pub records: Cell<NewRecords>,
    /// Allocations so far, counted only under `stress`.
    pub allocations: Cell<u64>,
    pub thread: thread::ThreadId,
    pub types: TypeCache,
    /// The API's own: the `Mutator` that is running typed.
    pub typed_by: Cell<*const ()>,
}

// SAFETY: the protocol above gives the cells to one thread at a time. The API keeps a mutator's
// side of it by binding `Mutator`, `Scope` and `Local` to their thread.
unsafe impl Send for Attached {}
// SAFETY: as above.
unsafe impl Sync for Attached {}

impl Attached {
    pub const TOP: usize = offset_of!(Attached, top);
    pub const LIMIT: usize = offset_of!(Attached, limit);
    pub const PRESENCE: usize = offset_of!(Attached, presence);

    /// For a thread that has entered the safepoint.
    pub fn new(thread: thread::ThreadId, barrier: WriteBarrier, local: Local) -> Attached {
        Attached {
            top: Cell::default(),
            end: Cell::default(),
            limit: AtomicUsize::default(),
            barrier,
            stack: Stack::default(),
            stores: StoreLog::default(),
            presence: Presence::of_running_thread(),
            compiled: CompiledFrames::default(),
            old: RefCell::default(),
            set_aside: Cell::new(None),
            pretenures: Cell::new(false),
            overflow: Cell::default(),
            local,
            live: RefCell::default(),
            debt: Cell::new(0),
            step_words: Cell::new(STEP_WORDS),
            records: Cell::default(),
            allocations: Cell::new(0),
            types: TypeCache::default(),
            typed_by: Cell::new(ptr::null()),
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
        top.prefetch_beyond::<AHEAD_BYTES>();
        let object = place(start);
        self.top.set(top);
        Some(object)
    }

    /// Runs `action` on the allocation buffer, and leaves the fast path diverted.
    pub fn with_buffer<R>(&self, action: impl FnOnce(&mut Buffer) -> R) -> R {
        assert!(self.set_aside.get().is_none(), "the old buffer is retired");
        self.divert();
        let mut buffer = Buffer { top: self.top.get(), end: self.end.get() };
        let result = action(&mut buffer);
        self.top.set(buffer.top);
        self.end.set(buffer.end);
        result
    }

    /// Any thread may call it at any time. If it races with `open_fast_path` and is lost, the
    /// mutator polls at the end of its buffer instead.
    pub fn divert(&self) {
        self.limit.store(0, Relaxed);
    }

    /// The fast path can place only a small header, so it never gets room for more.
    pub fn open_fast_path(&self) {
        let limit = self.end.get().min(self.top.get().plus(MAX_SMALL_WORDS));
        self.limit.store(limit.bits(), Relaxed);
    }

    /// Opens the fast path on the next part of the general allocator's cell, after an object of `words`.
    /// The fast path prefetches only straight ahead, and the next cell may be anywhere. Gives the buffer,
    /// and the start of that cell if it comes next.
    pub fn open_old_buffer(&self, words: usize) -> impl Iterator<Item = Buffer> {
        let (cell, next) = {
            let allocator = &self.allocators()[Section::General];
            (
                allocator.buffer,
                allocator.upcoming(words).filter(|_| allocator.buffer.room() <= BUFFER_WORDS),
            )
        };
        for room in [Some(cell), next].into_iter().flatten() {
            let ahead = (0..room.room().min(AHEAD_BYTES / WORD_BYTES)).step_by(LINE_WORDS);
            ahead.for_each(|words| room.top.plus(words).prefetch_to_write());
        }
        let (top, end) = (cell.top, cell.top.plus(cell.room().min(BUFFER_WORDS)));
        self.set_aside.set(Some(Buffer { top: self.top.replace(top), end: self.end.replace(end) }));
        self.open_fast_path();
        [Some(Buffer { top, end }), next].into_iter().flatten()
    }

    /// Where the objects lie that have been placed in the old buffer so far.
    pub fn in_old_buffer(&self) -> Range<Address> {
        let start = self.set_aside.get().map(|_| self.old.borrow()[Section::General].buffer.top);
        start.unwrap_or(self.top.get())..self.top.get()
    }

    /// Tells where the objects lie that were placed in the old buffer, if there was one.
    pub fn close_old_buffer(&self) -> Option<Range<Address>> {
        let usual = self.set_aside.take()?;
        self.divert();
        self.end.set(usual.end);
        let (top, cell) = (self.top.replace(usual.top), &mut self.allocators()[Section::General]);
        Some(mem::replace(&mut cell.buffer.top, top)..top)
    }

    pub fn owes_step(&self) -> bool {
        self.debt.get() >= self.step_words.get()
    }

    /// Puts its next steps so many words apart, or as near as usual, until the next stop.
    pub fn set_step(&self, words: usize) {
        self.step_words.set(words.max(STEP_WORDS));
    }

    /// Counts room that it has taken towards its next allocation step.
    pub fn charge(&self, words: usize) {
        self.debt.update(|debt| debt + words);
    }

    pub fn allocators(&self) -> RefMut<'_, Allocators> {
        assert!(self.set_aside.get().is_none(), "the old buffer is retired");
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
