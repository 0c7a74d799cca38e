//! The simulator as its users meet it: through the binary.

mod artifact;
mod baseline;
mod checksums;
mod completions;
mod experiment_file;
mod failures;
mod folder;
mod foreign;
mod kernel;
mod latency;
mod layers;
mod manual;
mod marking;
mod matrix;
mod minheap;
mod notes;
mod papers;
mod plans;
mod profile;
mod programs;
mod record;
mod report;
mod resume;
mod shape;
#[path = "../support/sim.rs"]
mod sim;
mod slurm;
mod soak;
mod stored;
mod sweep;
mod targets;
mod timeline;
#[cfg(target_os = "linux")]
mod ulimit;
mod workloads;
