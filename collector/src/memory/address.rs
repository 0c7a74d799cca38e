//! Addresses of heap words, and the only ways to reach the memory behind them.
//!
//! The crate's base invariant is that an [`Address`] which is used as a word lies in a live
//! [`Arena`](super::Arena). Addresses come from an arena or from references stored in one, the
//! layers above keep them in bounds, and none leaves the crate except inside a borrow of its heap.

use std::{fmt, ptr};

use crate::sync::{AtomicU64, Relaxed, parts, prefetch, words};

pub const WORD_BYTES: usize = 8;
/// A cache line.
pub const LINE_BYTES: usize = 64;
pub const LINE_WORDS: usize = LINE_BYTES / WORD_BYTES;

const _: () = assert!(size_of::<usize>() == WORD_BYTES, "Caroni needs a 64-bit target");

/// What freed memory holds under `verify`. As a value it is a reference to nowhere.
const POISON: u64 = 0xdead_beef_dead_beef;

/// From two words up to twice as many, two moves of this size that may overlap cover a range.
const PAIR: usize = 2;

/// The address of a word in a heap, or of the end of a range of them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Address(usize);

impl Address {
    pub const NONE: Address = Address(0);

    #[inline]
    pub const fn from_bits(bits: usize) -> Address {
        Address(bits)
    }

    #[inline]
    pub const fn bits(self) -> usize {
        self.0
    }

    #[inline]
    pub const fn plus(self, words: usize) -> Address {
        Address(self.0 + words * WORD_BYTES)
    }

    #[inline]
    pub const fn minus(self, words: usize) -> Address {
        Address(self.0 - words * WORD_BYTES)
    }

    #[inline]
    pub const fn words_until(self, end: Address) -> usize {
        (end.0 - self.0) / WORD_BYTES
    }

    /// To a multiple of so many words.
    #[inline]
    pub const fn round_down(self, words: usize) -> Address {
        Address(self.0 - self.0 % (words * WORD_BYTES))
    }

    #[inline]
    pub const fn round_up(self, words: usize) -> Address {
        Address(self.0.next_multiple_of(words * WORD_BYTES))
    }

    /// The `count` words from here: the one function from address to memory.
    #[inline]
    pub fn words<'a>(self, count: usize) -> &'a [AtomicU64] {
        debug_assert!(self != Address::NONE && self.0.is_multiple_of(WORD_BYTES));
        // SAFETY: by the base invariant the words are mapped, and the arena exposed their
        // provenance. Any bits are a valid atomic, which any thread may share.
        unsafe { std::slice::from_raw_parts(ptr::with_exposed_provenance(self.0), count) }
    }

    #[inline]
    pub fn word<'a>(self) -> &'a AtomicU64 {
        &self.words(1)[0]
    }

    /// Loads the 1, 2, 4 or 8 `bytes` here, relaxed. The address need only be a multiple of that width,
    /// which every access that may race with this one must have too.
    #[inline(always)]
    pub fn load(self, bytes: usize) -> u64 {
        // SAFETY: by the base invariant they are mapped.
        unsafe { parts::load(self.0, bytes) }
    }

    /// Stores what [`load`](Self::load) loads.
    #[inline(always)]
    pub fn store(self, bytes: usize, value: u64) {
        // SAFETY: as in `load`.
        unsafe { parts::store(self.0, bytes, value) }
    }

    /// Acquires what [`load`](Self::load) loads and, if that is `current`, releases `new`.
    #[inline(always)]
    pub fn compare_exchange(self, bytes: usize, current: u64, new: u64) -> Result<(), u64> {
        // SAFETY: as in `load`.
        unsafe { parts::compare_exchange(self.0, bytes, current, new) }
    }

    /// # Safety
    /// Nothing writes these bytes during `'a`.
    #[inline(always)]
    pub unsafe fn frozen_bytes<'a>(self, len: usize) -> &'a [u8] {
        // SAFETY: as in `words`, with the caller's promise.
        unsafe { std::slice::from_raw_parts(ptr::with_exposed_provenance(self.0), len) }
    }

    /// Sets `count` words that only this thread can reach: newly allocated, or dead.
    #[inline]
    pub fn fill(self, count: usize, value: u64) {
        // SAFETY: an allocator hands each range to one thread, which publishes it afterwards.
        unsafe { words::fill(self.words(count), value) }
    }

    /// As [`fill`](Self::fill), up to `end`, and perhaps also the word before this one. It takes little
    /// code, and is quick for a few words whose number is known only at run time.
    #[inline(always)]
    pub fn fill_loosely(self, mut end: Address, value: u64) {
        while end > self {
            end = end.minus(PAIR);
            // SAFETY: as for `fill`.
            unsafe { words::fill_pair(end.words(PAIR), value) }
        }
    }

    /// As [`fill`](Self::fill) with one byte, which the system has wider stores for.
    #[inline]
    pub fn fill_bytes(self, count: usize, byte: u8) {
        // SAFETY: as for `fill`.
        unsafe { words::fill_bytes(self.words(count), byte) }
    }

    /// Initialises newly allocated words from their little-endian bytes.
    #[inline(always)]
    pub fn initialise(self, from: &[[u8; WORD_BYTES]]) {
        // SAFETY: as for `fill`.
        let write = |at: Address, from: &[_]| unsafe { words::write(from, at.words(from.len())) };
        if (PAIR..=2 * PAIR).contains(&from.len()) {
            write(self, &from[..PAIR]);
            write(self.plus(from.len() - PAIR), &from[from.len() - PAIR..][..PAIR]);
        } else {
            write(self, from);
        }
    }

    /// Initialises `count` newly allocated words from others. Unless those `may_change` meanwhile, no
    /// thread may be writing them.
    #[inline(always)]
    pub fn copy_from(self, source: Address, count: usize, may_change: bool) {
        let copy = |index: usize| {
            self.plus(index).word().store(source.plus(index).word().load(Relaxed), Relaxed);
        };
        if (PAIR..=2 * PAIR).contains(&count) {
            [0, 1, count - 2, count - 1].into_iter().for_each(copy);
        } else if may_change || count < PAIR {
            (0..count).for_each(copy);
        } else {
            // SAFETY: as for `fill`, and the caller vouches for the source.
            unsafe { words::copy(source.words(count), self.words(count)) }
        }
    }

    /// Moves `count` words down from a range that may overlap this one.
    pub fn slide_from(self, source: Address, count: usize) {
        debug_assert!(self <= source);
        let pairs = self.words(count).iter().zip(source.words(count));
        pairs.for_each(|(to, from)| to.store(from.load(Relaxed), Relaxed));
    }

    pub fn poison(self, count: usize) {
        self.fill(count, POISON);
    }

    /// Hints that this address is about to be written, so that other cores give its line up now. Any
    /// address will do.
    #[inline]
    pub fn prefetch_to_write(self) {
        self.prefetch_beyond::<0>();
    }

    /// The same, for the address so many bytes on.
    #[inline(always)]
    pub fn prefetch_beyond<const BYTES: usize>(self) {
        prefetch::to_write::<BYTES>(self.0);
    }

    /// Hints that this address is about to be read. Any address will do.
    #[inline]
    pub fn prefetch(self) {
        prefetch::to_read(self.0);
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}
