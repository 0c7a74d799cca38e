//! The backend of `manycore-sim`: the same names as in `real.rs`, on a machine that does not exist.
//!
//! Pages, segments and buffers have their real sizes here.

#![allow(clippy::missing_safety_doc, reason = "the contracts are those of production")]

pub mod processors;
pub mod words;

use std::io;
use std::ops::Range;
use std::ptr::NonNull;
use std::time::Duration;

pub use caroni_machine::thread::{sleep as nap, spin as pause};
pub use caroni_machine::{
    Instant, set_phase as note_phase, sync as primitives, thread, thread_local,
};

pub use super::mapping::Mapping;
pub use super::typed_atomic::Atomic;
use super::{Acquire, AtomicU64};
use crate::platform::{Limits, Platform};

pub const MODELLED: bool = false;

/// So a profile does not change the run.
pub const GLANCES_ARE_FREE: bool = true;

pub fn glance() -> Instant {
    Instant::glance()
}

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// As crossbeam's back-off does: ever longer pauses, and then offers of the core.
pub fn spin_for(time: Duration, mut ready: impl FnMut() -> bool) {
    let mut pauses = [50, 100, 200, 400, 800].map(Duration::from_nanos).into_iter();
    let start = glance();
    while !ready() && start.elapsed() < time {
        pauses.next().map_or_else(thread::yield_now, thread::spin);
    }
}

#[track_caller]
pub fn acquire_sealable(word: &AtomicU64) -> u64 {
    word.load(Acquire)
}

pub fn platform() -> Platform {
    let machine = caroni_machine::machine().expect("a heap lives within a simulation");
    Platform {
        huge_page_bytes: Some(caroni_machine::Region::HUGE_PAGE_BYTES),
        limits: Limits {
            memory: (machine.memory.gib * f64::from(1 << 30)) as usize,
            // So that there is room for a heap on each core.
            address_space: Some(caroni_machine::Region::room_left() / 16),
            ..Limits::NONE
        },
        ..Platform::plain(caroni_machine::Region::PAGE_BYTES)
    }
}

/// The simulated system charges only for what is touched, so all of a region is committed from the start.
pub struct Region(caroni_machine::Region);

impl Region {
    pub fn reserve(_: &Platform, bytes: usize) -> io::Result<Region> {
        caroni_machine::Region::reserve(bytes).map(Region)
    }

    #[inline]
    pub fn first(&self) -> NonNull<u8> {
        self.0.first()
    }

    pub fn commit(&self, _: Range<usize>) -> io::Result<()> {
        Ok(())
    }

    pub fn advise_huge_pages(&self, range: Range<usize>, wanted: bool) {
        self.0.advise_huge_pages(range, wanted);
    }

    pub fn populate(&self, range: Range<usize>) -> bool {
        self.0.populate(range);
        true
    }

    pub unsafe fn touch(&self, range: Range<usize>) {
        self.0.populate(range);
    }

    pub unsafe fn protect(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.0.protect(range) }
    }

    pub unsafe fn discard(&self, range: Range<usize>) {
        // SAFETY: the caller's promise.
        unsafe { self.0.discard(range) }
    }

    pub unsafe fn decommit(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.0.discard(range) };
        Ok(())
    }
}
