//! The `profile` field of a record. `docs/profiling.md` gives the meaning of each part.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Profile {
    /// The parts of the wall time that more cores cannot shorten, from the largest.
    pub losses: Vec<Share>,
    /// The rest of the wall time.
    pub work: Vec<Share>,
    /// Over all threads, from the longest wait.
    pub locks: Vec<Lock>,
    pub threads: Vec<Times>,
    /// The threads' time again, by what they were engaged in.
    pub phases: Vec<Times>,
    pub pauses: Pauses,
    /// Only on a simulated machine, from the longest wait.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stalls: Vec<Stall>,
}

/// A part of the wall time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Share {
    pub name: String,
    pub kind: Kind,
    pub ms: f64,
    /// How much of that lay in pauses that stopped the world.
    pub paused_ms: f64,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[strum(to_string = "program")]
    Program,
    #[strum(to_string = "collector's work")]
    Collector,
    #[strum(to_string = "time to safepoint")]
    Safepoint,
    #[strum(to_string = "serial parts")]
    Serial,
    #[strum(to_string = "locks")]
    Lock,
    #[strum(to_string = "failed steals")]
    FailedSteals,
    #[strum(to_string = "spinning")]
    Spinning,
    #[strum(to_string = "sleeping")]
    Sleeping,
    #[strum(to_string = "waking")]
    Waking,
    #[strum(to_string = "cache lines")]
    Transfer,
    #[strum(to_string = "memory bandwidth")]
    Bandwidth,
    #[strum(to_string = "page faults")]
    Fault,
    #[strum(to_string = "left over")]
    Other,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lock {
    pub name: String,
    pub acquisitions: u64,
    pub wait_ms: f64,
}

/// Thread time by its use. The six uses add up to the total.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Times {
    pub name: String,
    pub total_ms: f64,
    pub work_ms: f64,
    pub lock_ms: f64,
    pub failed_steals_ms: f64,
    pub spinning_ms: f64,
    pub sleeping_ms: f64,
    pub waking_ms: f64,
    pub failed_steals: u64,
    pub locks: Vec<Lock>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pauses {
    #[serde(flatten)]
    pub all: Division,
    pub by_kind: BTreeMap<String, OfKind>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OfKind {
    #[serde(flatten)]
    pub all: Division,
    pub longest: Division,
}

/// The time of some pauses. The four parts add up to the total.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Division {
    pub count: u64,
    pub total_ms: f64,
    pub safepoint_ms: f64,
    pub serial_ms: f64,
    pub parallel_ms: f64,
    pub other_ms: f64,
    /// The serial and the parallel parts, by their names.
    pub serial: BTreeMap<String, f64>,
    pub parallel: BTreeMap<String, f64>,
}

/// What threads waited for the hardware, for one cause in one phase.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stall {
    /// `Lock` stands for the transfer of a lock's own line.
    pub kind: Kind,
    /// The source line, for a transfer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    pub phase: String,
    pub count: u64,
    pub wait_ms: f64,
}
