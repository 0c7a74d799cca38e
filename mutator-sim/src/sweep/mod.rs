//! The `sweep` command: an experiment's runs, one process each, stored as they end.
//!
//! The runs that the folder lacks are put in `order`. The `runner` makes them, or `slurm` hands
//! them to a cluster.

mod destination;
mod footprints;
mod interrupt;
mod listing;
mod minima;
mod order;
mod runner;
mod slurm;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, mem};

use clap::{Arg, Args};

pub use self::destination::Destination;
pub use self::interrupt::hint_at_resuming;
use self::runner::Runner;
use self::slurm::Job;
pub use self::slurm::Task;
use crate::error::Error;
use crate::experiment::cluster::{self, Cluster};
use crate::experiment::{self, Choice, Design, Experiment, Procedure};
use crate::host::cores;
use crate::host::machine::Machine;
use crate::report::{self, Form};
use crate::request::flags::Shared;
use crate::run::Venue;
use crate::stage;
use crate::store::{self, Folder, Manifest, SOURCE, Slot};
use crate::text::value;

#[derive(Args)]
#[command(mut_args(reworded))]
pub struct Sweep {
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    procedure: Procedure,
    /// Begin no round that would end later than this after the first began
    #[arg(long, value_name = "DURATION", value_parser = value::duration, conflicts_with = "slurm")]
    time_limit: Option<Duration>,
    /// The folder for the results [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the tables as Markdown
    #[arg(long, conflicts_with_all = ["json", "dry_run"])]
    markdown: bool,
    /// Print the command of each combination, or with --slurm the batch script, and change nothing
    #[arg(long, conflicts_with = "json")]
    dry_run: bool,
    /// Submit the runs that are missing as a Slurm job array, on exclusive nodes
    #[arg(long, help_heading = cluster::HEADING)]
    slurm: bool,
    #[command(flatten)]
    cluster: Cluster,
}

/// The flags that mean more here than they do to `run`.
fn reworded(argument: Arg) -> Arg {
    let help = match argument.get_id().as_str() {
        "workload" => {
            "Workloads, an experiment's FILE.toml, or a results folder to resume or repeat [default: a built-in set]"
        }
        "gc_threads" => {
            "Threads that work in a pause [default: 1, 2, 4 and so on, up to the cores, or each program's own]"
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
    pub fn run(mut self, print: Print) -> Result<(), Error> {
        let venue = if self.slurm { Venue::Cluster } else { Venue::Here };
        let lists_commands = self.dry_run && !self.slurm;
        if let Some(dir) = self.shared.workload.clone().filter(|word| experiment::is_folder(word)) {
            let dir = Path::new(&dir);
            let experiment =
                Experiment::of_folder(dir, &self.shared, &self.choice, &self.procedure, venue)?;
            let manifest = &experiment.manifest;
            if lists_commands {
                return print(&listing::commands(manifest, |name| manifest.entrant(name).program)?);
            }
            self.cluster = mem::take(&mut self.cluster).or(Cluster::of_entries(&manifest.slurm)?);
            self.usable_cores(manifest.pin.as_deref())?;
            return self.carry_out(&experiment, self.out.as_deref().unwrap_or(dir), print);
        }

        let (choice, procedure) = (mem::take(&mut self.choice), mem::take(&mut self.procedure));
        let design = Design::new(&self.shared, choice, procedure, mem::take(&mut self.cluster))?;
        let cores = self.usable_cores(design.procedure.pin.as_ref().map(|cores| &cores.0[..]))?;
        if lists_commands {
            return print(&listing::commands(&experiment::draft(&design, cores)?, |name| {
                design.program(name)
            })?);
        }
        let experiment = Experiment::new(&design, cores, venue)?;
        // A cluster finishes unseen, so the command that finds it finished must not submit it all again.
        let destination = Destination { parent: Path::new("results"), name: &design.name };
        let numbered = || destination.choose(&experiment.manifest, self.slurm, !self.dry_run);
        let path = self.out.clone().map_or_else(numbered, Ok)?;
        self.cluster = design.cluster;
        self.carry_out(&experiment, &path, print)
    }

    /// Pins this process, unless the cores are those of a cluster's nodes.
    fn usable_cores(&self, pin: Option<&[usize]>) -> Result<usize, Error> {
        match pin {
            Some(_) if stage::IS_SIMULATED => Err(Error::Usage(
                "--pin would not reach a simulated machine; use --set affinity, or another --machine".into(),
            )),
            Some(pin) if self.slurm => Ok(pin.len()),
            _ => pin.map_or(Ok(()), cores::pin).map(|()| Machine::detect().cores),
        }
    }

    fn carry_out(&self, experiment: &Experiment, path: &Path, print: Print) -> Result<(), Error> {
        let Shared { json, trace_gc, .. } = self.shared;
        let job = self.slurm.then(|| Job::new(&self.cluster, path, trace_gc)).transpose()?;
        if let Some(job) = job.as_ref().filter(|_| self.dry_run) {
            let manifest = Folder::continued(path, &experiment.manifest)?;
            return print(&job.dry_run(&manifest, &missing(path, &manifest)?));
        }

        hint_at_resuming(path);
        let (folder, missing) = open(experiment, path)?;
        if let Some(job) = job.filter(|_| !missing.is_empty()) {
            return print(&job.submit(&folder.manifest, &missing, json)?);
        }
        Runner::new(&folder.manifest, trace_gc)
            .run(&missing, self.time_limit, |line| folder.append(line))?;
        finish(path, Form::of(json, self.markdown), print)
    }
}

/// Makes the runs that the folder lacks.
pub fn complete(experiment: &Experiment, path: &Path) -> Result<(), Error> {
    let (folder, missing) = open(experiment, path)?;
    Runner::new(&folder.manifest, false).run(&missing, None, |line| folder.append(line))
}

/// Takes the folder, and tells which runs it lacks.
fn open(
    Experiment { manifest: planned, source }: &Experiment,
    path: &Path,
) -> Result<(Folder, Vec<Slot>), Error> {
    slurm::refuse_while_queued(path)?;
    let mut folder = Folder::open(path, planned)?;
    let copy = path.join(SOURCE);
    if let Some(source) = source.as_ref().filter(|source| source.is_file() && !copy.exists()) {
        fs::copy(source, &copy).map_err(|error| store::unwritable(&copy, error))?;
    }
    minima::measure(&mut folder)?;
    let missing = missing(path, &folder.manifest)?;
    let runs = planned.points.len() * planned.repeat;
    if missing.len() < runs {
        let (path, stored) = (path.display(), runs - missing.len());
        let _ = writeln!(io::stderr(), "Resuming: {path} has {stored} of {runs} runs.");
    }
    Ok((folder, missing))
}

/// In the order in which to make them.
fn missing(path: &Path, manifest: &Manifest) -> Result<Vec<Slot>, Error> {
    let mut slots = store::missing(path, manifest)?;
    order::shuffle(manifest, &mut slots);
    Ok(slots)
}

/// Reports, and is an error if any run failed.
fn finish(path: &Path, form: Form, print: Print) -> Result<(), Error> {
    let stored = store::load(path)?;
    print(&report::finish(&stored, path, form)?)?;
    let Some(gravest) = stored.failures().map(|failure| failure.kind).min() else { return Ok(()) };
    let (failed, runs) = (stored.failures().count(), stored.runs.len());
    Err(Error::Runs { failed, runs, status: gravest.status() })
}
