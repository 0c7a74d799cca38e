//! Hints that an address is about to be used. Any address will do.

/// For the address so many bytes on. Other cores give its line up now.
#[inline(always)]
pub fn to_write<const BYTES: usize>(at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults. The intrinsic would need a target feature, but processors
    // without it take this for no operation.
    unsafe {
        std::arch::asm!("prefetchw [{} + {}]", in(reg) at, const BYTES, options(nostack, nomem, preserves_flags));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pstl1keep, [{}, #{}]", in(reg) at, const BYTES, options(nostack, nomem, preserves_flags));
    }
}

#[inline(always)]
pub fn to_read(at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of the architecture.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(at));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) at, options(nostack, readonly, preserves_flags));
    }
}
