//! The workloads. To add one, write a module with a `DEFINITION` and list that in `ALL`.

mod chains;
mod documents;
mod latencies;
mod params;
#[cfg(test)]
mod reuse;
mod team;
mod timing;
mod trees;

use caroni::{Heap, Mutator};

pub use self::params::{Kind, Param, Params};
pub use self::team::{Probe, Team};
use crate::error::Error;
pub use crate::record::Outcome;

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
mod survival;

/// Every workload, in the order of `list`.
pub const ALL: &[Definition] = &[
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
    ephemerons::DEFINITION,
    ordinary::cache::DEFINITION,
    ordinary::sort::DEFINITION,
    ordinary::queue::DEFINITION,
    ordinary::lru::DEFINITION,
    ordinary::shared_map::DEFINITION,
    churn::DEFINITION,
];

/// What the command line knows of a workload.
pub struct Definition {
    pub name: &'static str,
    pub help: &'static str,
    pub params: &'static [Param],
    /// The time among the workload's figures whose speed-up a sweep shows.
    pub figure: Option<&'static str>,
    /// Rises with each change to the workload that could change its times. Runs of different
    /// revisions are never pooled.
    pub revision: u32,
    pub scaling: Scaling,
    /// Reads input and makes what the mutators share. It is not timed, and a sweep also calls it
    /// beforehand to find bad input.
    pub prepare: fn(&Setup) -> Prepared,
}

/// What a further mutator means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scaling {
    /// Each mutator does all of the work.
    Weak,
    /// The mutators divide it.
    Strong,
}

impl Definition {
    pub fn param(&self, name: &str) -> Option<&'static Param> {
        self.params.iter().find(|param| param.name == name)
    }

    /// Whether it has a parameter of this name, whose value is a path.
    pub fn takes_file(&self, name: &str) -> bool {
        self.param(name).is_some_and(|param| matches!(param.kind, Kind::File))
    }
}

pub type Prepared = Result<Box<dyn Workload>, Error>;

/// What a workload is prepared from.
pub struct Setup<'a> {
    pub params: &'a Params,
    /// Still empty, and without mutators.
    pub heap: &'a Heap,
    pub seed: u64,
    pub mutators: usize,
}

/// A prepared workload. All mutators run the same value, so its fields are their shared state.
pub trait Workload: Send + Sync {
    /// One mutator's part, timed. All must return the same checksum; the leader's figures are
    /// the ones reported.
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error>;

    /// The right checksum, where it can be worked out without the heap. Not timed.
    fn expected(&self) -> Option<u64> {
        None
    }
}

pub fn find(name: &str) -> Result<&'static Definition, Error> {
    let workload = ALL.iter().find(|workload| workload.name == name);
    workload.ok_or_else(|| Error::unknown("workload", name, ALL.iter().map(|known| known.name)))
}
