//! The command line.

mod completions;
mod list;
pub mod own;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use self::completions::Completions;
use crate::error::{ERROR_PREFIX, Error, exit_on_panic};
use crate::host::address_space;
use crate::launch::{self, Program};
use crate::minheap::MinHeap;
use crate::papers::Papers;
use crate::report::{Compare, Report};
use crate::request::flags::Shared;
use crate::request::hints;
use crate::run;
use crate::run::Recording;
use crate::shape::Shape;
use crate::soak::Soak;
use crate::stage;
use crate::sweep::{Sweep, Task};
use crate::workloads::{self, Definition};

#[derive(Parser)]
#[command(about = stage::ABOUT, version, after_help = EXIT_STATUS)]
enum Command {
    /// Run one workload in this process
    Run {
        #[command(flatten)]
        shared: Shared,
        #[command(flatten)]
        recording: Recording,
    },
    /// Compare thread counts and other settings, with a fresh process for each run
    ///
    /// Any value may be a comma-separated list, and every combination is run. The collector
    /// threads default to 1, 2, 4 and so on, up to the usable cores. A heap may be a multiple of
    /// the measured minimum, such as 2x. The same command resumes a sweep that was interrupted.
    Sweep(Box<Sweep>),
    /// Make the runs of one task of `sweep --slurm`; its batch script calls this
    #[command(hide = true)]
    SlurmTask(Task),
    /// Print the SHA-256 of this executable; `run --json` calls this
    #[command(hide = true)]
    Checksum,
    /// Find the smallest heap in which a workload completes
    Minheap(MinHeap),
    /// Rebuild the summary, the report and the plots from the runs that a sweep stored
    Report(Report),
    /// Say what changed, beyond noise, from one sweep's results to another's
    Compare(Compare),
    /// Rerun the experiments of the notes in papers/, and rewrite their tables and plots
    ///
    /// Runs that this build has already stored are kept, so the same command resumes.
    Papers(Papers),
    /// Show how far a workload's heap can be traced in parallel, for 1 to 1,024 threads
    Shape(Shape),
    /// Hunt for collector bugs, with fresh processes under settings drawn at random
    ///
    /// A hang, a crash or a wrong answer prints the command line that repeats the run.
    Soak(Soak),
    #[command(flatten)]
    OfStage(stage::Command),
    /// Show the workloads, presets and collector options, with their defaults
    List,
    /// Print a script that makes a shell complete these commands
    Completions(Completions),
}

const EXIT_STATUS: &str = "Exit status: 0 success, 1 wrong answer or failed verification, \
                           2 bad usage or input, 3 out of memory.";

/// Does what this process's arguments ask.
pub fn main() -> ExitCode {
    serve(&[])
}

/// The same, with [workloads of your own](crate::workload) beside the built-in ones.
pub fn main_with(own: &'static [Definition]) -> ExitCode {
    main_with_commands(own, &[])
}

/// The same, with commands of your own too.
pub fn main_with_commands(own: &'static [Definition], commands: &[own::Command]) -> ExitCode {
    match workloads::add(own) {
        Ok(()) => serve(commands),
        refusal => conclude(refusal),
    }
}

fn serve(commands: &[own::Command]) -> ExitCode {
    exit_on_panic();
    let outcome = parser(commands).try_get_matches().and_then(|matches| {
        match commands.iter().find(|it| matches.subcommand_name() == Some(it.name)) {
            Some(own) => Ok((own.run)().and_then(|text| print(&text))),
            None => Command::from_arg_matches(&matches).map(|command| execute(command, commands)),
        }
    });
    conclude(outcome.unwrap_or_else(|error| hints::for_unknown_word(error).exit()))
}

fn parser(commands: &[own::Command]) -> clap::Command {
    Command::command()
        .name(workloads::program_name())
        .subcommands(commands.iter().map(own::Command::parser))
}

fn conclude(result: Result<(), Error>) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "{ERROR_PREFIX}{error}");
            error.status().into()
        }
    }
}

fn execute(command: Command, commands: &[own::Command]) -> Result<(), Error> {
    if matches!(command, Command::Run { .. } | Command::Shape(_)) {
        address_space::bound_malloc_arenas()
            .map_err(|error| Error::Usage(format!("cannot start again: {error}")))?;
    }
    match command {
        Command::Run { shared, recording } => {
            let plan = shared.request()?.resolve()?;
            let mut measured =
                plan.stage.perform(|| run::run(&plan, shared.trace_gc, &recording))?;
            if !shared.json {
                return print(&run::summary(&plan, &measured));
            }
            if !launch::is_launched() {
                measured.notes.program = Some(Program::identify_this()?);
            }
            print(&measured.to_line())
        }
        Command::Sweep(sweep) => sweep.run(print),
        Command::SlurmTask(task) => task.run(),
        Command::Checksum => print(&Program::this().sha256()?),
        Command::Minheap(minheap) => print(&minheap.run()?),
        Command::Report(report) => print(&report.run()?),
        Command::Compare(compare) => print(&compare.run()?),
        Command::Papers(papers) => papers.run(print),
        Command::Shape(shape) => print(&shape.run()?),
        Command::Soak(soak) => {
            let tally = soak.run(print)?;
            print(&tally.summary())?;
            tally.verdict()
        }
        Command::OfStage(command) => print(&command.run()?),
        Command::List => print(&list::list()),
        Command::Completions(completions) => print(&completions.script(parser(commands))),
    }
}

fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        // A reader that closes the pipe, as `head` does, has all that it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Usage(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
