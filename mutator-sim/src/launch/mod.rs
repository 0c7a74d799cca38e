//! One run in a fresh process, so that it inherits no memory, threads or peak from another.

mod digest;
mod outcome;
pub mod probe;
mod process;
mod program;
mod template;

use std::io::{self, Write};
use std::process::Command;
use std::time::Duration;
use std::{env, thread};

pub use self::digest::Digest;
pub use self::outcome::{Failure, FailureKind, Outcome};
use self::process::Exit;
pub use self::program::{Program, locate};
pub use self::template::{names as placeholders, near_miss};
use crate::error::{ERROR_PREFIX, Error, NO_PANIC};
use crate::request::Request;
use crate::text::value::shell_line;

/// Set for a run, whose launcher knows its build already.
const LAUNCHED: &str = "CARONI_LAUNCHED";

/// A run that makes the machine swap can freeze its sweep every time.
const MOST_TRIES: usize = 5;

pub fn is_launched() -> bool {
    env::var_os(LAUNCHED).is_some()
}

/// How runs are made.
pub struct Launcher<'a> {
    pub program: &'a Program,
    /// A run that outlasts it is killed, and has failed.
    pub limit: Duration,
    /// The words that go before the program.
    pub wrap: &'a [String],
    pub trace_gc: bool,
    /// Whether records should have the spans that a report draws.
    pub spans: bool,
}

/// A run that has ended.
pub struct Ended {
    pub outcome: Outcome,
    /// What it wrote to standard error before any error message.
    pub log: String,
}

impl<'a> Launcher<'a> {
    pub fn new(program: &'a Program, limit: Duration) -> Self {
        Launcher { program, limit, wrap: &[], trace_gc: false, spans: false }
    }

    /// Of several processes at once the slowest counts, and a failure is slower than any time.
    pub fn run(&self, request: &Request) -> Result<Ended, Error> {
        let time = |ended: &Ended| ended.outcome.as_ref().map_or(f64::MAX, |it| it.wall_ms);
        thread::scope(|threads| {
            let twins = 1..self.program.processes.unwrap_or(1);
            let twins = Vec::from_iter(twins.map(|_| threads.spawn(|| self.run_one(request))));
            twins.into_iter().try_fold(self.run_one(request)?, |slowest, twin| {
                let twin = twin.join().expect(NO_PANIC)?;
                Ok(if time(&twin) > time(&slowest) { twin } else { slowest })
            })
        })
    }

    fn run_one(&self, request: &Request) -> Result<Ended, Error> {
        let flags = [(self.trace_gc, "--trace-gc"), (self.spans, "--spans")];
        let flags = flags.iter().filter(|(wanted, _)| *wanted && self.program.is_caroni);
        let mut arguments = self.program.arguments(request);
        arguments.extend(flags.map(|&(_, flag)| flag.into()));
        let mut tries = 0;
        loop {
            tries += 1;
            let exit = self.execute(request, &arguments)?;
            let full = self.program.out_of_memory.as_deref();
            let outcome = outcome::read(&exit, &request.workload, full);
            let is_bug = outcome.as_ref().is_err_and(|failure| failure.kind.is_bug());
            if !exit.was_suspended || is_bug || tries == MOST_TRIES {
                let log = exit.stderr.split(ERROR_PREFIX).next().unwrap_or_default().into();
                return Ok(Ended { outcome, log });
            }
            let _ = writeln!(io::stderr(), "A run was suspended, and is made again.");
        }
    }

    /// What `shape --json` prints for a request without collector options.
    pub fn shape(&self, request: &Request) -> Result<String, Error> {
        let arguments = [vec!["shape".into()], request.arguments(), vec!["--json".into()]].concat();
        let exit = self.execute(request, &arguments)?;
        match outcome::read(&exit, &request.workload, None) {
            Err(failure) if exit.code() != Some(0) => {
                let message = format!("`{}`: {}", shell_line(&arguments), failure.message);
                Err(Error::Run { message, status: Error::WRONG_STATUS })
            }
            _ => Ok(exit.stdout),
        }
    }

    fn execute(&self, request: &Request, arguments: &[String]) -> Result<Exit, Error> {
        let executable = self.program.executable().map_err(|error| self.cannot_start(error))?;
        let mut words = self.wrap.iter().map(AsRef::as_ref).chain([executable.as_os_str()]);
        let mut command = Command::new(words.next().expect("there is an executable"));
        command.args(words).args(arguments);
        self.program.hidden().for_each(|name| _ = command.env_remove(name));
        command.envs(self.program.variables(request)).env(LAUNCHED, "1");
        process::run(&mut command, self.limit).map_err(|error| self.cannot_start(error))
    }

    /// What to type into a shell for the same run.
    pub fn command_line(&self, request: &Request) -> Result<String, Error> {
        let executable = self.program.executable().map_err(|error| self.cannot_start(error))?;
        let variables = self.program.variables(request).into_iter();
        let mut words = Vec::from_iter(variables.map(|(name, text)| format!("{name}={text}")));
        if !words.is_empty() {
            words.insert(0, "env".into());
        }
        words.extend(self.wrap.iter().cloned().chain([executable.to_string_lossy().into()]));
        words.extend(self.program.arguments(request));
        if self.program.arguments.is_none() {
            // People want the summary, not `--json`.
            words.pop();
        }
        Ok(shell_line(&words))
    }

    fn cannot_start(&self, error: io::Error) -> Error {
        let name = self.wrap.first().unwrap_or(&self.program.name);
        Error::Usage(format!("cannot start a run of `{name}`: {error}"))
    }
}
