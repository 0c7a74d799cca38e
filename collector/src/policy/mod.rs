//! The decisions that any plan has to make: how far the heap may grow, what memory outside it counts
//! for, when to give memory back and when to give up. All of it is arithmetic on statistics, in bytes,
//! and runs without a heap.

mod confirmed;
mod external;
mod last_resort;
mod packing;
mod reducer;
mod sizing;
mod tuning;

pub use confirmed::Confirmed;
pub use external::{ExternalHistory, record_budget, record_weight};
pub use last_resort::Futility;
pub use packing::Packing;
pub use reducer::{Moment, Reducer};
pub use sizing::{HeapSizer, Measurements, SizingRule};
pub use tuning::idle::PLANNED_SHARE;
pub use tuning::spares::MIN_AHEAD;
pub use tuning::steps::{STEP_FRACTION, STEP_PAGES};

pub const MIB: usize = 1 << 20;

/// How urgently a major collection is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pressure {
    None,
    /// Start at a convenient point: the next one will be too late.
    Soft,
    /// Start now.
    Hard,
}

/// How full the heap is at the end of a pause.
#[derive(Clone, Copy, Debug, Default)]
pub struct Occupancy {
    /// What will be committed when sweeping has released the empty pages.
    pub committed: usize,
    /// Old objects, dead or alive, and the read-only space.
    pub old: usize,
    pub survivors: usize,
    /// The holes that are not on offer to allocators. It means nothing until the sweep is over.
    pub left_behind: usize,
}

impl Occupancy {
    pub fn holes(&self) -> usize {
        self.committed.saturating_sub(self.old + self.survivors)
    }
}
