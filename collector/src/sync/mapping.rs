//! Typed views of mapped memory.

use std::io;
use std::marker::PhantomData;
use std::ops::Range;

use super::Zeroed;
use super::backend::Region;
use crate::platform::Platform;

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
