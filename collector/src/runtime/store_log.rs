//! The old slots that one mutator has stored into, and that its plan has yet to hear of.
//!
//! The plan takes them when the log is full, and whenever the world or the other mutators are stopped. So
//! each is still a slot by then, though it may hold something else.

use std::cell::Cell;
use std::mem::offset_of;

use crate::memory::Address;
use crate::object::Slot;
use crate::sync::scaled;

#[repr(C)]
pub struct StoreLog {
    len: Cell<usize>,
    slots: [Cell<Slot>; Self::FULL],
}

impl Default for StoreLog {
    fn default() -> Self {
        StoreLog { len: Cell::new(0), slots: [const { Cell::new(Slot(Address::NONE)) }; _] }
    }
}

impl StoreLog {
    pub const LEN: usize = offset_of!(StoreLog, len);
    pub const SLOTS: usize = offset_of!(StoreLog, slots);

    /// Enough to spread the cost of a call, and few enough that the slots are still in the cache.
    pub const FULL: usize = scaled(128, 2);

    /// Gives the new length. If that is [`FULL`](Self::FULL), the log must be taken before the next push.
    #[inline(always)]
    pub fn push(&self, slot: Slot) -> usize {
        let len = self.len.get();
        debug_assert!(len < Self::FULL);
        self.slots[len % Self::FULL].set(slot);
        self.len.set(len + 1);
        len + 1
    }

    /// Empties the log. Nothing may be pushed until the caller is done with what it had.
    #[inline]
    pub fn take(&self) -> &[Cell<Slot>] {
        &self.slots[..self.len.take()]
    }
}
