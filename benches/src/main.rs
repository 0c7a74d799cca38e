//! Measures Caroni against its speed targets and against other collectors, and prints Markdown.
//!
//! This is only a front. The targets are the experiment files in `targets/`, and a `comparison` is
//! one that it writes. It builds the `peers`, has the `lab` `measure` them, and has it report on the
//! `saved` runs.

mod comparison;
mod lab;
mod measure;
mod peers;
mod saved;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{Args, Parser, Subcommand};
use itertools::Itertools;

use comparison::Choice;
use measure::Measuring;
use peers::{FOLDER, Peer};
use saved::Run;

/// Measures Caroni against its speed targets, which are set for two cores.
///
/// The exit status is 1 if a run crashes or gives a wrong checksum, or a target lacks a figure, and
/// 2 for bad usage. A missed target is a result like any other.
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Rows or whole tables to measure [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Run the same workloads on Caroni and on other collectors, at several heap sizes
    Compare {
        #[command(flatten)]
        choice: Choice,
        #[command(flatten)]
        options: Options,
    },
}

#[derive(Args)]
struct Options {
    /// The other collectors, by name or family: v8,hotspot-g1,go,boehm,mmtk,floor or none [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    peers: Vec<String>,
    #[command(flatten)]
    measuring: Measuring,
    /// Print the tables of an earlier file of runs, and run nothing
    #[arg(long, value_name = "FILE", conflicts_with = "Measuring")]
    from: Option<PathBuf>,
    /// Show the commands, and run nothing
    #[arg(long, conflicts_with_all = ["from", "Measuring"])]
    list: bool,
}

/// What to print, and whether something failed.
type Report = (String, bool);

fn main() -> ExitCode {
    if lab::is_called() {
        return caroni_sim::main();
    }
    let arguments = Arguments::parse();
    let report = tempfile::tempdir().map_err(Into::into).and_then(|scratch| match arguments {
        Arguments { command: Some(Command::Compare { choice, options }), .. } => {
            compare(&choice, options, scratch.path())
        }
        Arguments { names, options, .. } => targets(&names, options, scratch.path()),
    });
    let print =
        |(text, failed): Report| Ok(io::stdout().write_all(text.as_bytes()).map(|()| failed)?);
    match report.and_then(print) {
        Ok(failed) => ExitCode::from(u8::from(failed)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn targets(names: &[String], options: Options, scratch: &Path) -> Result<Report> {
    ensure!(!names.iter().any(|name| name == "compare"), "put `compare` before the options");
    let ((chosen, others), file) =
        (peers::select(&options.peers)?, format!("{FOLDER}/targets/all.toml"));
    let names = names.iter().map(|name| format!("--target={name}"));
    let skips = others.iter().map(|peer| format!("--skip=program={}", peer.name));
    let sweep =
        ["sweep".into(), file.clone()].into_iter().chain(names.clone()).chain(skips).collect();
    let runs = match options.runs(sweep, &chosen)? {
        Got::Runs(runs) => runs,
        Got::Commands(text) => return Ok((text, false)),
    };
    let (text, failed) =
        report(&runs, [format!("--targets={file}")].into_iter().chain(names), scratch)?;
    let verdicts = verdicts(scratch)?;
    ensure!(
        verdicts.iter().any(|it| it != "left out"),
        "there are the runs for none of these rows"
    );
    Ok((text, failed || verdicts.iter().any(|it| it == "failed")))
}

fn compare(choice: &Choice, options: Options, scratch: &Path) -> Result<Report> {
    let ((chosen, _), file) = (peers::select(&options.peers)?, scratch.join("compare.toml"));
    fs::write(&file, choice.experiment(&chosen))?;
    let mut runs = match options.runs(vec!["sweep".into(), file.display().to_string()], &chosen)? {
        Got::Runs(runs) => runs,
        Got::Commands(text) => return Ok((text, false)),
    };
    runs.retain(|run| choice.wants(run));
    ensure!(!runs.is_empty(), "the file has no runs of these workloads, heaps and collectors");
    let summary = choice.summary(&runs).map(|text| fs::write(&file, text)).transpose()?;
    let targets = summary.map(|()| format!("--targets={}", file.display()));
    let baseline = choice.baseline(&runs).map(|name| format!("--baseline=program={name}"));
    report(&runs, targets.into_iter().chain(baseline), scratch)
}

enum Got {
    Runs(Vec<Run>),
    Commands(String),
}

impl Options {
    /// `sweep` is the laboratory's command, and `chosen` are the peers.
    fn runs(self, mut sweep: Vec<String>, chosen: &[Peer]) -> Result<Got> {
        if self.list {
            sweep.push("--dry-run".into());
            return lab::run(sweep).map(Got::Commands);
        }
        let Some(file) = self.from else {
            return self.measuring.take(sweep, chosen).map(Got::Runs);
        };
        let mut runs = saved::read(&file)?;
        runs.retain(|run| run.is_caroni() || chosen.iter().any(|peer| peer.name == run.program()));
        let is_there =
            |name: &String| runs.iter().any(|run| peers::answers_to(run.program(), name));
        let absent = self.peers.iter().filter(|&name| name != "none" && !is_there(name)).join(", ");
        ensure!(absent.is_empty(), "the file has no runs of {absent}, which --peers names");
        Ok(Got::Runs(runs))
    }
}

fn report(runs: &[Run], flags: impl Iterator<Item = String>, folder: &Path) -> Result<Report> {
    saved::write(&folder.join("runs.jsonl"), runs)?;
    let folder = folder.display().to_string();
    let text =
        lab::run(["report".into(), folder.clone(), "--markdown".into()].into_iter().chain(flags))?;
    Ok((text, runs.iter().any(Run::shows_a_bug)))
}

/// That of each target.
fn verdicts(folder: &Path) -> Result<Vec<String>> {
    #[derive(serde::Deserialize)]
    struct Row {
        verdict: String,
    }
    let Ok(mut file) = csv::Reader::from_path(folder.join("targets.csv")) else {
        return Ok(Vec::new());
    };
    Ok(file.deserialize().map_ok(|row: Row| row.verdict).try_collect()?)
}
