//! The workloads. To add one, write a module with a `DEFINITION` and list that in `ALL`.

mod catalogue;
mod chains;
mod definition;
mod documents;
mod latencies;
mod params;
#[cfg(test)]
mod reuse;
mod team;
mod timing;
pub mod trees;

pub use self::catalogue::{add, all, find, is_built_in, program_name};
pub use self::definition::{Definition, Prepared, Setup, Workload};
pub use self::params::{Kind, Param, Params};
pub use self::team::{Probe, Team};
pub use crate::record::{Outcome, Scaling};

mod api;
mod binary_trees;
mod churn;
mod ephemerons;
mod fragment;
mod frames;
mod gcbench;
mod graph;
mod ordinary;
mod requests;
mod ring;
mod snapshot;
mod spike;
mod splay;
mod stops;
mod survival;

/// Those that every program has, in the order of `list`.
const ALL: &[Definition] = &[
    binary_trees::DEFINITION,
    gcbench::DEFINITION,
    splay::DEFINITION,
    ring::DEFINITION,
    requests::DEFINITION,
    frames::DEFINITION,
    fragment::DEFINITION,
    spike::DEFINITION,
    graph::DEFINITION,
    snapshot::DEFINITION,
    survival::DEFINITION,
    stops::DEFINITION,
    ephemerons::DEFINITION,
    ordinary::cache::DEFINITION,
    ordinary::sort::DEFINITION,
    ordinary::queue::DEFINITION,
    ordinary::lru::DEFINITION,
    ordinary::shared_map::DEFINITION,
    churn::DEFINITION,
];
