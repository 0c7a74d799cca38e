//! A byte for every 512 of the heap, which a card-marking barrier sets.

use super::bitmap::CELL_SHIFT;
use super::side_table::View;
use super::{Address, Page};
use crate::sync::{AtomicU8, Relaxed};

/// A card is as long as a cell of a bitmap. It is clean while its byte is zero.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Cards<'a>(pub(super) View<'a, AtomicU8, CELL_SHIFT>);

impl<'a> Cards<'a> {
    #[inline(always)]
    pub fn mark(self, address: Address) {
        self.0.at(address).store(1, Relaxed);
    }

    pub fn is_dirty(self, address: Address) -> bool {
        self.0.at(address).load(Relaxed) != 0
    }

    pub fn of(self, page: Page) -> &'a [AtomicU8] {
        self.0.within(page.start()..page.end())
    }

    /// # Safety
    /// The arena must outlive every use of the result.
    pub unsafe fn unbound(self) -> Cards<'static> {
        // SAFETY: the caller's promise.
        Cards(unsafe { self.0.unbound() })
    }
}
