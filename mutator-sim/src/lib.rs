//! Workloads and experiments for the Caroni collector.
//!
//! To run workloads of your own, see [`workload`].
//!
//! The command line (`cli`) becomes a `request`: a workload, its parameters and its `settings`. `run`
//! executes one request in this process and makes a [`Record`] of it. An `experiment` is many, and
//! `sweep` has `launch` give each a process of its own. Their records go to a `store`, from which
//! come the `analysis` and the `report`. `papers` writes the results of sweeps into notes. `soak`
//! draws requests at random, and looks for one that fails.
//!
//! A module uses only those before it:
//!
//! 1. Words: `text`, `error`, `settings`.
//! 2. What is measured, and on what: `host`, `record`, `stage`, `heapsnapshot`, `workloads`.
//! 3. One run: `request`, `run`, `launch`.
//! 4. Many runs: `store`, `minheap`, `experiment`, `analysis`, `report`, `sweep`, `papers`, `shape`,
//!    `soak`.
//! 5. The program: `cli`.

#![forbid(unsafe_code)]

mod analysis;
mod cli;
mod error;
mod experiment;
pub mod heapsnapshot;
mod host;
mod launch;
mod minheap;
mod papers;
pub mod record;
mod report;
mod request;
mod run;
mod settings;
mod shape;
mod soak;
#[cfg_attr(manycore, path = "../../manycore/src/stage/mod.rs")]
mod stage;
mod store;
mod sweep;
mod text;
mod workloads;

#[cfg(not(manycore))]
pub use cli::main;
pub use cli::own::Command;
pub use cli::{main_with, main_with_commands};
pub use error::exit_on_panic;
pub use record::Record;
#[cfg(manycore)]
pub use stage::main;

/// What a workload of your own is made of.
///
/// Write a [`Definition`](workload::Definition) for each, and pass them to [`main_with`]. Your
/// program then has every command, option and report of `mutator-sim`.
///
/// ```no_run
/// use caroni::Mutator;
/// use caroni_sim::workload::{Definition, Error, Kind, Outcome, Param, Team, Workload};
///
/// struct Buffers(u64);
///
/// impl Workload for Buffers {
///     fn run(&self, m: &mut Mutator, _: &Team) -> Result<Outcome, Error> {
///         for _ in 0..self.0 {
///             m.alloc_bytes(100, 0)?;
///         }
///         Ok(Outcome::new(self.0))
///     }
/// }
///
/// const COUNT: Param = Param::new("count", "1000000", Kind::Count(1..=1 << 40), "Buffers made");
/// const BUFFERS: Definition = Definition::new("buffers", "Short-lived buffers", &[COUNT], |setup| {
///     Ok(Box::new(Buffers(setup.params.count("count"))))
/// });
///
/// fn main() -> std::process::ExitCode {
///     caroni_sim::main_with(&[BUFFERS])
/// }
/// ```
pub mod workload {
    pub use crate::error::Error;
    pub use crate::record::{Outcome, Scaling};
    pub use crate::workloads::{Definition, Kind, Param, Params, Prepared, Setup, Team, Workload};
}
