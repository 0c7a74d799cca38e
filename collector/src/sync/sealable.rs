//! Acquiring a word that may lie on a write-protected page.
//!
//! Rust allows only relaxed loads there, since it may compile any other to an instruction that
//! writes. Asking for the page's kind first would slow every load of a slot. So each target has its own
//! way to one instruction that acquires and does not write. Model: `loom-tests/tests/image.rs`.

use super::{Acquire, AtomicU64, Relaxed, fence};

/// Acquires the word if it is writable. Nothing is published through one that is not.
#[inline(always)]
pub fn acquire_sealable(word: &AtomicU64) -> u64 {
    // ThreadSanitizer sees neither fences nor assembly, and its runtime makes the load, with no write.
    if cfg!(thread_sanitizer) {
        return word.load(Acquire);
    }
    #[cfg(target_arch = "aarch64")]
    return load_acquire(word);
    #[allow(unreachable_code, reason = "it is for the other targets")]
    {
        // On x86-64 the fence is no instruction.
        let value = word.load(Relaxed);
        fence(Acquire);
        value
    }
}

/// A fence would be an instruction here, and a slow one.
#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn load_acquire(word: &AtomicU64) -> u64 {
    let value;
    // SAFETY: both instructions only read the word, and are what an acquiring load compiles to. Without
    // `readonly`, the compiler moves no access across them.
    unsafe {
        #[cfg(target_feature = "rcpc")]
        std::arch::asm!("ldapr {}, [{}]", lateout(reg) value, in(reg) word, options(nostack, preserves_flags));
        #[cfg(not(target_feature = "rcpc"))]
        std::arch::asm!("ldar {}, [{}]", lateout(reg) value, in(reg) word, options(nostack, preserves_flags));
    }
    value
}
