//! Memory that is mapped from the simulated system, page by page.

use std::io;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use crate::address_space::{Sparse, WINDOW_BYTES};
use crate::memory::{HUGE_PAGE_BYTES, PAGE_BYTES};
use crate::world::{self, World};
use crate::{Cause, Picoseconds};

/// Giving a page back costs this fraction of faulting it in.
const DISCARD_FRACTION: Picoseconds = 8;

/// Zeroed, writable memory, whose pages are absent until they are touched. Its ranges are in bytes from its
/// start.
pub struct Region {
    window: Arc<Sparse>,
    /// Its place there.
    extent: Range<usize>,
}

impl Region {
    /// The size of the simulated system's pages.
    pub const PAGE_BYTES: usize = PAGE_BYTES;
    /// That of its huge ones.
    pub const HUGE_PAGE_BYTES: usize = HUGE_PAGE_BYTES;

    /// # Errors
    /// If the simulation has used up its address space.
    pub fn reserve(bytes: usize) -> io::Result<Region> {
        world::with(|world| {
            let start = world.next_region;
            let end = start.checked_add(bytes).filter(|&end| end < WINDOW_BYTES);
            world.next_region =
                end.ok_or(io::ErrorKind::OutOfMemory)?.next_multiple_of(HUGE_PAGE_BYTES);
            Ok(Region { window: Arc::clone(&world.window), extent: start..world.next_region })
        })
    }

    /// The address space that the simulation has yet to use.
    pub fn room_left() -> usize {
        world::with(|world| WINDOW_BYTES - world.next_region)
    }

    /// Its first byte.
    #[inline]
    pub fn first(&self) -> NonNull<u8> {
        // SAFETY: the extent lies within the window.
        unsafe { self.window.first().add(self.extent.start) }
    }

    fn in_window(&self, range: Range<usize>) -> Range<usize> {
        assert!(range.end <= self.extent.len(), "the range is outside its region");
        self.extent.start + range.start..self.extent.start + range.end
    }

    /// Does nothing once the region's own simulation is over.
    fn in_world(&self, action: impl FnOnce(&mut World)) {
        world::try_with(|world| Arc::ptr_eq(&world.window, &self.window).then(|| action(world)));
    }

    /// Has later faults bring in huge pages, or not.
    pub fn advise_huge_pages(&self, range: Range<usize>, wanted: bool) {
        let range = self.in_window(range);
        self.in_world(|world| {
            world.caches.memory.advise_huge_pages(range.clone(), wanted);
            if wanted {
                world.window.expect_dense_use(range.clone());
                world.caches.expect_dense_use(range);
            }
        });
    }

    /// Faults a range in, on this thread's node.
    pub fn populate(&self, range: Range<usize>) {
        let range = self.in_window(range);
        for offset in
            (range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES)).map(|it| it * PAGE_BYTES)
        {
            self.in_world(|world| {
                if world.caches.memory.home(offset).is_none() {
                    let (running, phase) = (world.scheduler.running, world.task().phase);
                    let node = world.machine.cores.socket_of(running.core);
                    let done = world.caches.memory.fault(offset, node, running.now);
                    world.stalls.add(Cause::Fault, phase, done - running.now);
                    world.scheduler.running.now = done;
                }
            });
            world::spend(|_| 0);
        }
    }

    /// Makes a range read-only.
    ///
    /// # Safety
    /// Nothing may write to it afterwards.
    ///
    /// # Errors
    /// If the host refuses.
    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.window.protect(self.in_window(range)) }
    }

    /// Zeroes the whole pages within a range, and makes them absent.
    ///
    /// # Safety
    /// No thread may be using them.
    pub unsafe fn discard(&self, range: Range<usize>) {
        let start = range.start.next_multiple_of(PAGE_BYTES);
        let pages = self.in_window(start..start.max(range.end - range.end % PAGE_BYTES));
        // SAFETY: the caller's promise.
        unsafe { self.window.zero(pages.clone()) };
        self.in_world(|world| {
            let before = world.caches.memory.resident_pages;
            world.caches.discard(pages);
            let freed = (before - world.caches.memory.resident_pages) as Picoseconds;
            world.scheduler.running.now +=
                freed * world.caches.memory.huge_fault_per_page() / DISCARD_FRACTION;
        });
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: every borrow of the region has ended.
        unsafe { self.discard(0..self.extent.len()) }
    }
}
