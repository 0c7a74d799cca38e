//! The host's memory behind a simulation: the window that its regions lie in, and tables as sparse as that.

use std::ffi::c_void;
use std::io;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::{self, NonNull};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

/// All the regions of one simulation fit in this.
pub const WINDOW_BYTES: usize = 1 << 43;

/// A heap's hashes and sets follow its addresses, so the window lies here whenever that is free. It is for
/// the first simulation of a process.
pub const WINDOW_START: usize = 1 << 44;

/// No host has larger pages than this.
const HOST_PAGE_BYTES: usize = 64 * 1024;

const PRIVATE: MapFlags = MapFlags::PRIVATE.union(MapFlags::NORESERVE);
const WRITABLE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);

/// Zeroed memory, which the host supplies as it is touched.
pub struct Sparse {
    first: NonNull<u8>,
    bytes: usize,
}

// SAFETY: it owns its memory, and whatever changes the contents is `unsafe`.
unsafe impl Send for Sparse {}
// SAFETY: as above.
unsafe impl Sync for Sparse {}

impl Sparse {
    /// It starts at `wish` if it can. Zero stands for anywhere.
    pub fn new(wish: usize, bytes: usize) -> io::Result<Sparse> {
        // SAFETY: without `FIXED`, the system picks a range that nothing else uses.
        let first = unsafe {
            mm::mmap_anonymous(ptr::without_provenance_mut(wish), bytes, WRITABLE, PRIVATE)
        }?;
        Ok(Sparse { first: NonNull::new(first.cast()).ok_or(io::ErrorKind::OutOfMemory)?, bytes })
    }

    pub fn first(&self) -> NonNull<u8> {
        self.first
    }

    fn at(&self, range: &Range<usize>) -> *mut c_void {
        assert!(range.end <= self.bytes, "the range is outside its mapping");
        self.first.as_ptr().wrapping_add(range.start).cast()
    }

    fn whole_pages(range: &Range<usize>) -> Range<usize> {
        let start = range.start.next_multiple_of(HOST_PAGE_BYTES).min(range.end);
        start..start.max(range.end - range.end % HOST_PAGE_BYTES)
    }

    /// Zeroes a range, and gives what it can of that back to the host.
    ///
    /// # Safety
    /// Nothing may be using the range.
    pub unsafe fn zero(&self, range: Range<usize>) {
        let mut whole = Sparse::whole_pages(&range);
        // SAFETY: the range is ours, and the caller has no use for its contents.
        unsafe {
            let flags = PRIVATE | MapFlags::FIXED;
            if whole.is_empty()
                || mm::mmap_anonymous(self.at(&whole), whole.len(), WRITABLE, flags).is_err()
            {
                whole = range.end..range.end;
            }
            for rest in [range.start..whole.start, whole.end..range.end] {
                self.at(&rest).write_bytes(0, rest.len());
            }
        }
    }

    /// Makes the host's whole pages within a range read-only.
    ///
    /// # Safety
    /// Nothing may write to the range until it is zeroed.
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        let whole = Sparse::whole_pages(&range);
        if !whole.is_empty() {
            // SAFETY: the caller's promise.
            unsafe { mm::mprotect(self.at(&whole), whole.len(), MprotectFlags::READ) }?;
        }
        Ok(())
    }

    /// Only makes the simulation quicker.
    pub fn expect_dense_use(&self, range: Range<usize>) {
        let _whole = Sparse::whole_pages(&range);
        #[cfg(target_os = "linux")]
        // SAFETY: the advice changes no contents.
        let _ = unsafe { mm::madvise(self.at(&_whole), _whole.len(), mm::Advice::LinuxHugepage) };
    }
}

impl Drop for Sparse {
    fn drop(&mut self) {
        // SAFETY: this is the range that was mapped, and every borrow of it has ended.
        let _ = unsafe { mm::munmap(self.first.as_ptr().cast(), self.bytes) };
    }
}

/// # Safety
/// All zeroes must be a valid value.
pub unsafe trait Zeroable: Copy {}

// SAFETY: any bits are a valid integer.
unsafe impl Zeroable for u8 {}

/// An entry for every `UNIT` bytes of the window.
pub struct Table<T, const UNIT: usize>(Sparse, PhantomData<T>);

impl<T: Zeroable, const UNIT: usize> Table<T, UNIT> {
    const LEN: usize = WINDOW_BYTES / UNIT;

    pub fn new() -> io::Result<Self> {
        Ok(Table(Sparse::new(0, Self::LEN * size_of::<T>())?, PhantomData))
    }

    #[inline(always)]
    pub fn entries(&mut self) -> &mut [T] {
        // SAFETY: the mapping has this length, is aligned to a page, and starts as valid zeroes.
        unsafe { std::slice::from_raw_parts_mut(self.0.first.cast().as_ptr(), Self::LEN) }
    }

    fn bytes_of(window: Range<usize>) -> Range<usize> {
        window.start / UNIT * size_of::<T>()..window.end / UNIT * size_of::<T>()
    }

    /// Zeroes the entries of a range of the window.
    pub fn clear(&mut self, window: Range<usize>) {
        // SAFETY: the borrow is exclusive, and zeroes are valid.
        unsafe { self.0.zero(Self::bytes_of(window)) }
    }

    pub fn expect_dense_use(&self, window: Range<usize>) {
        self.0.expect_dense_use(Self::bytes_of(window));
    }
}
