//! When collections free so little that the heap had better be said to be full.

use super::tuning::last_resort::*;

#[derive(Default)]
pub struct Futility {
    /// Last resorts in a row that bought next to nothing.
    count: u32,
    /// What the latest has bought so far: bytes freed since, or passed through the nursery.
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
