//! Workloads and experiments for the Caroni collector.
//!
//! The command line (`cli`) becomes a `request`: a workload, its parameters and the collector's
//! `options`. `run` executes one request in this process and makes a [`Record`] of it. `sweep`
//! executes many, each in a process of its own, and keeps their records in a `store`, from which
//! come the `analysis` and the `report`. `papers` writes the results of sweeps into notes. `soak`
//! draws requests at random, and looks for one that fails.
//!
//! A module uses only those before it:
//!
//! 1. Text and numbers: `value`, `columns`, `error`, `assignment`, `options`.
//! 2. What is measured, and on what: `machine`, `cores`, `address_space`, `plain_loop`, `record`,
//!    `heapsnapshot`, `workloads`.
//! 3. One run: `request`, `hints`, `flags`, `run`, `child`.
//! 4. Many runs: `store`, `analysis`, `report`, `minheap`, `sweep`, `papers`, `shape`, `soak`.
//! 5. The program: `list`, `completions`, `cli`.

#![forbid(unsafe_code)]

mod analysis;
mod cli;
mod error;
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
mod store;
mod sweep;
mod text;
mod workloads;

pub use cli::main;
pub use error::exit_on_panic;
pub use record::Record;
