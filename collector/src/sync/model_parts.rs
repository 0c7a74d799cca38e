//! Stands in for `parts.rs`. A checker knows only whole words, so each access is one to its word.

use std::ptr::with_exposed_provenance;

use super::{AcqRel, Acquire, AtomicU64, Relaxed};

/// Some bytes of a word.
struct Part<'a> {
    word: &'a AtomicU64,
    shift: usize,
    mask: u64,
}

impl Part<'_> {
    unsafe fn new(at: usize, bytes: usize) -> Self {
        let within = at % size_of::<u64>();
        // SAFETY: the word is mapped if a part of it is.
        let word = unsafe { &*with_exposed_provenance(at - within) };
        Part { word, shift: 8 * within, mask: u64::MAX >> (64 - 8 * bytes) }
    }

    fn of(&self, word: u64) -> u64 {
        word >> self.shift & self.mask
    }

    fn with(&self, word: u64, value: u64) -> u64 {
        word & !(self.mask << self.shift) | value << self.shift
    }
}

/// # Safety
/// As in production.
pub unsafe fn load(at: usize, bytes: usize) -> u64 {
    // SAFETY: the caller's promise.
    let part = unsafe { Part::new(at, bytes) };
    part.of(part.word.load(Relaxed))
}

/// # Safety
/// As in production.
pub unsafe fn store(at: usize, bytes: usize, value: u64) {
    // SAFETY: the caller's promise.
    let part = unsafe { Part::new(at, bytes) };
    if part.mask == u64::MAX {
        return part.word.store(value, Relaxed);
    }
    let _always_ok = part.word.fetch_update(Relaxed, Relaxed, |word| Some(part.with(word, value)));
}

/// # Safety
/// As in production.
pub unsafe fn compare_exchange(at: usize, bytes: usize, current: u64, new: u64) -> Result<(), u64> {
    // SAFETY: the caller's promise.
    let part = unsafe { Part::new(at, bytes) };
    let exchange = |word| (part.of(word) == current).then(|| part.with(word, new));
    part.word.fetch_update(AcqRel, Acquire, exchange).map(drop).map_err(|word| part.of(word))
}
