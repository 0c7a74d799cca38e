//! The `sweep` command: an experiment's runs, one process each, stored as they end.
//!
//! Flags and a `file` make a `design`, whose lists expand into the points of an `experiment`. The
//! `runner` makes the runs that the folder lacks, or `slurm` hands them to a cluster.

mod built_in;
mod design;
mod destination;
mod experiment;
mod file;
mod fingerprint;
mod interrupt;
mod lists;
mod multiples;
mod procedure;
mod runner;
mod slurm;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Arg, Args};

use self::design::Design;
pub use self::destination::Destination;
pub use self::experiment::Experiment;
pub use self::interrupt::hint_at_resuming;
use self::procedure::Procedure;
pub use self::procedure::repeat;
pub use self::slurm::Task;
use self::slurm::{Cluster, Job};
use crate::error::Error;
use crate::host::cores;
use crate::host::machine::Machine;
use crate::report;
use crate::request::flags::Shared;
use crate::run::Venue;
use crate::store::{self, Folder, Slot};
use crate::text::value::shell_line;

#[derive(Args)]
#[command(mut_args(reworded))]
pub struct Sweep {
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    procedure: Procedure,
    /// The folder for the results [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Submit the runs that are missing as a Slurm job array, on exclusive nodes
    #[arg(long, help_heading = slurm::HEADING)]
    slurm: bool,
    /// Print the batch script, and change nothing
    #[arg(long, requires = "slurm", conflicts_with = "json", help_heading = slurm::HEADING)]
    dry_run: bool,
    #[command(flatten)]
    cluster: Cluster,
}

/// The flags that mean more here than they do to `run`.
fn reworded(argument: Arg) -> Arg {
    let help = match argument.get_id().as_str() {
        "workload" => "Workloads, or an experiment's FILE.toml [default: a built-in set]",
        "gc_threads" => {
            "Threads that work in a pause [default: 1, 2, 4 and so on, up to the cores]"
        }
        "heap" => {
            "A size such as 512M, or a multiple of the minimum such as 2x [default: grow as needed]"
        }
        _ => return argument,
    };
    argument.help(help)
}

type Print = fn(&str) -> Result<(), Error>;

impl Sweep {
    pub fn run(self, print: Print) -> Result<(), Error> {
        let Shared { json, trace_gc, .. } = self.shared;
        let design = Design::new(&self.shared, self.procedure, self.cluster)?;
        let cores = match &design.procedure.pin {
            // Those are cores of the cluster's nodes.
            Some(pin) if self.slurm => pin.0.len(),
            Some(pin) => cores::pin(&pin.0).map(|()| Machine::detect().cores)?,
            None => Machine::detect().cores,
        };
        let venue = if self.slurm { Venue::Cluster } else { Venue::Here };
        let experiment = Experiment::new(&design, cores, venue)?;
        let planned = &experiment.manifest;
        let path = match self.out {
            Some(path) => path,
            // A cluster finishes unseen, so the command that finds it finished must not submit it
            // all again.
            None => {
                let destination = Destination { parent: Path::new("results"), name: &design.name };
                destination.choose(planned, self.slurm, !self.dry_run)?
            }
        };
        let job = self.slurm.then(|| Job::new(&design.cluster, &path, trace_gc)).transpose()?;
        if let Some(job) = job.as_ref().filter(|_| self.dry_run) {
            return print(&job.dry_run(&Folder::continued(&path, planned)?)?);
        }

        hint_at_resuming(&path);
        let (folder, missing) = open(&experiment, &path)?;
        match job.filter(|_| !missing.is_empty()) {
            Some(job) => print(&job.submit(&folder.manifest, &missing, json)?),
            None => {
                runner::run(&folder.manifest, &missing, trace_gc, |line| folder.append(line))?;
                finish(&path, json, print)
            }
        }
    }
}

/// The experiment of a file, checked, for a command that runs several.
pub fn read(file: &Path, repeat: Option<usize>) -> Result<Experiment, Error> {
    let mut design = file::read(file)?;
    if design.procedure.pin.is_some() {
        let why = "`pin` would hold for the experiments after it; start the command with taskset";
        return Err(Error::Usage(format!("{}: {why}", file.display())));
    }
    design.procedure.repeat = repeat.or(design.procedure.repeat);
    let mut experiment = Experiment::new(&design, Machine::detect().cores, Venue::Here)
        .map_err(|error| Error::Usage(format!("{}: {error}", file.display())))?;
    let repeat = format!("--repeat={}", experiment.manifest.repeat);
    experiment.manifest.command =
        shell_line(&["mutator-sim", "sweep", &file.to_string_lossy(), &repeat]);
    Ok(experiment)
}

/// Makes the runs that the folder lacks.
pub fn complete(experiment: &Experiment, path: &Path) -> Result<(), Error> {
    let (folder, missing) = open(experiment, path)?;
    runner::run(&folder.manifest, &missing, false, |line| folder.append(line))
}

/// Takes the folder, and tells which runs it lacks.
fn open(experiment: &Experiment, path: &Path) -> Result<(Folder, Vec<Slot>), Error> {
    let planned = &experiment.manifest;
    slurm::refuse_while_queued(path)?;
    let mut folder = Folder::open(path, planned)?;
    multiples::measure(&mut folder, &experiment.baselines)?;
    let missing = store::missing(path, &folder.manifest)?;
    let runs = planned.points.len() * planned.repeat;
    if missing.len() < runs {
        let (path, stored) = (path.display(), runs - missing.len());
        let _ = writeln!(io::stderr(), "Resuming: {path} has {stored} of {runs} runs.");
    }
    Ok((folder, missing))
}

/// Reports, and is an error if any run failed.
fn finish(path: &Path, json: bool, print: Print) -> Result<(), Error> {
    let stored = store::load(path)?;
    print(&report::finish(&stored, path, json)?)?;
    let Some(gravest) = stored.failures().map(|failure| failure.kind).min() else { return Ok(()) };
    let (failed, runs) = (stored.failures().count(), stored.runs.len());
    Err(Error::Runs { failed, runs, status: gravest.status() })
}
