//! The allocator of every program that links this crate.
//!
//! Which atomics share a line must not depend on the state of the host's allocator. So within a
//! simulation each block gets whole lines, and those are forgotten when it is freed.

use std::alloc::{GlobalAlloc, Layout};
use std::ptr;

use crate::{LINE_BYTES, world};

/// What `malloc` gives on every 64-bit system, for a block that is at least as large.
const MALLOC_ALIGN: usize = 16;

struct ByLines;

#[global_allocator]
static ALLOCATOR: ByLines = ByLines;

fn is_plain(align: usize, size: usize) -> bool {
    !world::is_running() && align <= MALLOC_ALIGN.min(size)
}

// SAFETY: each block comes from the C library with at least its layout's size and alignment, and goes back
// there. Nothing here unwinds.
unsafe impl GlobalAlloc for ByLines {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (align, size, mut block) = (layout.align(), layout.size(), ptr::null_mut());
        // SAFETY: the alignment is a power of two, and a multiple of a pointer's size.
        unsafe {
            if is_plain(align, size) {
                return libc::malloc(size).cast();
            }
            libc::posix_memalign(
                &mut block,
                align.max(LINE_BYTES),
                size.next_multiple_of(LINE_BYTES),
            );
        }
        block.cast()
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        world::try_with(|world| world.forget(block.addr()..block.addr() + layout.size()));
        // SAFETY: the caller's block came from `alloc` or `realloc`.
        unsafe { libc::free(block.cast()) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block and for the new size.
        unsafe {
            if is_plain(layout.align(), size) {
                return libc::realloc(block.cast(), size).cast();
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
