//! Memory outside the heap that only a major collection can free.

use super::{MIB, Pressure};

/// External memory may always grow by this much between two markings.
const MIN_ALLOWANCE: usize = 64 * MIB;

/// At this multiple of the allowance, a marking must end.
const OVERRUN: usize = 3;

/// Finalisers' records may take this fraction of the limit in each of three states: with a young
/// object, with an old one beyond what the last marking left, and due.
const RECORD_FRACTION: usize = 4;

/// No more than this in the first and the last, which keeps a scavenge of them short.
const MAX_RECORD_BUDGET: usize = 8 * MIB;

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
        let allowance = (self.floor / 2 + live / 2).max(MIN_ALLOWANCE);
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
