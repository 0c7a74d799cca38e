//! When collections free so little that the heap had better be said to be full.

use crate::memory::PAGE_BYTES;

/// A last resort is futile if, since the one before, less has been freed or has passed through the
/// nursery than this, and than this fraction of the limit.
const FUTILE_BYTES: usize = 3 * PAGE_BYTES;
const FUTILE_FRACTION: usize = 32;
/// So many are tolerated in a row. The next one gives up.
const MOST_FUTILE: u32 = 8;

#[derive(Default)]
pub struct Futility {
    /// Last resorts in a row that bought next to nothing.
    count: u32,
    /// The bytes that the latest has bought so far.
    pub relief: usize,
    /// There has been one, futile or not.
    pub has_run_out: bool,
}

impl Futility {
    /// Whether the relief so far is next to nothing.
    pub fn is_slight(&self, limit: usize) -> bool {
        self.relief < FUTILE_BYTES.min(limit / FUTILE_FRACTION)
    }

    /// Counts a last resort that has found room, and tells whether that was one futile one too many.
    pub fn gives_up(&mut self, limit: usize) -> bool {
        let is_futile = self.is_slight(limit);
        let Futility { count, relief, has_run_out } = self;
        (*relief, *has_run_out) = (0, true);
        *count = if is_futile { (*count + 1) % (MOST_FUTILE + 1) } else { 0 };
        is_futile && *count == 0
    }
}
