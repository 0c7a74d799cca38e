//! Measures Caroni against its speed targets and against other collectors, and prints Markdown.
//!
//! A `program` is a workload on a `collector`. `toolchain` builds it, `invocation` gives it its
//! options, and `launcher` runs it. `measure` takes the programs in turns and keeps their `runs`,
//! from which `report` makes the tables: those of the `comparison`, or that of the targets. A
//! target is a `row`: a bound on the ratio of two `side`s. The rows themselves are in `rows`.

mod collector;
mod comparison;
mod invocation;
mod launcher;
mod measure;
// Linking the simulator would build the collector, which `--simulator` makes needless.
#[path = "../../mutator-sim/src/host/plain_loop.rs"]
mod plain_loop;
mod program;
mod report;
mod row;
mod rows;
mod runs;
mod side;
mod statistics;
mod toolchain;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{Args, Parser, Subcommand};
use itertools::Itertools;

use collector::Collector;
use comparison::Choice;
use measure::Measuring;
use program::Program;
use row::Row;
use runs::Runs;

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
    let report = match Arguments::parse() {
        Arguments { command: Some(Command::Compare { choice, options }), .. } => {
            compare(&choice, options)
        }
        Arguments { names, options, .. } => targets(&names, options),
    };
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

fn targets(names: &[String], options: Options) -> Result<Report> {
    ensure!(!names.iter().any(|name| name == "compare"), "put `compare` before the options");
    let (rows, collectors) = (rows::select(names)?, Collector::select(&options.peers)?);
    let chosen = |program: &Program| collectors.contains(&program.collector);
    if options.list {
        return Ok((report::targets::list(&rows, chosen), false));
    }
    let runs = match &options.from {
        Some(path) => Runs::read(path)?.narrow(&options.peers)?,
        None => {
            let missing = missing(rows.iter().flat_map(|row| row.programs()).filter(chosen));
            let there =
                |program: &Program| chosen(program) && !missing.contains(&program.collector);
            let covered = rows.iter().filter(|row| row.is_covered(there));
            let programs = covered.flat_map(|row| row.programs()).filter(there).collect_vec();
            let absent = rows.iter().flat_map(|row| row.programs()).filter(|one| !there(one));
            ensure!(
                !programs.is_empty(),
                "these rows need peers that are not installed or not among --peers: {}",
                absent.map(|program| program.collector).unique().format(", ")
            );
            options.measuring.take(programs, missing)?
        }
    };

    let (rows, left_out): (Vec<&Row>, _) =
        rows.into_iter().partition(|row| row.is_covered(|program| runs.has(program)));
    ensure!(!rows.is_empty(), "the file has the runs for none of these rows");
    let outcomes = rows.into_iter().map(|row| (row, row.outcome(&runs))).collect_vec();
    let text = report::targets::table(&outcomes) + &report::targets::notes(&runs, &left_out);
    Ok((text, outcomes.iter().any(|(_, outcome)| outcome.is_err())))
}

fn compare(choice: &Choice, options: Options) -> Result<Report> {
    let collectors = Collector::select(&options.peers)?;
    let mut tables = choice.tables(&collectors, None);
    if options.list {
        return Ok((report::comparison::list(&tables), false));
    }
    let runs = match &options.from {
        Some(path) => {
            let runs = Runs::read(path)?.narrow(&options.peers)?;
            let heaps = runs.all.iter().filter_map(|run| run.heap_mib).collect_vec();
            tables = choice.tables(&collectors, Some(&heaps));
            runs
        }
        None => {
            let programs = tables.iter().flat_map(|table| table.programs.clone());
            let missing = missing(programs.clone());
            let programs = programs.filter(|one| !missing.contains(&one.collector)).collect();
            options.measuring.take(programs, missing)?
        }
    };

    tables.retain_mut(|table| {
        table.programs.retain(|program| runs.has(program));
        // The floor has no heap size, so it alone makes no table.
        table.programs.iter().any(|program| program.heap_mib.is_some())
    });
    ensure!(!tables.is_empty(), "the file has no runs of these workloads, heaps and collectors");
    let failed = runs.failures().any(|(_, failure)| failure.is_bug());
    Ok((report::comparison::results(&tables, &runs), failed))
}

/// The collectors of these programs that are not installed. It says so at once.
fn missing(programs: impl Iterator<Item = Program>) -> Vec<Collector> {
    let wanted = programs.map(|program| program.collector).collect_vec();
    let missing =
        Collector::all().filter(|one| wanted.contains(one) && one.toolchain().version().is_none());
    missing
        .inspect(|peer| {
            eprintln!("Skipping {peer}; to install it: {}", peer.toolchain().installation())
        })
        .collect()
}
