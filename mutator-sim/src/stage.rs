//! Where runs take place: on this machine.
//!
//! `manycore-sim` is this same laboratory with another file in place of this one. So whatever is part of a
//! run takes its threads, locks and clock from here, and never from `std`.

use std::fs;
pub use std::hint::spin_loop;
pub use std::sync::{Barrier, Mutex, RwLock, atomic, mpsc};
pub use std::thread;
use std::time::Duration;
pub use std::time::Instant;

use caroni::Options;
use clap::Subcommand;
use cpu_time::ProcessTime;
use nix::sys::resource::UsageWho;

use crate::error::Error;

use crate::host::{Host, Usage};
use crate::record::profile::Stall;
use crate::workloads::Definition;

pub const IS_SIMULATED: bool = false;
pub const PROGRAM: &str = "mutator-sim";
pub const ABOUT: &str = "Workloads and thread-count experiments for the Caroni garbage collector";

/// The workloads that only this stage has.
pub const WORKLOADS: &[Definition] = &[];

/// The same for commands.
#[derive(Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self) -> Result<String, Error> {
        match self {}
    }
}

#[derive(Clone)]
pub struct Stage;

impl Stage {
    /// That of a `--machine`, or of none.
    pub fn named(machine: Option<&str>) -> Result<Stage, Error> {
        machine.map_or(Ok(Stage), |name| {
            Err(Error::Usage(format!(
                "only manycore-sim can run on the simulated machine `{name}`"
            )))
        })
    }

    /// What to give to `--machine` for it.
    pub fn name(&self) -> Option<&str> {
        None
    }

    pub fn host(&self) -> Host {
        Host::detect()
    }

    /// A preset's options, as they would be there.
    pub fn adapt(&self, options: Options) -> Options {
        options
    }

    /// Runs `body` there. A heap lives only within one call.
    pub fn perform<R>(&self, body: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        body()
    }
}

/// That of all threads so far.
pub fn cpu_time() -> Duration {
    ProcessTime::now().as_duration()
}

pub fn usage() -> Option<Usage> {
    Some(Usage::of(UsageWho::RUSAGE_SELF))
}

/// Those since the last call. Real hardware does not tell.
pub fn take_stalls() -> Vec<Stall> {
    Vec::new()
}

/// The most memory that this process has had resident, where the system tells.
///
/// `getrusage` would not do: its figure survives `exec`, so a run would inherit its sweep's peak.
pub fn peak_rss_bytes() -> Option<usize> {
    size_in_status("VmHWM:")
}

/// The memory that this process has resident now, where the system tells.
pub fn rss_bytes() -> Option<usize> {
    size_in_status("VmRSS:")
}

fn size_in_status(label: &str) -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    crate::text::value::size(status.lines().find_map(|line| line.strip_prefix(label))?).ok()
}
