//! Memory outside the heap that only a major collection can free.

use super::Pressure;
use super::tuning::external::*;

pub fn record_budget(limit: usize) -> usize {
    (limit / RECORD_FRACTION).min(MAX_RECORD_BUDGET)
}

/// The external memory that is to bring on a marking as soon as these bytes of records are.
pub fn record_weight(bytes: usize, limit: usize) -> usize {
    bytes.saturating_mul(MIN_ALLOWANCE.div_ceil(limit / RECORD_FRACTION))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ExternalHistory {
    latest: usize,
    /// The least since the last marking ended. Finalisers free what that found dead afterwards.
    floor: usize,
}

impl ExternalHistory {
    /// The allowance grows with the `live` heap, as the cost of a marking does.
    pub fn pressure(&mut self, bytes: usize, live: usize) -> Pressure {
        (self.latest, self.floor) = (bytes, self.floor.min(bytes));
        let allowance =
            (self.floor / ALLOWANCE_FRACTION + live / ALLOWANCE_FRACTION).max(MIN_ALLOWANCE);
        match (bytes - self.floor) / allowance {
            0 => Pressure::None,
            1..OVERRUN => Pressure::Soft,
            _ => Pressure::Hard,
        }
    }

    pub fn after_cycle(&mut self) {
        self.floor = self.latest;
    }
}
