//! The `calibrate` command: a file for the machine at hand.
//!
//! The system tells the `layout`, small `probes` measure the latencies, and the work between accesses is
//! fitted to real runs of one thread.

mod layout;
mod probes;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};

use caroni_machine::{Caches, Machine, Memory, System, Transfers, Work};
use clap::Args;
use itertools::Itertools;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use self::layout::Layout;
use super::real::{Case, Time, median};
use crate::error::Error;
use crate::experiment::file::text;
use crate::host::Host;
use crate::host::parallel::Share;

/// Linux's, on a machine of eight cores or more.
const TIME_SLICE_US: f64 = 3000.0;

const REAL_RUNS: usize = 7;
const FITTING_STEPS: usize = 2;

type Constant = fn(&mut Work) -> &mut f64;

/// Each constant of the work, with the case that it is fitted to.
const FITTED: [(Constant, Case); 3] = [
    (
        |work| &mut work.program_ns,
        Case {
            workload: "binary-trees depth=14",
            settings: "gc-threads=1 nursery=8M iterations=2",
            time: Time::Program,
        },
    ),
    (
        |work| &mut work.copying_ns,
        Case {
            workload: "survival rate=0.5 rounds=5",
            settings: "gc-threads=1 nursery=24M",
            time: Time::Figure,
        },
    ),
    (
        |work| &mut work.marking_ns,
        Case { workload: "graph nodes=3000000", settings: "gc-threads=1", time: Time::Figure },
    ),
];

#[derive(Args)]
pub struct Calibrate {
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Calibrate {
    pub fn run(self) -> Result<String, Error> {
        let Some(path) = self.out else { return Ok(to_text(&measure()?)) };
        let refuse = |why: String| {
            Error::Usage(format!("cannot write the machine to {}: {why}", path.display()))
        };
        let is_machine = || text::read(&path).is_ok_and(|text| Machine::parse(&text).is_ok());
        if path.metadata().is_ok_and(|it| it.len() > 0) && !is_machine() {
            return Err(refuse("it holds something else; name another file, or remove it".into()));
        }
        // Before the measuring, so that a bad path costs none.
        fs::File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(|it| refuse(it.to_string()))?;
        fs::write(&path, to_text(&measure()?)).map_err(|it| refuse(it.to_string()))?;
        Ok(format!("Wrote {}\n", path.display()))
    }
}

pub fn measure() -> Result<Machine, Error> {
    let _ = writeln!(io::stderr(), "Measuring this machine. Run nothing else for a minute.");
    let (host, layout) = (Host::detect(), Layout::detect());
    let (first, shipped) =
        (layout.core(0), Machine::shipped(Machine::shipped_names()[0]).expect("it is shipped"));
    let pairs = [layout.in_same_group(), layout.in_other_group(), layout.on_other_socket()];
    // Where the machine has no such pair, the figure is that of the nearer one.
    let mut farthest = 0.0_f64;
    let [within_group_ns, within_socket_ns, across_sockets_ns] = pairs.map(|other| {
        let least = |other| probes::least(|| probes::transfer_ns(first, other));
        farthest = other.map_or(farthest, |other| farthest.max(least(other)));
        farthest.max(1.0)
    });
    let migratory =
        pairs.iter().flatten().next().is_some_and(|&other| probes::is_migratory(first, other));
    let memory_bytes = (8 * layout.shared_bytes).clamp(256 << 20, 2 << 30);
    let local_ns = probes::latency_ns(memory_bytes, first, first);
    let remote_ns =
        layout.on_other_socket().map(|other| probes::latency_ns(memory_bytes, other, first));
    let (call_us, wake_us) = probes::waking_us(first, layout.in_same_group().unwrap_or(first));
    let machine = Machine {
        format: Machine::FORMAT,
        name: host.machine.processor,
        cores: layout.cores,
        caches: Caches {
            private_kib: (layout.private_bytes >> 10) as f64,
            shared_mib: layout.shared_bytes as f64 / f64::from(1 << 20),
            shared_ns: probes::latency_ns(4 * layout.private_bytes, first, first),
            overlap: (local_ns * probes::gb_per_s(memory_bytes, &[first]) / 64.0).max(1.0),
        },
        transfers: Transfers { within_group_ns, within_socket_ns, across_sockets_ns, migratory },
        memory: Memory {
            gib: host.machine.memory_bytes as f64 / f64::from(1 << 30),
            local_ns,
            remote_ns: remote_ns.unwrap_or(local_ns).max(local_ns),
            gb_per_s: probes::gb_per_s(memory_bytes, layout.first_socket()).max(1.0),
        },
        system: System {
            system_call_ns: probes::system_call_ns(),
            call_us,
            wake_us,
            time_slice_us: TIME_SLICE_US,
            lock_spin_us: probes::lock_spin_us(),
            fault_us: probes::fault_us(4096),
            huge_fault_us: probes::fault_us(2 << 20),
            clock_ns: probes::clock_ns(),
        },
        work: Work { update_ns: probes::update_ns(), ..shipped.work },
    };
    machine
        .check()
        .map_err(|why| Error::Usage(format!("this machine cannot be simulated: {why}")))?;
    fit(machine)
}

/// The transfer between the first two cores of a group, as it is now. The host of a virtual machine may move
/// them apart from one second to the next.
pub fn nearest_transfer_ns() -> Option<f64> {
    let layout = Layout::detect();
    Some(probes::transfer_ns(layout.core(0), layout.in_same_group()?))
}

/// Each time is nearly linear in its constant, so the secant method needs few steps.
fn fit(mut machine: Machine) -> Result<Machine, Error> {
    const LEAST_NS: f64 = 0.01;
    let real = |(_, case): &(_, Case)| {
        iter::repeat_with(|| case.time(&case.request(), None))
            .take(REAL_RUNS)
            .process_results(|it| median(it))
    };
    let wanted: Vec<f64> = FITTED.iter().map(real).try_collect()?;
    let simulate = |machine: &Machine| {
        let file = to_file(machine)?;
        let times = Share::AllCores
            .map(&FITTED, |(_, case)| case.time(&case.request(), file.path().to_str()));
        times.into_iter().collect::<Result<Vec<f64>, Error>>()
    };
    let (mut before, mut times_before) = (machine.work, simulate(&machine)?);
    FITTED.iter().for_each(|(constant, _)| *constant(&mut machine.work) *= 1.5);
    for _ in 0..FITTING_STEPS {
        let (mut now, times) = (machine.work, simulate(&machine)?);
        for (index, (constant, _)) in FITTED.iter().enumerate() {
            let slope = (times[index] - times_before[index])
                / (*constant(&mut now) - *constant(&mut before));
            if slope.is_finite() && slope > 0.0 {
                *constant(&mut machine.work) =
                    (*constant(&mut now) + (wanted[index] - times[index]) / slope).max(LEAST_NS);
            }
        }
        (before, times_before) = (now, times);
    }
    Ok(machine)
}

pub fn to_file(machine: &Machine) -> Result<NamedTempFile, Error> {
    let file = NamedTempFile::new()
        .and_then(|file| fs::write(Path::new(file.path()), to_text(machine)).map(|()| file));
    file.map_err(|error| Error::Usage(format!("cannot write a temporary file: {error}")))
}

/// A JSON string is one in TOML too, since a name has no control characters.
fn to_text(machine: &Machine) -> String {
    let line = |(key, value): (&String, &Value)| match value.as_f64().filter(|_| value.is_f64()) {
        Some(number) => format!("{key} = {:?}\n", (number * 1e3).round() / 1e3),
        None => format!("{key} = {value}\n"),
    };
    let object = json!(machine);
    let entries =
        object.as_object().into_iter().flatten().map(|(key, value)| match value.as_object() {
            Some(table) => format!("\n[{key}]\n{}", table.iter().map(line).join("")),
            None => line((key, value)),
        });
    iter::once("# Written by `manycore-sim calibrate`.\n".into()).chain(entries).collect()
}
