//! The machine that runs are made on: what it is, and what it gives them.

pub mod address_space;
pub mod cores;
pub mod machine;
pub mod memory;
pub mod parallel;
pub mod plain_loop;
mod topology;
mod usage;

use std::fmt;
use std::ops::Not;

use serde::{Deserialize, Serialize};

use self::machine::Machine;
pub use self::topology::Topology;
pub use self::usage::Usage;

/// The `machine` of a record. [`Machine`] is public and cannot grow, so the rest lies beside it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Host {
    #[serde(flatten)]
    pub machine: Machine,
    #[serde(flatten)]
    pub topology: Option<Topology>,
    /// Every time of its runs is virtual.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub simulated: bool,
    /// What its file says, if it is simulated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<serde_json::Value>,
}

impl Host {
    pub fn detect() -> Self {
        Host {
            machine: Machine::detect(),
            topology: Topology::detect(),
            simulated: false,
            model: None,
        }
    }

    /// How many threads can run without two of them sharing a core.
    pub fn physical_cores(&self) -> usize {
        let usable = self.machine.cores;
        self.topology.map_or(usable, |topology| topology.physical_cores.min(usable))
    }

    /// Whether times from the two may be pooled.
    pub fn is_like(&self, other: &Host) -> bool {
        self.machine.is_like(&other.machine)
            && self.model == other.model
            && self.topology.zip(other.topology).is_none_or(|(ours, theirs)| ours == theirs)
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.machine)?;
        self.topology.map_or(Ok(()), |topology| write!(f, "; {topology}"))
    }
}
