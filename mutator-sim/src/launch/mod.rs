//! One run in a fresh process, so that it inherits no memory, threads or peak from another.

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{self, Child, Command, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use humantime::format_duration;
use rustix::process::Signal;
use serde::{Deserialize, Serialize};

use crate::error::{ERROR_PREFIX, Error};
use crate::record::Record;
use crate::request::Request;
use crate::text::value;

/// The variable that tells a run which process started it.
const PARENT: &str = "CARONI_PARENT";

const TRACE_GC: &str = "--trace-gc";

const INTERRUPTS: [i32; 3] = [Signal::HUP.as_raw(), Signal::INT.as_raw(), Signal::TERM.as_raw()];

/// A run that left no record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// How it ended.
    pub kind: FailureKind,
    /// One line, for people.
    pub message: String,
}

/// The ways in which a run fails, from the gravest.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum FailureKind {
    /// A wrong checksum, or a failed verification.
    WrongAnswer,
    /// A signal, or any other end without a record.
    Crash,
    /// It was killed at its time limit.
    Timeout,
    /// The heap was too small.
    OutOfMemory,
}

impl FailureKind {
    /// Whether no heap or time, however ample, would have helped.
    pub fn is_bug(self) -> bool {
        matches!(self, FailureKind::WrongAnswer | FailureKind::Crash)
    }

    /// The exit status of a command whose gravest failure this is.
    pub fn status(self) -> u8 {
        match self {
            FailureKind::OutOfMemory => Error::OUT_OF_MEMORY_STATUS,
            _ => Error::WRONG_STATUS,
        }
    }
}

pub type Outcome = Result<Record, Failure>;

/// A run that has ended.
pub struct Ended {
    pub outcome: Outcome,
    /// What it wrote to standard error before any error message.
    pub log: String,
}

/// A run that outlasts `limit` is killed, and has failed.
pub fn run(request: &Request, limit: Duration, trace_gc: bool) -> Result<Ended, Error> {
    launch(request, limit, trace_gc.then_some(TRACE_GC))
}

/// The same, with the spans in its record that a report draws.
pub fn run_with_spans(request: &Request, limit: Duration, trace_gc: bool) -> Result<Ended, Error> {
    launch(request, limit, trace_gc.then_some(TRACE_GC).into_iter().chain(["--spans"]))
}

fn launch(
    request: &Request,
    limit: Duration,
    flags: impl IntoIterator<Item = &'static str>,
) -> Result<Ended, Error> {
    let (output, timed_out) = execute("run", request, flags, limit)?;
    let mut ended = read(&output);
    if timed_out {
        let message = format!("the run timed out: killed after {}", format_duration(limit));
        ended.outcome = Err(Failure { kind: FailureKind::Timeout, message });
    } else if output.status.signal().is_some_and(|signal| INTERRUPTS.contains(&signal)) {
        // Ctrl-C and a cancelled job may reach the run first. That is no crash to record, so the
        // signal gets time to end this process too.
        thread::sleep(Duration::from_secs(1));
    }
    Ok(ended)
}

/// What `shape --json` prints for a request without collector options.
pub fn shape(request: &Request, limit: Duration) -> Result<Vec<u8>, Error> {
    let (output, timed_out) = execute("shape", request, [], limit)?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let why =
        if timed_out { "it timed out".into() } else { String::from_utf8_lossy(&output.stderr) };
    let (line, why) =
        (value::shell_line(&request.arguments()), why.trim_start_matches(ERROR_PREFIX));
    let message = format!("`shape {line}` ended with {}: {}", output.status, why.trim_end());
    Err(Error::Run { message, status: Error::WRONG_STATUS })
}

/// One of this program's commands, with `--json`. Also tells whether the time ran out.
fn execute(
    name: &str,
    request: &Request,
    flags: impl IntoIterator<Item = &'static str>,
    limit: Duration,
) -> Result<(Output, bool), Error> {
    let mut command = Command::new(program().map_err(cannot_start)?);
    command.arg(name).args(request.arguments()).arg("--json");
    command.args(flags).env(PARENT, process::id().to_string());
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().and_then(|child| watch(child, limit)).map_err(cannot_start)
}

/// Makes a run end with the process that started it, even if that one is killed outright.
pub fn follow_parent() {
    #[cfg(target_os = "linux")]
    if let Ok(parent) = env::var(PARENT) {
        let _ = rustix::process::set_parent_process_death_signal(Some(Signal::KILL));
        // It may have ended already.
        if parent != std::os::unix::process::parent_id().to_string() {
            process::exit(Error::WRONG_STATUS.into());
        }
    }
}

/// What to type into a shell for the same run.
pub fn command_line(request: &Request) -> Result<String, Error> {
    let program = env::current_exe().map_err(cannot_start)?;
    let words =
        [vec![program.to_string_lossy().into(), "run".into()], request.arguments()].concat();
    Ok(value::shell_line(&words))
}

/// This very program, even after a new build has taken its path.
pub fn program() -> io::Result<PathBuf> {
    let path = env::current_exe()?;
    Ok(if path.exists() { path } else { "/proc/self/exe".into() })
}

/// The output, and whether the time ran out. Sleeps meanwhile, so as to take no core from the run.
fn watch(mut child: Child, limit: Duration) -> io::Result<(Output, bool)> {
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    let (open, closed) = mpsc::channel::<()>();
    thread::scope(|threads| {
        let stderr = threads.spawn(|| drain(stderr));
        let stdout = threads.spawn(|| {
            let _open = open;
            drain(stdout)
        });
        let timed_out = closed.recv_timeout(limit) == Err(RecvTimeoutError::Timeout);
        if timed_out {
            child.kill()?;
        }
        let status = child.wait()?;
        let [stdout, stderr] = [stdout, stderr].map(|pipe| pipe.join().expect("no read panics"));
        Ok((Output { status, stdout: stdout?, stderr: stderr? }, timed_out))
    })
}

fn drain(pipe: Option<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.expect("the stream is piped").read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn cannot_start(error: io::Error) -> Error {
    Error::Usage(format!("cannot start a run: {error}"))
}

fn read(output: &Output) -> Ended {
    let stderr = String::from_utf8_lossy(&output.stderr);
    let (log, error) = stderr.split_once(ERROR_PREFIX).unwrap_or((&stderr, ""));
    let crash = |message| Failure { kind: FailureKind::Crash, message };
    let outcome = match (output.status.code(), error.lines().next()) {
        (Some(0), _) => serde_json::from_slice(&output.stdout)
            .map_err(|error| crash(format!("the run's record cannot be read: {error}"))),
        (Some(status @ 1..=3), Some(error)) => {
            Err(Failure { kind: kind_of(status as u8, error), message: error.into() })
        }
        _ => Err(crash(format!("the run ended with {}", output.status))),
    };
    Ended { outcome, log: log.into() }
}

/// Any other panic has the status of a wrong answer too, and a heap that the system cannot hold has
/// that of bad usage, so the message tells them apart.
fn kind_of(status: u8, error: &str) -> FailureKind {
    let wrong = ["wrong answer", "heap verification failed"].iter().any(|s| error.starts_with(s));
    match status {
        Error::OUT_OF_MEMORY_STATUS => FailureKind::OutOfMemory,
        Error::WRONG_STATUS if wrong => FailureKind::WrongAnswer,
        _ if error.starts_with("cannot reserve address space") => FailureKind::OutOfMemory,
        _ => FailureKind::Crash,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_answer_is_told_from_a_panic() {
        let wrong = Error::Wrong("a checksum".into());
        assert_eq!(kind_of(wrong.status(), &wrong.to_string()), FailureKind::WrongAnswer);
        assert_eq!(kind_of(1, "index out of bounds (a bug in Caroni)"), FailureKind::Crash);
    }
}
