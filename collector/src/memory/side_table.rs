//! Dense tables beside the heap, in which an address finds its entry by a shift.

use std::marker::PhantomData;
use std::ops::Range;
use std::{io, slice};

use super::Address;
use crate::platform::Platform;
use crate::sync::{AtomicU64, Mapping, Zeroed};

/// One `T` for every `1 << SHIFT` bytes of an arena.
pub struct SideTable<T, const SHIFT: u32> {
    entries: Mapping<T>,
    /// The index that the arena's first entry would have in a table of the whole address space.
    first: usize,
}

impl<T: Zeroed, const SHIFT: u32> SideTable<T, SHIFT> {
    pub fn reserve(platform: &Platform, base: Address, bytes: usize) -> io::Result<Self> {
        let entries = Mapping::reserve(platform, bytes >> SHIFT)?;
        // Tables are touched sparsely, and huge pages would make the untouched parts resident.
        entries.advise_huge_pages(0..bytes >> SHIFT, false);
        Ok(SideTable { entries, first: base.bits() >> SHIFT })
    }

    /// Makes the entries for a range of addresses writable. Until then they read as zero.
    pub fn commit(&self, range: Range<Address>) -> io::Result<()> {
        self.entries.commit(self.indices(range))
    }

    /// Makes them resident, if the system can do that while they are in use.
    #[must_use]
    pub fn populate(&self, range: Range<Address>) -> bool {
        self.entries.populate(self.indices(range))
    }

    fn indices(&self, range: Range<Address>) -> Range<usize> {
        let index = |address: Address| (address.bits() >> SHIFT) - self.first;
        index(range.start)..index(range.end)
    }

    #[inline]
    pub fn view(&self) -> View<'_, T, SHIFT> {
        let biased = self.entries.as_slice().as_ptr().wrapping_sub(self.first);
        View { biased, table: PhantomData }
    }
}

impl<const SHIFT: u32> SideTable<AtomicU64, SHIFT> {
    /// Makes committed entries that are zero resident.
    ///
    /// # Safety
    /// No thread may be using them.
    pub unsafe fn touch(&self, range: Range<Address>) {
        // SAFETY: the caller's promise.
        unsafe { self.entries.touch(self.indices(range)) }
    }

    /// Gives back the memory of entries that are zero.
    ///
    /// # Safety
    /// No thread may be using them.
    pub unsafe fn discard(&self, range: Range<Address>) {
        // SAFETY: the caller's promise.
        unsafe { self.entries.discard(self.indices(range)) }
    }
}

/// A [`SideTable`] as one pointer, for a hot loop to keep in a register.
#[repr(transparent)]
pub struct View<'a, T, const SHIFT: u32> {
    /// Where the entry of address zero would be.
    biased: *const T,
    table: PhantomData<&'a [T]>,
}

// SAFETY: a view is a shared borrow of the table.
unsafe impl<T: Sync, const SHIFT: u32> Send for View<'_, T, SHIFT> {}
// SAFETY: as above.
unsafe impl<T: Sync, const SHIFT: u32> Sync for View<'_, T, SHIFT> {}

impl<T, const SHIFT: u32> Clone for View<'_, T, SHIFT> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const SHIFT: u32> Copy for View<'_, T, SHIFT> {}

impl<'a, T, const SHIFT: u32> View<'a, T, SHIFT> {
    /// The entry for an address of the table's own arena.
    #[inline]
    pub fn at(self, address: Address) -> &'a T {
        // SAFETY: the API lets no reference cross between heaps, so the address is in the arena
        // that this table covers.
        unsafe { &*self.biased.wrapping_add(address.bits() >> SHIFT) }
    }

    /// The entries from one boundary between them to another, in the table's own arena.
    #[inline]
    pub fn within(self, range: Range<Address>) -> &'a [T] {
        let first = self.biased.wrapping_add(range.start.bits() >> SHIFT);
        // SAFETY: as in `at`.
        unsafe { slice::from_raw_parts(first, (range.end.bits() - range.start.bits()) >> SHIFT) }
    }

    /// # Safety
    /// The table must outlive every use of the result.
    pub unsafe fn unbound(self) -> View<'static, T, SHIFT> {
        View { biased: self.biased, table: PhantomData }
    }
}
