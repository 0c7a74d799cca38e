//! What a workload is, to the laboratory.

use caroni::{Heap, Mutator};

use super::{Kind, Outcome, Param, Params, Scaling, Team};
use crate::error::Error;

/// What the command line knows of a workload.
pub struct Definition {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    pub(crate) params: &'static [Param],
    pub(crate) figure: Option<&'static str>,
    pub(crate) revision: u32,
    pub(crate) scaling: Scaling,
    pub(crate) prepare: fn(&Setup) -> Prepared,
}

impl Definition {
    /// The name is made of letters, digits and hyphens, and `help` is its line in `list`.
    ///
    /// `prepare` reads input and makes what the mutators share. It is not timed. It is called before
    /// each iteration, and a sweep also calls it beforehand to find bad input.
    pub const fn new(
        name: &'static str,
        help: &'static str,
        params: &'static [Param],
        prepare: fn(&Setup) -> Prepared,
    ) -> Self {
        Definition {
            name,
            help,
            params,
            figure: None,
            revision: 1,
            scaling: Scaling::Weak,
            prepare,
        }
    }

    /// Names the time among its [figures](Outcome::with) that reports compare.
    pub const fn figure(self, name: &'static str) -> Self {
        Definition { figure: Some(name), ..self }
    }

    /// Raise this from 1 with each change that could alter the workload's times. Runs of different
    /// revisions are never pooled.
    pub const fn revision(self, revision: u32) -> Self {
        Definition { revision, ..self }
    }

    /// Says what a further mutator means. Unless told, each does all of the work.
    pub const fn scaling(self, scaling: Scaling) -> Self {
        Definition { scaling, ..self }
    }

    pub(crate) fn param(&self, name: &str) -> Option<&'static Param> {
        self.params.iter().find(|param| param.name == name)
    }

    /// Whether it has a parameter of this name, whose value is a path.
    pub(crate) fn takes_file(&self, name: &str) -> bool {
        self.param(name).is_some_and(|param| matches!(param.kind, Kind::File))
    }
}

/// A workload that is ready to run, or why it is not.
pub type Prepared = Result<Box<dyn Workload>, Error>;

/// What a workload is prepared from.
#[non_exhaustive]
pub struct Setup<'a> {
    /// The values of its parameters.
    pub params: &'a Params,
    /// Without mutators. An earlier iteration may have used it, and has been dropped and collected.
    pub heap: &'a Heap,
    /// For drawing random numbers.
    pub seed: u64,
    /// How many threads will run it.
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
