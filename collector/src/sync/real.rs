//! The production backend: `std`'s atomics and threads, and mapped memory.

use std::io;
use std::ops::Range;
use std::ptr::{self, NonNull};
pub use std::sync as primitives;
use std::time::Duration;
pub use std::time::Instant;
pub use std::{thread, thread_local};

pub use atomic::Atomic;
use crossbeam_utils::Backoff;
use rustix::mm::{self, Advice, MapFlags, MprotectFlags, ProtFlags};

use super::{SPIN_TIME, Zeroed};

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

/// An array in address space of its own, which takes memory only where it is touched.
pub struct Mapping<T> {
    first: NonNull<T>,
    len: usize,
}

// SAFETY: a mapping owns its elements as a `Box<[T]>` would, and `Zeroed` implies `Send + Sync`.
unsafe impl<T: Zeroed> Send for Mapping<T> {}
// SAFETY: as above.
unsafe impl<T: Zeroed> Sync for Mapping<T> {}

impl<T: Zeroed> Mapping<T> {
    pub fn new(len: usize) -> io::Result<Self> {
        let bytes = len.checked_mul(size_of::<T>()).ok_or(io::ErrorKind::OutOfMemory)?;
        let access = ProtFlags::READ | ProtFlags::WRITE;
        let flags = MapFlags::PRIVATE | MapFlags::NORESERVE;
        // SAFETY: with no address given, the system picks a range that nothing else uses.
        let first = unsafe { mm::mmap_anonymous(ptr::null_mut(), bytes, access, flags)? };
        let first = NonNull::new(first.cast()).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(Mapping { first, len })
    }

    pub fn as_slice(&self) -> &[T] {
        // SAFETY: the range is mapped until the drop, and zeroed memory is a valid `T`.
        unsafe { std::slice::from_raw_parts(self.first.as_ptr(), self.len) }
    }

    /// Asks for huge pages, or for none. A system that has none is no error.
    pub fn advise_huge_pages(&self, wanted: bool) {
        let advice = if wanted { Advice::LinuxHugepage } else { Advice::LinuxNoHugepage };
        // SAFETY: the advice changes no contents.
        let _ = unsafe { mm::madvise(self.first.as_ptr().cast(), self.bytes(), advice) };
    }

    /// Makes some elements resident, whether or not other threads are using them. A kernel that
    /// cannot leaves them to be faulted in later.
    pub fn populate(&self, range: Range<usize>) {
        let per_page = rustix::param::page_size() / size_of::<T>();
        let elements = &self.as_slice()[range.start / per_page * per_page..range.end];
        let (first, bytes) = (elements.as_ptr().cast_mut(), size_of_val(elements));
        // SAFETY: the advice changes no contents.
        let _ = unsafe { mm::madvise(first.cast(), bytes, Advice::LinuxPopulateWrite) };
    }

    /// Makes some elements read-only for good. The range must cover whole system pages.
    ///
    /// # Safety
    /// Nothing may write to them afterwards.
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        let elements = &self.as_slice()[range];
        let (first, bytes) = (elements.as_ptr().cast_mut(), size_of_val(elements));
        // SAFETY: the caller's promise. Relaxed and acquiring word loads work on read-only memory.
        Ok(unsafe { mm::mprotect(first.cast(), bytes, MprotectFlags::READ) }?)
    }

    /// Zeroes the whole system pages within a range, by giving their memory back to the system.
    ///
    /// # Safety
    /// No thread may be using the range.
    pub unsafe fn discard(&self, range: Range<usize>) {
        let per_page = rustix::param::page_size() / size_of::<T>();
        let whole = range.start.next_multiple_of(per_page)..range.end / per_page * per_page;
        let Some(elements) = self.as_slice().get(whole) else { return };
        let (first, bytes) = (elements.as_ptr().cast_mut(), size_of_val(elements));
        // SAFETY: the caller has the range to itself. The system refuses only for locked memory,
        // which is then zeroed in place.
        unsafe {
            if mm::madvise(first.cast(), bytes, Advice::LinuxDontNeed).is_err() {
                first.write_bytes(0, elements.len());
            }
        }
    }
}

impl<T> Mapping<T> {
    fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }
}

impl<T> Drop for Mapping<T> {
    fn drop(&mut self) {
        // SAFETY: this is the range that `new` mapped, and every borrow of it has ended.
        let _ = unsafe { mm::munmap(self.first.as_ptr().cast(), self.bytes()) };
    }
}

/// Plain accesses to words that no other thread is writing, which the compiler may widen and fold.
pub mod words {
    use std::sync::atomic::AtomicU64;

    /// The word's top 16 bits.
    ///
    /// # Safety
    /// No other thread may write `word` meanwhile.
    #[inline(always)]
    pub unsafe fn top(word: &AtomicU64) -> u16 {
        let index = if cfg!(target_endian = "little") { 3 } else { 0 };
        // SAFETY: the word has four such parts, and reads do not race with reads.
        unsafe { word.as_ptr().cast::<u16>().add(index).read() }
    }

    /// # Safety
    /// No other thread may access `to` meanwhile.
    #[inline]
    pub unsafe fn fill(to: &[AtomicU64], value: u64) {
        // SAFETY: the caller has the words to itself, and atomics allow writes through `&`.
        unsafe { std::slice::from_raw_parts_mut(to.as_ptr() as *mut u64, to.len()) }.fill(value);
    }

    /// # Safety
    /// As for [`fill`].
    #[inline(always)]
    pub unsafe fn write(from: &[[u8; 8]], to: &[AtomicU64]) {
        // SAFETY: as in `fill`.
        let to = unsafe { std::slice::from_raw_parts_mut(to.as_ptr() as *mut u64, to.len()) };
        from.iter().enumerate().for_each(|(index, bytes)| to[index] = u64::from_le_bytes(*bytes));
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
