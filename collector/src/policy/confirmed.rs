//! The live data that the heap may grow by, when finalisers are due.
//!
//! A marking takes what those finalisers hold to be alive. If the heap grew by a multiple of that,
//! the next would find more of it, and so on for ever. But such data is gone by the next marking.
//! So growth then goes by the data that two markings in a row have found.

/// The most that is known to have outlived a marking, and may still be alive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Confirmed(usize);

impl Confirmed {
    /// Two markings in a row visited these bytes. The old space held `old` when the second began,
    /// which includes what both visited, so they must have the surplus in common.
    pub fn record(&mut self, [before, marked]: [usize; 2], old: usize) {
        self.0 = self.0.max((before + marked).saturating_sub(old)).min(marked);
    }

    pub fn bytes(self) -> usize {
        self.0
    }
}
