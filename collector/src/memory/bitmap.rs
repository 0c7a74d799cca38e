//! A bit for every heap word. Mark bits and the sets of slots use it.
//!
//! Neighbouring words share a cell, so a bit that another thread may be near is set with a
//! read-modify-write. All accesses are relaxed: a bit guards no data, and whoever needs every bit
//! to be final waits for the threads that set them. Model: `loom-tests/tests/mark_bits.rs`.

use std::ops::Range;

use super::side_table::View;
use super::{Address, LINE_BYTES, PAGE_WORDS, Page, WORD_BYTES};
use crate::sync::{AtomicU64, Relaxed};

pub(super) const CELL_SHIFT: u32 = Bitmap::CELL_BYTES.ilog2();

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Bitmap<'a>(pub(super) View<'a, AtomicU64, CELL_SHIFT>);

impl<'a> Bitmap<'a> {
    /// The heap words that one cell covers.
    pub const CELL_WORDS: usize = u64::BITS as usize;
    pub const CELL_BYTES: usize = Self::CELL_WORDS * WORD_BYTES;

    #[inline]
    pub fn cell(self, address: Address) -> &'a AtomicU64 {
        self.0.at(address)
    }

    /// The first address that shares this one's [`cell`](Self::cell).
    #[inline]
    pub fn cell_start(address: Address) -> Address {
        address.minus(address.bits() / WORD_BYTES % Self::CELL_WORDS)
    }

    /// The address's bit within its [`cell`](Self::cell).
    #[inline]
    pub fn mask(address: Address) -> u64 {
        1 << (address.bits() / WORD_BYTES % Self::CELL_WORDS)
    }

    #[inline]
    pub fn get(self, address: Address) -> bool {
        self.cell(address).load(Relaxed) & Self::mask(address) != 0
    }

    /// Sets a bit. Of all the threads that try, exactly one gets `true`.
    #[inline]
    pub fn set(self, address: Address) -> bool {
        let (cell, mask) = (self.cell(address), Self::mask(address));
        // Looking first keeps a popular object's cache line shared.
        cell.load(Relaxed) & mask == 0 && cell.fetch_or(mask, Relaxed) & mask == 0
    }

    pub fn clear(self, address: Address) {
        self.cell(address).fetch_and(!Self::mask(address), Relaxed);
    }

    /// Clears the bits of some words, beside which other threads may be setting bits.
    pub fn clear_within(self, words: Range<Address>) {
        let cells = words.start.round_down(Self::CELL_WORDS)..words.end.round_up(Self::CELL_WORDS);
        self.set_within(cells).filter(|at| words.contains(at)).for_each(|at| self.clear(at));
    }

    #[inline]
    pub fn prefetch(self, address: Address) {
        self.line_of(address).prefetch();
    }

    #[inline]
    fn line_of(self, address: Address) -> Address {
        Address::from_bits(std::ptr::from_ref(self.cell(address)).addr())
    }

    /// Where the bits from `first` to `last` lie: an address in each cache line, to be prefetched.
    #[inline]
    pub fn lines(self, first: Address, last: Address) -> impl Iterator<Item = Address> {
        const LINE_WORDS: usize = LINE_BYTES / size_of::<u64>() * Bitmap::CELL_WORDS;
        let lines = (0..first.words_until(last).div_ceil(LINE_WORDS))
            .map(move |line| first.plus(line * LINE_WORDS));
        lines.chain([last]).map(move |address| self.line_of(address))
    }

    /// The addresses of the page whose bits are set, in order.
    pub fn set_on(self, page: Page) -> impl Iterator<Item = Address> {
        self.set_within(page.start()..page.end())
    }

    /// The same, for some whole cells.
    pub fn set_within(self, cells: Range<Address>) -> impl Iterator<Item = Address> {
        let offsets = (0..cells.start.words_until(cells.end)).step_by(Self::CELL_WORDS);
        offsets.map(move |offset| cells.start.plus(offset)).flat_map(move |first| {
            set_bits(self.cell(first).load(Relaxed)).map(move |bit| first.plus(bit))
        })
    }

    /// # Safety
    /// The arena must outlive every use of the result.
    pub unsafe fn unbound(self) -> Bitmap<'static> {
        // SAFETY: the caller's promise.
        Bitmap(unsafe { self.0.unbound() })
    }

    /// Clears the bits of a page that no other thread is setting bits on.
    pub fn clear_page(self, page: Page) {
        page.cells().for_each(|first| self.cell(first).store(0, Relaxed));
    }
}

impl Page {
    /// The first address of each of the page's bitmap cells.
    pub fn cells(self) -> impl Iterator<Item = Address> {
        (0..PAGE_WORDS).step_by(Bitmap::CELL_WORDS).map(move |offset| self.start().plus(offset))
    }
}

/// The positions of the ones in `bits`, lowest first.
#[inline]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
