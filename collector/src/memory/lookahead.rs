//! Prefetching around a trace.
//!
//! Objects that refer to each other mostly lie together, but a trace hops among them too
//! irregularly for the hardware to follow. So whenever it stays in one neighbourhood, this keeps
//! the memory on both sides of it on its way into the cache. A trace that jumps about at random
//! triggers nothing.

use super::{Address, LINE_BYTES};

/// How far the window extends on each side, in bytes.
const REACH: usize = 2048;

/// A window costs many lines, so it takes this many steps in one neighbourhood to open one.
const EVIDENCE: usize = 3;

/// `WRITES` is whether the trace writes to the objects, as one that forwards them does.
#[derive(Clone, Copy, Default)]
pub struct Lookahead<const WRITES: bool> {
    /// Nothing more is due while the trace stays within `width` bytes from `start`. That range is
    /// in the middle of the prefetched window, or is empty and at the only address seen nearby.
    start: usize,
    width: usize,
    /// The steps that it has taken nearby, while it has no window.
    steps: usize,
}

impl<const WRITES: bool> Lookahead<WRITES> {
    #[inline(always)]
    pub fn follow(&mut self, address: Address) {
        if address.bits().wrapping_sub(self.start) >= self.width {
            self.recentre(address.bits());
        }
    }

    #[inline(never)]
    fn recentre(&mut self, at: usize) {
        let (before, had_window) = (self.start + self.width / 2, self.width > 0);
        if at.abs_diff(before) > 2 * REACH {
            *self = Lookahead { start: at, width: 0, steps: 0 };
            return;
        }
        self.steps += 1;
        if self.steps < EVIDENCE {
            return;
        }
        (self.start, self.width) = (at - REACH / 4, REACH / 2);
        let fresh = match had_window {
            false => at - REACH..at + REACH,
            true if at > before => before + REACH..at + REACH,
            true => at - REACH..before - REACH,
        };
        let prefetch = if WRITES { Address::prefetch_to_write } else { Address::prefetch };
        fresh.step_by(LINE_BYTES).map(Address::from_bits).for_each(prefetch);
    }
}
