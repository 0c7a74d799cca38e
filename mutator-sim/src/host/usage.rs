//! What the kernel has counted for a process.

use std::ops::Sub;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde::{Deserialize, Serialize};

/// Over all threads.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Usage {
    pub user_ms: f64,
    pub system_ms: f64,
    pub minor_faults: i64,
    pub major_faults: i64,
    pub voluntary_switches: i64,
    pub involuntary_switches: i64,
}

impl Usage {
    /// Of those that have ended.
    pub fn of_children() -> Self {
        Self::of(UsageWho::RUSAGE_CHILDREN)
    }

    pub fn of(who: UsageWho) -> Self {
        let usage = getrusage(who).expect("every system knows of these two");
        Usage {
            user_ms: usage.user_time().num_microseconds() as f64 / 1e3,
            system_ms: usage.system_time().num_microseconds() as f64 / 1e3,
            minor_faults: usage.minor_page_faults(),
            major_faults: usage.major_page_faults(),
            voluntary_switches: usage.voluntary_context_switches(),
            involuntary_switches: usage.involuntary_context_switches(),
        }
    }
}

impl Sub for Usage {
    type Output = Usage;

    fn sub(self, earlier: Usage) -> Usage {
        Usage {
            user_ms: self.user_ms - earlier.user_ms,
            system_ms: self.system_ms - earlier.system_ms,
            minor_faults: self.minor_faults - earlier.minor_faults,
            major_faults: self.major_faults - earlier.major_faults,
            voluntary_switches: self.voluntary_switches - earlier.voluntary_switches,
            involuntary_switches: self.involuntary_switches - earlier.involuntary_switches,
        }
    }
}
