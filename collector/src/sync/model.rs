//! The backend under a checker: the same names as in `real.rs`, made of its atomics and threads.

pub use super::unsimulated::*;
use std::io;
use std::ops::{Deref, Range};
use std::time::Duration;

pub use super::checker::{primitives, thread, thread_local};
pub use super::model_clock::Instant;
pub use super::typed_atomic::Atomic;
use super::{AtomicU64, Zeroed};
use crate::platform::Platform;

pub const MODELLED: bool = true;

// A checker's atomic is as wide as a word, so addresses within an array of them work as they do in
// mapped memory.
const _: () = assert!(size_of::<AtomicU64>() == size_of::<u64>());

/// Spinning is only ever a short cut, so a model goes straight to the proper wait.
pub fn spin_for(_time: Duration, _ready: impl FnMut() -> bool) {}

pub fn pause(_time: Duration) {}

/// A model's threads run nowhere in particular.
pub mod processors {
    use crate::platform::Processor;

    pub const CAN_CONFINE: bool = false;

    pub fn has_several_nodes() -> bool {
        false
    }

    pub fn allowed() -> Vec<Processor> {
        Vec::new()
    }

    pub fn current() -> usize {
        0
    }

    pub fn confine(_processors: &[usize]) -> Option<Vec<usize>> {
        None
    }
}

pub fn nap(_time: Duration) {
    thread::yield_now();
}

/// A model is the same on every machine.
pub fn platform() -> Platform {
    Platform::plain(size_of::<u64>())
}

/// Make it on the model's main thread: loom counts an atomic's creation as a plain write.
pub struct Mapping<T>(Box<[T]>);

impl<T: Zeroed> Mapping<T> {
    pub fn reserve(_platform: &Platform, len: usize) -> io::Result<Self> {
        Ok(Mapping((0..len).map(|_| T::default()).collect()))
    }

    pub fn as_slice(&self) -> &[T] {
        &self.0
    }

    pub fn commit(&self, _range: Range<usize>) -> io::Result<()> {
        Ok(())
    }

    pub fn advise_huge_pages(&self, _range: Range<usize>, _wanted: bool) {}

    /// A model's system cannot, so that it is the fallback that is checked.
    pub fn populate(&self, _range: Range<usize>) -> bool {
        false
    }
}

impl Mapping<AtomicU64> {
    /// # Safety
    /// As in production, though here loom would report the access.
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        self.0[range].iter().for_each(super::checker::seal);
        Ok(())
    }

    /// # Safety
    /// As in production, though here loom would report the race.
    pub unsafe fn discard(&self, range: Range<usize>) {
        // SAFETY: the stand-in is made of atomic stores.
        unsafe { words::fill(&self.0[range], 0) };
    }

    /// # Safety
    /// As for `discard`.
    pub unsafe fn touch(&self, range: Range<usize>) {
        // SAFETY: the caller's promise.
        unsafe { self.discard(range.start..range.start + 1) };
    }

    /// # Safety
    /// As for `discard`.
    pub unsafe fn decommit(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.discard(range) };
        Ok(())
    }
}

pub mod words {
    use crate::sync::{AtomicU8, AtomicU64, Relaxed};

    /// # Safety
    /// As in production, though here a race shows as a stale value.
    pub unsafe fn are_zero(bytes: &[AtomicU8]) -> bool {
        bytes.iter().all(|byte| byte.load(Relaxed) == 0)
    }

    pub fn peek_upper<const OFFSET: isize>(word: &AtomicU64) -> u64 {
        word.load(Relaxed) >> u32::BITS
    }

    pub fn peek<const OFFSET: isize>(word: &AtomicU64) -> u64 {
        word.load(Relaxed)
    }

    /// # Safety
    /// As in production, though here a race shows as a stale value.
    pub unsafe fn fill(to: &[AtomicU64], value: u64) {
        to.iter().for_each(|word| word.store(value, Relaxed));
    }

    pub use fill as fill_pair;

    /// # Safety
    /// As for [`fill`].
    pub unsafe fn fill_bytes(to: &[AtomicU64], byte: u8) {
        to.iter().for_each(|word| word.store(u64::from_le_bytes([byte; 8]), Relaxed));
    }

    /// # Safety
    /// As for [`fill`].
    pub unsafe fn write(from: &[[u8; 8]], to: &[AtomicU64]) {
        from.iter().zip(to).for_each(|(from, to)| to.store(u64::from_le_bytes(*from), Relaxed));
    }

    /// # Safety
    /// As for [`fill`].
    pub unsafe fn copy(from: &[AtomicU64], to: &[AtomicU64]) {
        from.iter().zip(to).for_each(|(from, to)| to.store(from.load(Relaxed), Relaxed));
    }
}

/// A number that steers a choice of which any is right. A checker need not try its races.
pub type Hint = std::sync::atomic::AtomicUsize;

/// A model has no cache lines, and small stacks.
#[derive(Debug, Default)]
pub struct CachePadded<T>(T);

impl<T> CachePadded<T> {
    pub const fn new(value: T) -> Self {
        CachePadded(value)
    }
}

impl<T> Deref for CachePadded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
