//! Every tuning constant of the policies that the plans share, by the rule that it belongs to.
//!
//! A *fraction* is a divisor: 8 means an eighth. A *share* is a multiplier between 0 and 1.

pub mod sizing {
    use crate::policy::MIB;

    /// No built-in rule collects an old space that has grown by less than this.
    pub const MIN_GROWTH: usize = 8 * MIB;
    /// The share of the time that the growth factor aims to leave to mutators.
    pub const MUTATOR_SHARE: f64 = 0.97;
    /// The bounds on the growth factor.
    pub const MIN_FACTOR: f64 = 1.1;
    pub const MAX_FACTOR: f64 = 4.0;
    /// The square-root rule's price of memory: the share of the time that one more byte must save.
    pub const BYTE_PRICE: f64 = 3e-10;
}

pub mod external {
    use crate::policy::MIB;

    /// Between two markings, external memory may grow by this fraction of all that is alive.
    pub const ALLOWANCE_FRACTION: usize = 2;
    /// It may always grow by this much.
    pub const MIN_ALLOWANCE: usize = 64 * MIB;
    /// At this multiple of the allowance, a marking must end.
    pub const OVERRUN: usize = 3;
    /// The fraction of the limit for finalisers' records in each state: young, newly old, and due.
    pub const RECORD_FRACTION: usize = 4;
    /// The most in the first state and the last, which keeps a scavenge of them short.
    pub const MAX_RECORD_BUDGET: usize = 8 * MIB;
}

pub mod last_resort {
    use crate::memory::PAGE_BYTES;

    /// A last resort is futile if it buys less than these bytes, and this fraction of the limit.
    pub const FUTILE_BYTES: usize = 3 * PAGE_BYTES;
    pub const FUTILE_FRACTION: usize = 32;
    /// So many are tolerated in a row. The next one gives up.
    pub const MOST_FUTILE: u32 = 8;
}

pub mod packing {
    /// Memory pressure packs the large space if that frees this fraction of it.
    pub const WORTH_PACKING: usize = 8;
}

pub mod reducer {
    use std::time::Duration;

    use crate::policy::MIB;

    /// A program is quiet if it allocates no more than this, for this long.
    pub const QUIET_BYTES: usize = MIB;
    pub const QUIET_TIME: Duration = Duration::from_millis(250);
    /// A smaller heap, or a smaller change to a heap, is not worth reducing.
    pub const WORTHWHILE_BYTES: usize = 8 * MIB;
    /// Nor is a change of less than this fraction.
    pub const WORTHWHILE_FRACTION: usize = 8;
    /// An unchanged heap is tried again after this long, or this multiple of a marking's time.
    pub const RETRY_TIME: Duration = Duration::from_secs(8);
    pub const RETRY_FACTOR: f64 = 100.0;
    /// Reduction goes on while holes are more than this fraction of the heap, and these bytes.
    pub const TOLERATED_HOLES: usize = 16;
    pub const TOLERATED_BYTES: usize = MIB;
}

pub mod steps {
    /// A step of marking or sweeping takes at most this fraction of the pause target.
    pub const STEP_FRACTION: u32 = 2;
    /// Pages that a mutator sweeps in one step, when something is waiting for the sweep.
    pub const STEP_PAGES: usize = 8;
}

pub mod idle {
    /// Predictions are rough, so only this share of the time is planned for.
    pub const PLANNED_SHARE: f64 = 0.75;
}

pub mod spares {
    /// The least that is kept resident ahead of a heap that is not small.
    pub const MIN_AHEAD: usize = 16 * crate::policy::MIB;
}
