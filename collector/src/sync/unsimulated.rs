//! What the backends that run on this machine have in common.

use super::Instant;

/// Those that the process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The time, for a ledger.
pub fn glance() -> Instant {
    Instant::now()
}

pub const GLANCES_ARE_FREE: bool = false;

/// Only a simulated machine wants to know.
#[inline]
pub fn note_phase(_name: &'static str) -> Option<&'static str> {
    None
}
