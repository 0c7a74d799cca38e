//! The `.heapsnapshot` reader, the `snapshot` workload, and the collector's export.

mod command;
mod devtools;
mod export;
mod foreign;
mod forms;
mod real;
mod refusals;
mod sample;
#[path = "../support/sim.rs"]
mod sim;
mod workload;
