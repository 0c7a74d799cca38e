//! Address space, and the memory behind it.
//!
//! ```text
//!  reserved ── commit ──► committed ── first write, or populate ──► resident
//!     ▲                     │   ▲                                      │
//!     └───── decommit ──────┘   └────────────── discard ───────────────┘
//! ```
//!
//! Reserved memory reads as zero and cannot be written, so it counts against no limit but that on
//! address space.

use std::ffi::c_void;
use std::io;
use std::ops::Range;
use std::ptr::{self, NonNull};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::Platform;
use super::advice::{Advice, advise};

const PRIVATE: MapFlags = MapFlags::PRIVATE.union(MapFlags::NORESERVE);

/// A mapping. Its ranges are in bytes from its start. What adds memory acts on every system page
/// that a range touches, and what takes any away acts only on those wholly within it.
pub struct Region {
    first: NonNull<u8>,
    bytes: usize,
    page_bytes: usize,
    takes_advice: bool,
}

// SAFETY: a region owns its memory, and whatever changes the contents is `unsafe`.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

fn map(bytes: usize, flags: MapFlags) -> io::Result<NonNull<u8>> {
    // SAFETY: with no address given, the system picks a range that nothing else uses.
    let first = unsafe { mm::mmap_anonymous(ptr::null_mut(), bytes, ProtFlags::READ, flags) }?;
    Ok(NonNull::new(first.cast()).ok_or(io::ErrorKind::OutOfMemory)?)
}

impl Region {
    pub fn reserve(platform: &Platform, bytes: usize) -> io::Result<Region> {
        let Platform { page_bytes, takes_advice, .. } = *platform;
        let bytes = bytes.checked_next_multiple_of(page_bytes).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(Region { first: map(bytes, PRIVATE)?, bytes, page_bytes, takes_advice })
    }

    /// Tries it out, since some emulators accept the advice and do nothing.
    pub(super) fn advice_zeroes(platform: &Platform) -> bool {
        let Ok(trial) = Region::reserve(platform, 1) else { return false };
        // SAFETY: the byte is committed before it is written, and no other thread knows of it.
        trial.commit(0..1).is_ok()
            && unsafe {
                trial.first.write_volatile(1);
                trial.advise(0..trial.bytes, Advice::Discard) && trial.first.read_volatile() == 0
            }
    }

    #[inline]
    pub fn first(&self) -> NonNull<u8> {
        self.first
    }

    /// Makes a range writable.
    pub fn commit(&self, range: Range<usize>) -> io::Result<()> {
        let (first, bytes) = self.locate(self.around(range));
        // SAFETY: the range is ours, and allowing more breaks no access.
        Ok(unsafe { mm::mprotect(first, bytes, MprotectFlags::READ | MprotectFlags::WRITE) }?)
    }

    /// Makes a range reserved again, and forgets any advice about it.
    ///
    /// # Safety
    /// Its contents are lost, and nothing may write to it until it is committed.
    pub unsafe fn decommit(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.replace(self.within(range), ProtFlags::READ) }
    }

    /// Makes a range read-only, with its contents.
    ///
    /// # Safety
    /// Nothing may write to it afterwards.
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        let (first, bytes) = self.locate(self.within(range));
        // SAFETY: the caller's promise.
        Ok(unsafe { mm::mprotect(first, bytes, MprotectFlags::READ) }?)
    }

    /// Asks for huge pages, or for none. A system that has none is no error.
    pub fn advise_huge_pages(&self, range: Range<usize>, wanted: bool) {
        let advice = if wanted { Advice::HugePages } else { Advice::SmallPages };
        // SAFETY: the advice changes no contents.
        unsafe { self.advise(self.around(range), advice) };
    }

    /// Has a forked child find the region zeroed. `false` if the system cannot.
    pub(super) fn wipe_on_fork(&self) -> bool {
        // SAFETY: the advice changes nothing in this process.
        let takes = |region: &Region| unsafe { region.advise(0..region.bytes, Advice::WipeOnFork) };
        // Only a fork could show that it works. But Linux refuses it for shared memory, and an
        // emulator that accepts it and does nothing does not.
        takes(self) && self.shared_twin().is_ok_and(|shared| !takes(&shared))
    }

    fn shared_twin(&self) -> io::Result<Region> {
        Ok(Region { first: map(self.bytes, MapFlags::SHARED)?, ..*self })
    }

    /// Makes a committed range resident, whether or not other threads are using it. `false` if the
    /// system cannot, which leaves it to [`touch`](Self::touch).
    #[must_use]
    pub fn populate(&self, range: Range<usize>) -> bool {
        // SAFETY: the advice changes no contents.
        unsafe { self.advise(self.around(range), Advice::Populate) }
    }

    /// Makes a range resident by writing a zero to each of its system pages.
    ///
    /// # Safety
    /// It must be committed, and no thread may be using it.
    pub unsafe fn touch(&self, range: Range<usize>) {
        for page in self.around(range.clone()).step_by(self.page_bytes) {
            // SAFETY: the byte is in the range, which the caller has to itself.
            unsafe { self.first.add(page.max(range.start)).write_volatile(0) };
        }
    }

    /// Zeroes a range, by giving its memory back to the system.
    ///
    /// # Safety
    /// It must be committed, and no thread may be using it.
    pub unsafe fn discard(&self, range: Range<usize>) {
        let range = self.within(range);
        // SAFETY: the caller has the range to itself.
        unsafe {
            if !self.advise(range.clone(), Advice::Discard)
                && self.replace(range.clone(), ProtFlags::READ | ProtFlags::WRITE).is_err()
            {
                self.first.add(range.start).write_bytes(0, range.len());
            }
        }
    }

    /// Maps fresh memory over whole system pages, in one step.
    unsafe fn replace(&self, pages: Range<usize>, access: ProtFlags) -> io::Result<()> {
        let (first, bytes) = self.locate(pages);
        if bytes > 0 {
            // SAFETY: the range is ours, and the caller has no use for its contents.
            unsafe { mm::mmap_anonymous(first, bytes, access, PRIVATE | MapFlags::FIXED)? };
        }
        Ok(())
    }

    unsafe fn advise(&self, pages: Range<usize>, advice: Advice) -> bool {
        let (first, bytes) = self.locate(pages);
        // SAFETY: the range is mapped, and the caller vouches for the advice.
        bytes == 0 || self.takes_advice && unsafe { advise(first, bytes, advice) }
    }

    fn around(&self, range: Range<usize>) -> Range<usize> {
        range.start - range.start % self.page_bytes..range.end.next_multiple_of(self.page_bytes)
    }

    fn within(&self, range: Range<usize>) -> Range<usize> {
        let start = range.start.next_multiple_of(self.page_bytes);
        start..start.max(range.end - range.end % self.page_bytes)
    }

    fn locate(&self, range: Range<usize>) -> (*mut c_void, usize) {
        assert!(range.end <= self.bytes, "the range is outside its mapping");
        (self.first.as_ptr().wrapping_add(range.start).cast(), range.len())
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the range that was mapped, and every borrow of it has ended.
        let _ = unsafe { mm::munmap(self.first.as_ptr().cast(), self.bytes) };
    }
}
