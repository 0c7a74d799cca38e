//! The simulator as its users meet it: through the binary.

mod checksums;
mod completions;
mod experiment_file;
mod failures;
mod folder;
mod latency;
mod manual;
mod marking;
mod matrix;
mod minheap;
mod notes;
mod papers;
mod record;
mod report;
mod resume;
mod shape;
mod sim;
mod slurm;
mod soak;
mod stored;
mod sweep;
mod timeline;
#[cfg(target_os = "linux")]
mod ulimit;
mod workloads;
