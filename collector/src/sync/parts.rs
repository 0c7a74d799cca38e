//! Atomic accesses to 1, 2, 4 or 8 bytes of a word, at an address whose provenance is exposed.
//!
//! Each is safe if the bytes are mapped, the address is a multiple of their number, and every access that
//! may race with it has the same width. The width is a constant wherever speed matters.

use std::ptr::with_exposed_provenance;

use super::backend::primitives::atomic::AtomicU16;
use super::{AcqRel, Acquire, AtomicU8, AtomicU32, AtomicU64, Relaxed};

/// # Safety
/// See the module.
#[inline(always)]
pub unsafe fn load(at: usize, bytes: usize) -> u64 {
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1 => atomic::<AtomicU8>(at).load(Relaxed).into(),
            2 => atomic::<AtomicU16>(at).load(Relaxed).into(),
            4 => atomic::<AtomicU32>(at).load(Relaxed).into(),
            _ => atomic::<AtomicU64>(at).load(Relaxed),
        }
    }
}

/// # Safety
/// See the module.
#[inline(always)]
pub unsafe fn store(at: usize, bytes: usize, value: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1 => atomic::<AtomicU8>(at).store(value as u8, Relaxed),
            2 => atomic::<AtomicU16>(at).store(value as u16, Relaxed),
            4 => atomic::<AtomicU32>(at).store(value as u32, Relaxed),
            _ => atomic::<AtomicU64>(at).store(value, Relaxed),
        }
    }
}

/// # Safety
/// See the module.
#[inline(always)]
pub unsafe fn compare_exchange(at: usize, bytes: usize, current: u64, new: u64) -> Result<(), u64> {
    macro_rules! exchange {
        ($atomic:expr) => {
            $atomic
                .compare_exchange(current as _, new as _, AcqRel, Acquire)
                .map(drop)
                .map_err(Into::into)
        };
    }
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1 => exchange!(atomic::<AtomicU8>(at)),
            2 => exchange!(atomic::<AtomicU16>(at)),
            4 => exchange!(atomic::<AtomicU32>(at)),
            _ => atomic::<AtomicU64>(at).compare_exchange(current, new, AcqRel, Acquire).map(drop),
        }
    }
}

#[inline(always)]
unsafe fn atomic<'a, A>(at: usize) -> &'a A {
    // SAFETY: the caller's promise. Any bits are a valid atomic.
    unsafe { &*with_exposed_provenance(at) }
}
