//! A linear memory.

use std::ffi::c_void;
use std::{ptr, slice};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use crate::abi::PAGE_SHIFT;
use crate::error::{Error, Result};

const MOST_PAGES: u64 = 1 << (u32::BITS - PAGE_SHIFT);

/// All that a 32-bit index, a 32-bit offset and the access itself can reach.
const RESERVED_BYTES: usize = (2 * MOST_PAGES as usize + 1) << PAGE_SHIFT;

pub struct Memory {
    base: *mut c_void,
    pub pages: u64,
    pub maximum: Option<u64>,
}

impl Memory {
    pub fn new(pages: u64, maximum: Option<u64>) -> Result<Memory> {
        let flags = MapFlags::PRIVATE | MapFlags::NORESERVE;
        // SAFETY: the system chooses the place.
        let base = unsafe {
            mm::mmap_anonymous(ptr::null_mut(), RESERVED_BYTES, ProtFlags::empty(), flags)
        };
        let base =
            base.map_err(|error| Error::refused("8 GiB of addresses for a linear memory", error))?;
        let mut memory = Memory { base, pages: 0, maximum };
        memory
            .grow(pages)
            .ok_or_else(|| Error::refused("a linear memory", format!("it has {pages} pages")))?;
        Ok(memory)
    }

    /// Gives the pages that it had.
    pub fn grow(&mut self, more: u64) -> Option<u64> {
        let pages =
            Some(self.pages + more).filter(|&it| it <= self.maximum.unwrap_or(MOST_PAGES))?;
        let access = MprotectFlags::READ | MprotectFlags::WRITE;
        // SAFETY: they are within the reservation.
        unsafe { mm::mprotect(self.base, (pages << PAGE_SHIFT) as usize, access) }.ok()?;
        Some(std::mem::replace(&mut self.pages, pages))
    }

    /// Its address and its size, for compiled code.
    pub fn extent(&self) -> [u64; 2] {
        [self.base.expose_provenance() as u64, self.pages << PAGE_SHIFT]
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: so many are mapped, and compiled code runs only while the store is borrowed for it.
        unsafe { slice::from_raw_parts_mut(self.base.cast(), (self.pages << PAGE_SHIFT) as usize) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the mapping is its own.
        _ = unsafe { mm::munmap(self.base, RESERVED_BYTES) };
    }
}
