//! The production backend: `std`'s atomics and threads, and mapped memory.

use std::io;
use std::marker::PhantomData;
use std::ops::Range;
pub use std::sync as primitives;
use std::time::Duration;
pub use std::time::Instant;
pub use std::{thread, thread_local};

pub use atomic::Atomic;
use crossbeam_utils::Backoff;

use super::{SPIN_TIME, Zeroed};
use crate::platform::{Platform, Region};

pub const MODELLED: bool = false;

/// Waits for `ready` without sleeping, for about as long as a sleeper would take to wake.
/// This is only ever a short cut: the caller goes on to wait properly.
pub fn spin_until(mut ready: impl FnMut() -> bool) {
    if ready() {
        return;
    }
    let (backoff, start) = (Backoff::new(), Instant::now());
    while !ready() && start.elapsed() < SPIN_TIME {
        backoff.snooze();
    }
}

pub fn nap(time: Duration) {
    thread::sleep(time);
}

pub fn platform() -> Platform {
    Platform::of_process()
}

/// An array in a [`Region`] of its own, whose methods these are, with ranges of elements. It starts
/// as zeroes, and an element must be committed before it is written.
pub struct Mapping<T> {
    region: Region,
    len: usize,
    elements: PhantomData<T>,
}

impl<T: Zeroed> Mapping<T> {
    pub fn reserve(platform: &Platform, len: usize) -> io::Result<Self> {
        let bytes = len.checked_mul(size_of::<T>()).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(Mapping { region: Region::reserve(platform, bytes)?, len, elements: PhantomData })
    }

    #[inline]
    pub fn as_slice(&self) -> &[T] {
        // SAFETY: the range is readable until the drop, and zeroed memory is a valid `T`.
        unsafe { std::slice::from_raw_parts(self.region.first().cast().as_ptr(), self.len) }
    }

    pub fn commit(&self, range: Range<usize>) -> io::Result<()> {
        self.region.commit(Self::bytes(range))
    }

    pub fn advise_huge_pages(&self, range: Range<usize>, wanted: bool) {
        self.region.advise_huge_pages(Self::bytes(range), wanted);
    }

    #[must_use]
    pub fn populate(&self, range: Range<usize>) -> bool {
        self.region.populate(Self::bytes(range))
    }

    /// # Safety
    /// As for [`Region::touch`].
    pub unsafe fn touch(&self, range: Range<usize>) {
        // SAFETY: the caller's promise.
        unsafe { self.region.touch(Self::bytes(range)) }
    }

    /// # Safety
    /// As for [`Region::protect`].
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.region.protect(Self::bytes(range)) }
    }

    /// # Safety
    /// As for [`Region::discard`].
    pub unsafe fn discard(&self, range: Range<usize>) {
        // SAFETY: the caller's promise.
        unsafe { self.region.discard(Self::bytes(range)) }
    }

    /// # Safety
    /// As for [`Region::decommit`].
    pub unsafe fn decommit(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.region.decommit(Self::bytes(range)) }
    }

    fn bytes(range: Range<usize>) -> Range<usize> {
        range.start * size_of::<T>()..range.end * size_of::<T>()
    }
}

/// Accesses that the compiler may widen, fold or leave out.
pub mod words {
    use std::sync::atomic::{AtomicU8, AtomicU64};

    /// # Safety
    /// No other thread may write the bytes meanwhile.
    #[inline]
    pub unsafe fn are_zero(bytes: &[AtomicU8]) -> bool {
        // SAFETY: an atomic has the layout of its integer, and reads do not race with reads.
        let bytes = unsafe { std::slice::from_raw_parts(bytes.as_ptr().cast::<u8>(), bytes.len()) };
        bytes.iter().fold(0, |all, byte| all | byte) == 0
    }

    /// Defines a relaxed load that the compiler may leave out, or merge with another that no store comes
    /// before. It does neither to an atomic's own. The caller has the address at hand less `OFFSET`.
    macro_rules! peek {
        ($name:ident, $instruction:literal, from byte $first:literal) => {
            #[inline(always)]
            pub fn $name<const OFFSET: isize>(word: &AtomicU64) -> u64 {
                #[cfg(all(target_arch = "x86_64", not(thread_sanitizer)))]
                {
                    let bits;
                    // SAFETY: this gives what a relaxed load of the live atomic could.
                    unsafe {
                        std::arch::asm!(
                            $instruction,
                            bits = lateout(reg) bits,
                            base = in(reg) word.as_ptr().wrapping_byte_offset(-OFFSET),
                            offset = const OFFSET + $first,
                            options(pure, readonly, nostack, preserves_flags),
                        );
                    }
                    bits
                }
                #[cfg(not(all(target_arch = "x86_64", not(thread_sanitizer))))]
                {
                    word.load(std::sync::atomic::Ordering::Relaxed) >> (8 * $first)
                }
            }
        };
    }

    peek!(peek, "mov {bits:r}, [{base} + {offset}]", from byte 0);
    peek!(peek_upper, "mov {bits:e}, [{base} + {offset}]", from byte 4);

    /// # Safety
    /// No other thread may access `to` meanwhile.
    #[inline]
    pub unsafe fn fill(to: &[AtomicU64], value: u64) {
        // SAFETY: the caller has the words to itself, and atomics allow writes through `&`.
        unsafe { std::slice::from_raw_parts_mut(to.as_ptr() as *mut u64, to.len()) }.fill(value);
    }

    /// # Safety
    /// As for [`fill`].
    #[inline]
    pub unsafe fn fill_bytes(to: &[AtomicU64], byte: u8) {
        // SAFETY: as in `fill`.
        unsafe { to.as_ptr().cast_mut().write_bytes(byte, to.len()) }
    }

    /// One store, which the compiler will not make a part of a longer loop or a call.
    ///
    /// # Safety
    /// As for [`fill`], and there are two words.
    #[inline(always)]
    pub unsafe fn fill_pair(to: &[AtomicU64], value: u64) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the caller's promise, and SSE2 is part of the architecture.
        unsafe {
            use std::arch::x86_64::{_mm_set1_epi64x, _mm_storeu_si128};
            _mm_storeu_si128(to.as_ptr().cast_mut().cast(), _mm_set1_epi64x(value as i64));
        }
        #[cfg(not(target_arch = "x86_64"))]
        // SAFETY: the caller's promise.
        unsafe {
            fill(&to[..2], value);
        }
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::Release);
    }

    /// # Safety
    /// As for [`fill`].
    #[inline(always)]
    pub unsafe fn write(from: &[[u8; 8]], to: &[AtomicU64]) {
        // SAFETY: as in `fill`.
        let to: &mut [[u8; 8]] =
            unsafe { std::slice::from_raw_parts_mut(to.as_ptr() as _, to.len()) };
        to.copy_from_slice(from);
        if cfg!(target_endian = "big") {
            to.iter_mut().for_each(|word| word.reverse());
        }
    }

    /// # Safety
    /// No other thread may access `to` or write `from` meanwhile. The two are distinct, and of
    /// one length.
    #[inline]
    pub unsafe fn copy(from: &[AtomicU64], to: &[AtomicU64]) {
        // SAFETY: the caller's promise is this function's contract.
        unsafe { from.as_ptr().copy_to_nonoverlapping(to.as_ptr().cast_mut(), to.len()) }
    }
}
