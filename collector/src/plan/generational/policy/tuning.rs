//! Every tuning constant of the generational policy, by the rule that it belongs to.
//!
//! A *fraction* is a divisor: 8 means an eighth. A *share* is a multiplier between 0 and 1.

pub mod budget {
    /// Old data may squeeze the nursery to this fraction of what a major collection left free.
    pub const SQUEEZE: usize = 4;
    /// The fraction of that which the goal leaves free, for a late marking, dark matter and holes.
    pub const SLACK: usize = 16;
    /// The same for a marking that stops the world, and so is never late, until room once runs out.
    pub const STOPPED_SLACK: usize = 64;
    /// The fraction of the free room that counts both as slack and as waste.
    pub const SLACK_IN_WASTE: usize = 2 * STOPPED_SLACK;
    /// Between those bounds, the goal leaves room for this many nurseries.
    pub const NURSERIES: usize = 2;
    /// This fraction of the holes counts as room while objects are born old.
    pub const USABLE_HOLES: usize = 2;
}

pub mod waste {
    use crate::memory::PAGE_BYTES;

    /// The growth that a verdict takes, since the pages that allocators are in look like waste.
    pub const EVIDENCE_BYTES: usize = 8 * PAGE_BYTES;
    /// Holes were passed over if fresh pages took more than this fraction of the growth.
    pub const FRESH_FRACTION: usize = 2;
    /// What a cycle leaves of the share that was passed over.
    pub const DECAY: f64 = 15.0 / 16.0;
    /// The largest share of a fresh page that is expected to be wasted.
    pub const MOST_FRESH_WASTE: f64 = 0.5;
    /// What allocators may still fill: of all holes, of those left behind, and of fresh pages.
    pub const OPEN_HOLES: usize = 2 * PAGE_BYTES;
    pub const OPEN_LEFT_BEHIND: usize = PAGE_BYTES;
    pub const OPEN_FRESH: usize = PAGE_BYTES / 2;
}

pub mod rates {
    use crate::policy::MIB;

    /// Bytes allocated in a second, until measured.
    pub const FIRST_ALLOCATION: f64 = 1e9;
    /// The share promoted, until measured.
    pub const FIRST_PROMOTION: f64 = 0.5;
    /// Bytes marked in a second, until measured.
    pub const FIRST_MARKING: f64 = 5e8;
    /// The weight of a full nursery in the running means.
    pub const WEIGHT: f64 = 0.5;
    /// A marking of less than this measures overhead, not speed.
    pub const MEASURABLE_BYTES: usize = MIB / 4;
}

pub mod nursery {
    use crate::policy::MIB;

    /// The smallest adaptive nursery, and the first.
    pub const MIN_BYTES: usize = MIB / 4;
    pub const FIRST_BYTES: usize = 4 * MIB;
    /// The largest in a heap that may use its whole limit, and in one that a rule sizes.
    pub const MAX_BYTES: usize = 1024 * MIB;
    pub const MAX_GROWING_BYTES: usize = 64 * MIB;
    /// The share of the time in scavenges above which it grows.
    pub const GROW_ABOVE: f64 = 0.02;

    /// The factor by which it grows.
    pub const GROWTH: usize = 2;

    /// Up to this size for each mutator, growth need not be earned.
    pub const FREE_BYTES: usize = 32 * MIB;
    /// The bytes of growth that a second lost to scavenges earns: what it could have faulted in.
    pub const FAULT_SPEED: f64 = 1e9;
    /// Survival can jump, so the pause is predicted as if at least this share survived.
    pub const MIN_ASSUMED_SURVIVAL: f64 = 0.125;
    /// A nursery filled to less than this fraction says nothing about a full one.
    pub const TELLING_FRACTION: usize = 4;
    /// While nothing is born young, this much allocation for each mutator is a tick of the pacer's clock.
    pub const TICK_BYTES: usize = MIB / 4;
}

pub mod scavenge_cost {
    /// Bytes copied in a second, until measured.
    pub const FIRST_SPEED: f64 = 1e9;
    /// A scavenge with fewer survivors than this measures overhead, not speed.
    pub const MEASURABLE_BYTES: usize = 32 * 1024;
    /// With more workers than this, one that is over within this fraction of the pause target understates it.
    pub const FEW_WORKERS: usize = 2;
    pub const WARMING_FRACTION: u32 = 4;
    /// How much of a high survival rate is still feared one scavenge later.
    pub const SURVIVAL_DECAY: f64 = 0.75;
    /// The share of the nursery that the copy reserve has beyond the feared survivors.
    pub const RESERVE_MARGIN: f64 = 0.5;
    /// Visiting a root takes about as long as copying this much.
    pub const ROOT_BYTES: usize = 8;
}

pub mod root_cost {
    /// Two nurseries that differ by more than this fraction give a slope.
    pub const APART: usize = 2;
    /// One within this fraction of the reference takes its place.
    pub const ALIKE: usize = 16;
}

pub mod pretenuring {
    use crate::policy::MIB;

    /// The share of a nursery that has to survive.
    pub const SURVIVAL_ABOVE: f64 = 0.7;
    /// A nursery is cramped if it cannot grow by this many quarters.
    pub const CRAMPED_QUARTERS: usize = 3;
    /// This many times a sample's size is born old before the next.
    pub const SPAN: usize = 32;
    /// Samples are no bigger than this for each mutator, so that they can come often.
    pub const SAMPLE_BYTES: usize = MIB;
    /// A sample is to take this fraction of the pause target, at most.
    pub const SAMPLE_FRACTION: usize = 4;
    /// A smaller sample decides nothing.
    pub const MIN_SAMPLE_BYTES: usize = 32 * 1024;
    /// Copying a byte costs about as much as marking this many.
    pub const COPY_COST: f64 = 2.0;
    /// Under `stress` it is on, whatever survives, for the last few of every so many scavenges.
    pub const STRESS_SPAN: usize = 2;
    pub const STRESS_PERIOD: usize = 8;
}

pub mod tenuring {
    /// When more of the survivors than this survive again, keeping them young only copies twice.
    pub const LONG_LIVED_ABOVE: f64 = 0.8;
    /// Fewer survivors than this say nothing about that.
    pub const MEASURABLE_BYTES: usize = 32 * 1024;
    /// The fraction of the nursery that then stays young as a sample, and the least that does.
    pub const SAMPLE_FRACTION: usize = 64;
    pub const MIN_SAMPLE_BYTES: usize = 2 * MEASURABLE_BYTES;
}

pub mod pacer {
    /// A marking starts early by this share of the growth expected during it.
    pub const MARGIN: f64 = 0.5;
    /// That shortens every cycle, so it takes at most this share of the cycle's other growth.
    pub const MAX_MARGIN: f64 = 0.125;
    /// Incremental marking is to take this multiple of the program's own time.
    pub const INCREMENTAL_LOAD: f64 = 0.5;
    /// The bounds on the bytes that it marks for each one allocated, unless it is late.
    pub const MIN_RATIO: f64 = 1.5;
    pub const MAX_RATIO: f64 = 4.0;
    /// The share of its allowance by which background marking may lag at first, unassisted.
    pub const GRACE: f64 = 0.125;
    /// A marking that has used up its allowance plans as if it still had this share.
    pub const LAST_SHARE: f64 = 1.0 / 64.0;
}

pub mod schedule {
    use super::budget::SQUEEZE;
    use crate::memory::PAGE_BYTES;
    use crate::policy::MIB;

    /// If room runs out after growth by this fraction of the limit, the usual collection is tried first.
    pub const OVERDUE_FRACTION: usize = 8;
    pub use crate::policy::{STEP_FRACTION, STEP_PAGES};

    /// A nursery no fuller than this is convenient. It covers the first steps after a scavenge.
    pub const CONVENIENT_BYTES: usize = MIB / 4;

    /// The least that is marked for each byte allocated, under pressure from external memory.
    pub const EXTERNAL_RATIO: f64 = super::pacer::MAX_RATIO;
    /// A marking that starts late may still take this fraction of a nursery in growth.
    pub const LATE_ALLOWANCE: usize = 2;
    /// Markers that run dry before this fraction of the expected work must do so twice.
    pub const CREDIBLE_FRACTION: usize = 2;
    /// After this many final pauses have given up, the next runs to the end.
    pub const MAX_GIVE_UPS: u32 = 3;
    /// A final pause is tried once fewer than this many quarters of the slack are left.
    pub const SLACK_QUARTERS: usize = 3;
    /// The squeeze of the nursery at which a final pause is tried, and at which it must end.
    pub const LATE_SQUEEZE: usize = 2 * SQUEEZE;
    pub const OVERRUN_SQUEEZE: usize = 4 * SQUEEZE;
    /// A marking may overrun its allowance by this fraction of the old data, or by these bytes.
    pub const OVERRUN_FRACTION: usize = 2;
    pub const OVERRUN_BYTES: usize = 32 * MIB;
    /// An object of over this fraction of the limit leaves too few steps to end a marking in.
    pub const BULKY: usize = 256;
    /// No hole is as big as this.
    pub const BEYOND_ANY_HOLE: usize = 2 * PAGE_BYTES;
}

pub mod compaction {
    use crate::policy::MIB;

    /// The heap is fragmented when this fraction of it is holes that will not be filled.
    pub const FRAGMENTED: usize = 8;
    /// Holes were passed over once the pages have grown by this fraction of them.
    pub const PASSED_OVER: usize = 4;
    /// The fullest page worth evacuating, normally and when the aim is to give memory back.
    pub const FULLNESS: f64 = 0.5;
    pub const REDUCING_FULLNESS: f64 = 0.875;
    /// An evacuation may take this fraction of its pause.
    pub const PAUSE_FRACTION: u32 = 2;
    /// Bytes evacuated in a second, until measured.
    pub const FIRST_SPEED: f64 = 5e8;
    /// An evacuation of less than this measures overhead, not speed.
    pub const MEASURABLE_BYTES: usize = MIB / 8;
}

pub mod idle {
    use std::time::Duration;

    pub use crate::policy::PLANNED_SHARE;

    /// Less time than this is not worth starting anything in.
    pub const MIN_TIME: Duration = Duration::from_micros(100);
    /// The longest pause that an evacuation plans for, since it stops busy mutators too.
    pub const LONGEST_PAUSE: Duration = Duration::from_millis(50);
    /// A marking starts in idle time at this multiple of the soft limit's headroom.
    pub const EAGERNESS: f64 = 2.0;
    /// The next busy spell may allocate this multiple of the last.
    pub const BUSY_MARGIN: f64 = 1.5;
}

pub mod spares {
    /// The heap is expected to need its headroom and this many nurseries.
    pub const NURSERIES: usize = 2;
    /// Free pages go back to the system beyond this multiple of that.
    pub const SURPLUS: usize = 2;
}
