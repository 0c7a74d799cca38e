//! The calls that only Linux has.

use std::ffi::c_void;

#[derive(Clone, Copy)]
pub enum Advice {
    HugePages,
    SmallPages,
    /// Makes the range resident, and leaves its contents alone. Since Linux 5.14.
    Populate,
    /// Takes the range's memory away, so that it reads as zero.
    Discard,
    /// Makes it read as zero in the child of a `fork`. Since Linux 4.14.
    WipeOnFork,
}

/// Whether the system took the advice.
///
/// # Safety
/// The range must be mapped. No thread may be using one that is discarded.
#[cfg(target_os = "linux")]
pub unsafe fn advise(first: *mut c_void, bytes: usize, advice: Advice) -> bool {
    use rustix::mm::{self, madvise};

    let advice = match advice {
        Advice::HugePages => mm::Advice::LinuxHugepage,
        Advice::SmallPages => mm::Advice::LinuxNoHugepage,
        Advice::Populate => mm::Advice::LinuxPopulateWrite,
        Advice::Discard => mm::Advice::LinuxDontNeed,
        Advice::WipeOnFork => mm::Advice::LinuxWipeOnFork,
    };
    // SAFETY: the caller's promise.
    unsafe { madvise(first, bytes, advice) }.is_ok()
}

/// Other systems take none. Their `MADV_DONTNEED` is a hint, which need not zero or free anything.
///
/// # Safety
/// As on Linux.
#[cfg(not(target_os = "linux"))]
pub unsafe fn advise(_first: *mut c_void, _bytes: usize, _advice: Advice) -> bool {
    false
}
