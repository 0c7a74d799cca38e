//! Pages, and what the side tables say about each.
//!
//! ```text
//!           ┌──────────── released ────────────┬──────────────┬───────────────┐
//!           ▼                                  │              │ swept empty   │ evacuated
//!         Free ──► Young ── scavenge ──► Condemned ──► Old, OldLarge ◄──► Candidate
//!           │                                    in place     ▲
//!           ├──────────── taken for promotion ────────────────┘
//!           └──► Code (released when swept empty), ReadOnly (never released)
//! ```

use bytemuck::{CheckedBitPattern, NoUninit};

use super::side_table::View;
use super::{Address, WORD_BYTES};
use crate::sync::{Atomic, AtomicBool, AtomicU8, AtomicU32, AtomicU64, Relaxed, Zeroed, scaled};

pub const PAGE_WORDS: usize = scaled(256 * 1024 / WORD_BYTES, 128);
pub const PAGE_BYTES: usize = PAGE_WORDS * WORD_BYTES;
pub(super) const PAGE_SHIFT: u32 = PAGE_BYTES.ilog2();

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
}

/// What a page holds. The kinds are so ordered that each question below is one comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, NoUninit, CheckedBitPattern)]
#[repr(u8)]
pub enum PageKind {
    /// No object starts here: the page is free, not yet initialised, or a large object's tail.
    #[default]
    Free = 0,
    Old,
    /// The first page of an old large object.
    OldLarge,
    /// Old, and to be evacuated when the running marking ends.
    Candidate,
    /// Code objects, or the first page of a large one. They are old, and never move.
    Code,
    /// Sealed objects, or the first page of a large one. They refer only to each other.
    ReadOnly,
    /// Nursery or survivor objects, or the first page of a young large object.
    Young,
    /// Young, and being emptied by the running scavenge.
    Condemned,
}

impl PageKind {
    #[inline]
    pub fn is_young(self) -> bool {
        self as u8 >= PageKind::Young as u8
    }

    /// Whether the page is marked and swept.
    pub fn is_old(self) -> bool {
        self != PageKind::Free && self.is_traced()
    }

    /// [`is_old`](Self::is_old), for a page that is known to hold an object.
    #[inline]
    pub fn is_traced(self) -> bool {
        self as u8 <= PageKind::Code as u8
    }

    /// Whether a program may store into the page's objects, if they are not young.
    #[inline]
    pub fn is_writable(self) -> bool {
        (self as u8) < PageKind::Code as u8
    }
}

// SAFETY: `Atomic` is transparent, and zero is `Free`.
unsafe impl Zeroed for Atomic<PageKind> {}

/// Every page's kind, a byte each, apart from [`PageInfo`] to keep the barrier's look-up in cache.
///
/// A page's owner sets its kind before publishing any object on it, and the kind of a page with
/// reachable objects changes only in a pause. So whoever holds a reference may read it relaxed.
#[derive(Clone, Copy)]
pub struct PageKinds<'a>(pub(super) View<'a, Atomic<PageKind>, PAGE_SHIFT>);

impl PageKinds<'_> {
    #[inline]
    pub fn of(self, address: Address) -> PageKind {
        self.0.at(address).load(Relaxed)
    }

    pub fn set(self, page: Page, kind: PageKind) {
        self.0.at(page.start()).store(kind, Relaxed);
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
    /// Words of an old page's objects, dead or alive. Written by whoever owns its free cells.
    /// Neither count falls when an array shrinks, so the two are equal only if nothing died.
    pub used_words: AtomicU32,
    /// How many of those a sweeper has not looked at, and may be no object's. Written by it alone.
    pub crumb_words: AtomicU32,
    /// How many pages a large object has, on its first one. Set before the object is published,
    /// and lowered only by a shrink.
    pub span: AtomicU32,
    /// The cycle in which an old page was last swept or became old. Written by its owner; read by
    /// sweepers looking for pages of the cycle before.
    pub cycle: AtomicU8,
    /// An old page holds only objects without references. Set before its first one is placed.
    pub is_data: AtomicBool,
}

// SAFETY: every field is an atomic integer or flag.
unsafe impl Zeroed for PageInfo {}
