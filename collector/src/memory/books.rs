//! The arena's [`FreePages`] under their lock, with counts that any thread can read without it.

use std::ops::{Deref, DerefMut};

use super::free_pages::FreePages;
use crate::sync::{AtomicU64, AtomicUsize, CachePadded, Mutex, MutexGuard, Relaxed, lock};

pub struct Books {
    pages: CachePadded<Mutex<FreePages, lock::Arena>>,
    counts: CachePadded<Counts>,
}

/// Stored as the lock is let go.
#[derive(Default)]
struct Counts {
    /// The used pages in the upper half, and the spares in the lower.
    resident: AtomicU64,
    extent: AtomicUsize,
}

pub struct Open<'a> {
    pages: MutexGuard<'a, FreePages>,
    counts: &'a Counts,
    /// The counts as it found them.
    before: (u64, usize),
}

fn counts_of(pages: &FreePages) -> (u64, usize) {
    ((pages.used() as u64) << u32::BITS | pages.spare() as u64, pages.extent())
}

impl Books {
    pub fn new(pages: FreePages) -> Books {
        Books { pages: CachePadded::new(Mutex::named(pages)), counts: CachePadded::default() }
    }

    #[track_caller]
    pub fn lock(&self) -> Open<'_> {
        let pages = self.pages.lock();
        Open { before: counts_of(&pages), pages, counts: &self.counts }
    }

    /// The used pages, and the spares.
    pub fn resident(&self) -> (usize, usize) {
        let both = self.counts.resident.load(Relaxed);
        ((both >> u32::BITS) as usize, both as u32 as usize)
    }

    pub fn extent(&self) -> usize {
        self.counts.extent.load(Relaxed)
    }
}

impl Deref for Open<'_> {
    type Target = FreePages;

    fn deref(&self) -> &FreePages {
        &self.pages
    }
}

impl DerefMut for Open<'_> {
    fn deref_mut(&mut self) -> &mut FreePages {
        &mut self.pages
    }
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        let (resident, extent) = counts_of(&self.pages);
        if resident != self.before.0 {
            self.counts.resident.store(resident, Relaxed);
        }
        if extent != self.before.1 {
            self.counts.extent.store(extent, Relaxed);
        }
    }
}
