//! Pages, and what the side tables say about each.
//!
//! ```text
//!           ┌──────────── released ────────────┬──────────────┬───────────────┐
//!           ▼                                  │              │ swept empty   │ evacuated
//!         Free ──► Young ── scavenge ──► Condemned ──► Old, OldLarge ◄──► Candidate
//!           │        ▲                         │ in place     ▲
//!           │        └─ gaps ─ Pinned ◄────────┘              │
//!           ├──────────── taken for promotion ────────────────┘
//!           └──► Code (released when swept empty), ReadOnly (never released)
//! ```
//!
//! A marking that copies makes `Old` pages `Evacuating`, and then releases them or makes them `Old` again.
//!
//! The kind is kept for each *zone* of a page, and describes the objects that start there. Zones
//! differ only on the pages that young and old objects share: those of the large space, and pinned
//! ones.

use std::ops::Range;

use bytemuck::{CheckedBitPattern, NoUninit};

use super::side_table::View;
use super::{Address, Arena, WORD_BYTES};
use crate::sync::{Atomic, AtomicBool, AtomicU8, AtomicU32, AtomicU64, Relaxed, Zeroed, scaled};

pub const PAGE_WORDS: usize = scaled(256 * 1024 / WORD_BYTES, 128);
pub const PAGE_BYTES: usize = PAGE_WORDS * WORD_BYTES;
pub(super) const PAGE_SHIFT: u32 = PAGE_BYTES.ilog2();

pub const ZONE_WORDS: usize = PAGE_WORDS / scaled(32, 2);
pub const ZONE_SHIFT: u32 = (ZONE_WORDS * WORD_BYTES).ilog2();

/// A page, named by its first address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Page(Address);

impl Page {
    #[inline]
    pub fn of(address: Address) -> Page {
        Page(Address::from_bits(address.bits() & !(PAGE_BYTES - 1)))
    }

    #[inline]
    pub fn start(self) -> Address {
        self.0
    }

    #[inline]
    pub fn end(self) -> Address {
        self.0.plus(PAGE_WORDS)
    }

    /// The pages from one page boundary to another.
    pub fn all_within(range: Range<Address>) -> impl Iterator<Item = Page> {
        (range.start.bits()..range.end.bits())
            .step_by(PAGE_BYTES)
            .map(|at| Page(Address::from_bits(at)))
    }
}

/// What starts in a zone. The kinds are so ordered that each question below is one comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, NoUninit, CheckedBitPattern)]
#[repr(u8)]
pub enum PageKind {
    /// No object starts here: the page is free, not yet initialised, or a large object's tail.
    #[default]
    Free = 0,
    Old,
    /// Old, and to be evacuated when the running marking ends.
    Candidate,
    /// Old, on a page that lends its gaps to the nursery.
    Pinned,
    /// Old, in a block of the large space.
    OldLarge,
    /// Code objects. They are old, and never move.
    Code,
    /// Sealed objects. They refer only to each other.
    ReadOnly,
    /// Old, and being emptied by the running marking.
    Evacuating,
    /// Nursery or survivor objects, or a young one in a block.
    Young,
    /// Young, and being emptied by the running scavenge.
    Condemned,
}

impl PageKind {
    pub const FIRST_UNWRITABLE: PageKind = PageKind::Code;

    #[inline]
    pub fn is_young(self) -> bool {
        self as u8 >= PageKind::Young as u8
    }

    /// Whether an old object's whole page is of its kind, and stays so until a pause.
    #[inline]
    pub fn fills_its_page(self) -> bool {
        self as u8 <= PageKind::Candidate as u8
    }

    /// Whether an object is marked and swept.
    #[inline]
    pub fn is_traced(self) -> bool {
        self as u8 <= PageKind::Code as u8
    }

    /// Whether a program may store into the page's objects, if they are not young.
    #[inline]
    pub fn is_writable(self) -> bool {
        (self as u8) < PageKind::FIRST_UNWRITABLE as u8
    }
}

// SAFETY: `Atomic` is transparent, and zero is `Free`.
unsafe impl Zeroed for Atomic<PageKind> {}

/// Every zone's kind, a byte each, apart from [`PageInfo`] to keep the barrier's look-up in cache.
///
/// A zone's owner sets its kind before publishing any object in it, and the kind of a zone with
/// reachable objects changes only in a pause. So whoever holds a reference may read it relaxed.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct PageKinds<'a>(pub(super) View<'a, Atomic<PageKind>, ZONE_SHIFT>);

impl PageKinds<'_> {
    #[inline]
    pub fn of(self, address: Address) -> PageKind {
        self.0.at(address).load(Relaxed)
    }

    pub fn set(self, page: Page, kind: PageKind) {
        self.set_zones(page.start()..page.end(), kind);
    }

    /// From one zone boundary to another.
    #[inline]
    pub fn set_zones(self, zones: Range<Address>, kind: PageKind) {
        self.0.within(zones).iter().for_each(|zone| zone.store(kind, Relaxed));
    }

    pub fn set_zone(self, address: Address, kind: PageKind) {
        self.0.at(address).store(kind, Relaxed);
    }

    /// # Safety
    /// The arena must outlive every use of the result.
    pub unsafe fn unbound(self) -> PageKinds<'static> {
        // SAFETY: the caller's promise.
        PageKinds(unsafe { self.0.unbound() })
    }
}

/// The sets of slots that have a bitmap each: the remembered set, and the recorded slots.
pub const SLOT_SETS: usize = 2;

/// The rest of a page's state. All of it is zero while the page is free.
#[derive(Default)]
pub struct PageInfo {
    /// Which stretches of the page have slots in each set. Set by any thread; cleared by the one
    /// worker that claims the page in a pause.
    pub summaries: [AtomicU64; SLOT_SETS],
    /// How many recorded slots point into a candidate. Any thread adds; read in the final pause.
    pub incoming: AtomicU32,
    /// Words of marked objects that start here. Markers add to it; the sweeper takes it.
    pub live_words: AtomicU32,
    /// What the last sweep found there, which helps to choose pages to evacuate.
    pub swept_live_words: AtomicU32,
    /// Words of an old page's objects, dead or alive. Written by whoever owns its free cells.
    /// Neither count falls when an array shrinks, so the two are equal only if nothing died.
    pub used_words: AtomicU32,
    /// How many of those a sweeper has not looked at, and may be no object's. Written by it alone.
    pub dark_words: AtomicU32,
    /// The cycle in which an old page was last swept or became old. Written by its owner; read by
    /// sweepers looking for pages of the cycle before.
    pub cycle: AtomicU8,
    /// Which section of the old generation it is in. Set before its first object is placed.
    pub section: AtomicU8,
    /// The page is the large space's, which uses none of the counts. Set under that space's lock.
    pub has_blocks: AtomicBool,
    /// The running scavenge has left a small object in place here. Set by any of its workers.
    pub has_self_forwarded: AtomicBool,
}

// SAFETY: every field is an atomic integer or flag.
unsafe impl Zeroed for PageInfo {}

/// What the tables say of a page.
impl Arena {
    /// Whether it has small old objects. Its first zone may be young all the same.
    #[inline]
    pub fn is_old_page(&self, page: Page) -> bool {
        self.info(page).cycle.load(Relaxed) != 0
    }

    /// Whether it is the large space's.
    #[inline]
    pub fn has_blocks(&self, page: Page) -> bool {
        self.info(page).has_blocks.load(Relaxed)
    }

    pub fn may_have_marks(&self, page: Page) -> bool {
        self.is_old_page(page) || self.has_blocks(page)
    }

    #[inline]
    pub fn is_candidate(&self, address: Address) -> bool {
        self.kinds().of(address) == PageKind::Candidate
    }
}
