//! Where runs take place: on a simulated machine. It stands in for the laboratory's `stage.rs`.

mod calibrate;
mod planted;
mod real;
mod validate;

use std::path::{self, Path};
use std::process::ExitCode;
use std::time::Duration;

use caroni::Options;
pub use caroni_machine::sync::{Barrier, Mutex, RwLock, atomic, mpsc};
use caroni_machine::{Cause, Machine};
pub use caroni_machine::{Instant, cpu_time, thread};
use clap::Subcommand;
use serde_json::json;

use crate::error::Error;
use crate::experiment::file::text;
use crate::host::{self, Host, Topology, Usage};
use crate::record::profile::{Kind, Stall};
use crate::text::value::milliseconds;
use crate::workloads::Definition;

pub const IS_SIMULATED: bool = true;
pub const PROGRAM: &str = "manycore-sim";
pub const ABOUT: &str = "The Caroni garbage collector and its laboratory, on a simulated machine. Every time is virtual";

pub const WORKLOADS: &[Definition] = &[planted::DEFINITION];

/// What one turn of a loop that waits takes.
const SPIN: Duration = Duration::from_nanos(100);

/// Does what this process's arguments ask.
pub fn main() -> ExitCode {
    if real::is_wanted() { caroni_sim::main() } else { crate::cli::main() }
}

#[derive(Subcommand)]
pub enum Command {
    /// Measure the machine at hand, and write its file for --machine
    Calibrate(calibrate::Calibrate),
    /// Set simulated speed-ups beside those measured on the machine at hand
    Validate(validate::Validate),
}

impl Command {
    pub fn run(self) -> Result<String, Error> {
        match self {
            Command::Calibrate(calibrate) => calibrate.run(),
            Command::Validate(validate) => validate.run(),
        }
    }
}

#[derive(Clone)]
pub struct Stage {
    machine: Machine,
    /// That of a shipped machine, or an absolute path.
    name: String,
}

impl Stage {
    pub fn named(name: Option<&str>) -> Result<Stage, Error> {
        let shipped = Machine::shipped_names();
        let name = name.unwrap_or(shipped[0]);
        if let Some(machine) = Machine::shipped(name) {
            return Ok(Stage { machine, name: name.into() });
        }
        if !Path::new(name).exists() {
            let names = shipped.join(", ");
            return Err(Error::Usage(format!(
                "there is no machine or file `{name}`; choose from {names}, or give the path of a machine file"
            )));
        }
        let refuse = |why: String| Error::Usage(format!("cannot use the machine in {name}: {why}"));
        let read = text::read(Path::new(name)).and_then(|text| Ok((text, path::absolute(name)?)));
        let (text, path) = read.map_err(|error| refuse(error.to_string()))?;
        Ok(Stage {
            machine: Machine::parse(&text).map_err(refuse)?,
            name: path.to_string_lossy().into(),
        })
    }

    pub fn name(&self) -> Option<&str> {
        Some(&self.name)
    }

    /// It says nothing of the host, which has no bearing on a run.
    pub fn host(&self) -> Host {
        let Machine { name, cores, memory, .. } = &self.machine;
        let (sockets, count) = (cores.sockets, cores.count());
        let machine = host::machine::Machine {
            processor: format!("simulated {name}"),
            cores: count,
            memory_bytes: (memory.gib * f64::from(1 << 30)) as u64,
            huge_pages: "madvise".into(),
            os: "Simulated".into(),
            version: env!("CARGO_PKG_VERSION").into(),
            debug_build: cfg!(debug_assertions),
            load: None,
        };
        let topology = Topology {
            sockets,
            numa_nodes: sockets,
            physical_cores: count,
            hardware_threads: count,
        };
        Host {
            machine,
            topology: Some(topology),
            simulated: true,
            model: Some(json!(self.machine)),
        }
    }

    /// Outside a simulation, a preset that uses every core has those of the usual machine.
    pub fn adapt(&self, mut options: Options) -> Options {
        if options.gc_threads == Options::default().gc_threads {
            options.gc_threads = self.machine.cores.count();
        }
        options
    }

    pub fn perform<R>(&self, body: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.machine.run(body).unwrap_or_else(|error| {
            let remedy = "it reserves terabytes that it never touches, so lift `ulimit -v` and `ulimit -d`, and allow overcommit";
            Err(Error::Usage(format!("cannot start the simulation: {error}; {remedy}")))
        })
    }
}

pub fn spin_loop() {
    thread::spin(SPIN);
}

pub fn usage() -> Option<Usage> {
    None
}

/// That of the heap and its side tables.
pub fn rss_bytes() -> Option<usize> {
    Some(caroni_machine::resident_bytes())
}

pub fn peak_rss_bytes() -> Option<usize> {
    Some(caroni_machine::peak_resident_bytes())
}

pub fn take_stalls() -> Vec<Stall> {
    let stalls = caroni_machine::take_stalls().into_iter().map(|stall| {
        let (kind, place) = match stall.cause {
            Cause::Transfer(place) => (Kind::Transfer, Some(place)),
            Cause::LockTransfer(place) => (Kind::Lock, Some(place)),
            Cause::Bandwidth => (Kind::Bandwidth, None),
            Cause::Fault => (Kind::Fault, None),
        };
        let line = place.map(|it| {
            format!("{}:{}", it.file().rsplit("src/").next().unwrap_or_default(), it.line())
        });
        Stall {
            kind,
            line,
            phase: stall.phase.into(),
            count: stall.count,
            wait_ms: milliseconds(stall.time),
        }
    });
    stalls.collect()
}
