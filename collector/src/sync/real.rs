//! The production backend: `std`'s atomics and threads, and mapped memory.

use std::time::Duration;

use crossbeam_utils::Backoff;

pub use super::mapping::Mapping;
pub use super::unsimulated::*;
use crate::platform::Platform;
pub use crate::platform::{Region, processors};
pub use std::sync as primitives;
pub use std::time::Instant;
pub use std::{thread, thread_local};

pub use atomic::Atomic;

pub const MODELLED: bool = false;

pub fn spin_for(time: Duration, mut ready: impl FnMut() -> bool) {
    if ready() {
        return;
    }
    let (backoff, start) = (Backoff::new(), Instant::now());
    while !ready() && start.elapsed() < time {
        backoff.snooze();
    }
}

/// Keeps the core, and touches no shared memory.
pub fn pause(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {
        std::hint::spin_loop();
    }
}

pub fn nap(time: Duration) {
    thread::sleep(time);
}

pub fn platform() -> Platform {
    Platform::of_process()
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
