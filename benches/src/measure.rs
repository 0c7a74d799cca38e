//! Having the laboratory sweep an experiment, and keeping its runs in one file.

use std::path::{Path, PathBuf};
use std::thread;
use std::time::SystemTime;

use anyhow::{Result, ensure};
use clap::{Args, value_parser};
use itertools::Itertools;

use crate::lab;
use crate::peers::{self, Peer};
use crate::saved::{self, Run};

/// The programs of the experiment files that are builds of Caroni.
const OWN: [&str; 4] = ["caroni-default", "caroni-throughput", "caroni-latency", "caroni-twins"];

#[derive(Args)]
pub struct Measuring {
    /// Rounds, each of which runs every program once
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = value_parser!(u16).range(1..=1000))]
    repeat: u16,
    /// Stop early rather than begin a round that would end later than this after the first began
    #[arg(long, value_name = "DURATION")]
    time_limit: Option<String>,
    /// Take the other collectors' runs from this earlier file, where it has them
    #[arg(long, value_name = "FILE")]
    reuse: Option<PathBuf>,
    /// A run that takes longer is killed, and recorded as timed out
    #[arg(long, value_name = "DURATION", default_value = "3m")]
    timeout: String,
    /// The mutator-sim to measure [default: a release build of this checkout]
    #[arg(long, value_name = "PATH")]
    simulator: Option<PathBuf>,
    /// A new file for the raw runs [default: results/benches-TIME.jsonl]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

impl Measuring {
    /// `sweep` is the laboratory's command, which runs no peers but `peers`.
    pub fn take(self, mut sweep: Vec<String>, peers: &[Peer]) -> Result<Vec<Run>> {
        let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
        let file = self.save.unwrap_or_else(|| format!("results/benches-{now}.jsonl").into());
        let folder = saved::folder_of(&file);
        ensure!(!file.exists(), "{file:?} already exists; give --save the name of a new file");

        let mut reused = self.reuse.as_deref().map_or(Ok(Vec::new()), reusable)?;
        reused.retain(|run| peers.iter().any(|peer| peer.name == run.program()));
        sweep.extend(reused.iter().map(|run| format!("--skip={}", run.selector())).unique());
        let commands = lab::run(sweep.iter().map(String::as_str).chain(["--dry-run"]))?;
        sweep.extend(
            peers::build(peers, &commands)?.iter().map(|it| format!("--skip=program={}", it.name)),
        );
        if let Some(path) = self.simulator.map_or_else(lab::release_build, |path| Ok(Some(path)))? {
            sweep.extend(OWN.map(|name| format!("--program={name}={}", path.display())));
        }
        sweep.extend(self.time_limit.map(|limit| format!("--time-limit={limit}")));
        sweep.extend([format!("--repeat={}", self.repeat), format!("--timeout={}", self.timeout)]);
        sweep.push(format!("--out={}", folder.display()));

        eprintln!("The raw runs go to {}, and the plots to {}", file.display(), folder.display());
        lab::run(sweep)?;
        let mut runs = saved::read(&folder)?;
        if let Some(machine) = runs.first().map(|run| run.machine().clone()) {
            reused.iter_mut().for_each(|run| run.0["sweep"]["machine"] = machine.clone());
        }
        runs.extend(reused);
        saved::write(&file, &runs).map(|()| runs)
    }
}

fn reusable(file: &Path) -> Result<Vec<Run>> {
    let (runs, cores) = (saved::read(file)?, thread::available_parallelism()?.get());
    if let Some(then) = runs.first().map(|run| &run.machine()["cores"]) {
        ensure!(*then == cores, "{file:?} was measured on {then} cores, and here are {cores}");
    }
    Ok(runs)
}
