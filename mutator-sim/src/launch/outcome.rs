//! What a run's exit status and output say of it.

use std::ops::Not;

use humantime::format_duration;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::process::{End, Exit};
use crate::error::{ERROR_PREFIX, Error};
use crate::record::{FORMAT, Reading};

/// A run that left no record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// How it ended.
    pub kind: FailureKind,
    /// One line, for people.
    pub message: String,
    /// The system killed it for lack of memory. That is no result, so the run is still missing.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub killed: bool,
}

impl Failure {
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Failure { kind, message: message.into(), killed: false }
    }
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

pub type Outcome = Result<Reading, Failure>;

/// `out_of_memory` is what the program says when its heap is full, if its status does not tell.
pub fn read(exit: &Exit, workload: &str, out_of_memory: Option<&str>) -> Outcome {
    let crash = |message| Failure::new(FailureKind::Crash, message);
    let status = match exit.end {
        End::Exited(status) if status.success() => {
            return reading(&exit.stdout, workload).map_err(crash);
        }
        End::Exited(status) => status,
        End::TimedOut(limit) => {
            let message = format!("the run timed out: killed after {}", format_duration(limit));
            return Err(Failure::new(FailureKind::Timeout, message));
        }
        End::KilledForMemory => {
            let message = "out of memory: the system killed the run; give it more, and resume";
            return Err(Failure {
                killed: true,
                ..Failure::new(FailureKind::OutOfMemory, message)
            });
        }
    };
    let error = exit.stderr.split_once(ERROR_PREFIX).and_then(|(_, rest)| rest.lines().next());
    let is_full = out_of_memory.is_some_and(|text| exit.stderr.contains(text));
    Err(match (status.code().map(|code| code as u8), error) {
        (Some(code @ 1..=3), Some(error)) if !is_full => {
            Failure::new(kind_of(code, error), one_line(error, MOST_ERROR_CHARS))
        }
        (code, _) if is_full || code == Some(Error::OUT_OF_MEMORY_STATUS) => {
            Failure::new(FailureKind::OutOfMemory, "out of memory: its heap is too small")
        }
        _ => {
            let said = one_line(&format!("{} {}", exit.stderr, exit.stdout), MOST_QUOTED_CHARS);
            crash(format!("the run ended with {status}: {said}").trim_end_matches(": ").into())
        }
    })
}

const MOST_ERROR_CHARS: usize = 2000;
const MOST_QUOTED_CHARS: usize = 200;

/// The whole output, or else its last line that is an object: a wrapper may print too.
fn reading(stdout: &str, workload: &str) -> Result<Reading, String> {
    let object = |text: &str| {
        serde_json::from_str(text.trim_start_matches('\u{feff}')).ok().filter(Value::is_object)
    };
    let Some(object) = object(stdout).or_else(|| stdout.lines().rev().find_map(object)) else {
        return Err(match one_line(stdout, MOST_QUOTED_CHARS) {
            said if said.is_empty() => "the run printed nothing, where a record belongs".into(),
            said => format!("the run printed no JSON object, but: {said}"),
        });
    };
    if let Some(other) = object["workload"].as_str().filter(|&other| other != workload) {
        return Err(format!("the run's record is of {}", one_line(other, MOST_QUOTED_CHARS)));
    }
    if let Some(format) = object.get("format").filter(|&format| *format != FORMAT) {
        let format = one_line(&format.to_string(), MOST_QUOTED_CHARS);
        return Err(format!(
            "the run's record is of format {format}; sweep with a build that reads it"
        ));
    }
    Reading::of(&object).map_err(|error| format!("the run's record cannot be read: {error}"))
}

fn one_line(text: &str, most: usize) -> String {
    let text = text.trim().chars().take(most).map(|c| if c.is_control() { ' ' } else { c });
    String::from_iter(text).split_whitespace().join(" ")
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
