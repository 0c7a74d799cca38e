//! Runs a program in a fresh process, which inherits no memory, threads or peak from another.

mod backing;

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use humantime::format_duration;
use itertools::Itertools;
use serde_json::{Value, json};
use wait_timeout::ChildExt;

use crate::invocation;
use crate::program::Program;
use crate::runs::{Ending, FailureKind};
use crate::toolchain::Toolchain;

/// That of the simulator, of HotSpot, and of the peers' own programs.
const OUT_OF_MEMORY_STATUS: i32 = 3;

pub struct Launcher {
    built: HashMap<Toolchain, PathBuf>,
    timeout: Duration,
}

impl Launcher {
    /// Builds what these programs need: without a simulator, also this checkout's.
    pub fn new(
        programs: &[Program],
        simulator: Option<PathBuf>,
        timeout: Duration,
    ) -> Result<Self> {
        let mut built = HashMap::new();
        if let Some(path) = simulator {
            ensure!(path.is_file(), "{path:?} is not a file; give the path of a mutator-sim");
            built.insert(Toolchain::Caroni, path.canonicalize()?);
        }
        for Program { collector, .. } in programs {
            let toolchain = collector.toolchain();
            if let Entry::Vacant(entry) = built.entry(toolchain) {
                let remedy = if collector.is_caroni() {
                    "name a build with --simulator"
                } else {
                    "leave it out of --peers"
                };
                entry.insert(
                    toolchain
                        .build()
                        .with_context(|| format!("cannot build {collector} ({remedy})"))?,
                );
            }
        }
        Ok(Launcher { built, timeout })
    }

    /// Gives the command line too.
    pub fn run(&self, program: &Program) -> (String, Ending) {
        if let Err(error) = backing::prepare(program) {
            eprintln!("Its memory could not be touched beforehand: {error}");
        }
        thread::scope(|scope| {
            let twin = program.twinned.then(|| scope.spawn(|| self.run_one(program).1));
            let (line, own) = self.run_one(program);
            let twin = twin.map(|twin| twin.join().expect("a failure is an ending"));
            (line, twin.into_iter().fold(own, slower))
        })
    }

    fn run_one(&self, program: &Program) -> (String, Ending) {
        let toolchain = program.collector.toolchain();
        let mut command = invocation::command(program, &self.built[&toolchain]);
        let ending = match finish(&mut command, self.timeout) {
            Ok((Some(status), output)) => ending_of(toolchain, status, &output),
            Ok((None, _)) => Ending::failure(
                FailureKind::Timeout,
                format!("killed after {}", format_duration(self.timeout)),
            ),
            Err(error) => Ending::failure(FailureKind::Crash, format!("it cannot be run: {error}")),
        };
        (invocation::line(&command), ending)
    }
}

/// A failure is slower than any record.
fn slower(a: Ending, b: Ending) -> Ending {
    let time = |ending: &Ending| match ending {
        Ending::Record(record) => record["wall_ms"].as_f64().unwrap_or(f64::MAX),
        Ending::Failure(_) => f64::INFINITY,
    };
    if time(&a) >= time(&b) { a } else { b }
}

/// The status, unless time ran out, and what was written to standard output and error.
fn finish(
    command: &mut Command,
    timeout: Duration,
) -> io::Result<(Option<ExitStatus>, [String; 2])> {
    // A write to a pipe would wake this process, which would take a core from the run.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let mut child = command.spawn()?;
    let status = child.wait_timeout(timeout)?;
    if status.is_none() {
        child.kill()?;
        child.wait()?;
    }
    Ok((status, [contents(stdout)?, contents(stderr)?]))
}

fn contents(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

fn ending_of(toolchain: Toolchain, status: ExitStatus, [stdout, stderr]: &[String; 2]) -> Ending {
    if status.code() == Some(OUT_OF_MEMORY_STATUS)
        || stderr.contains("JavaScript heap out of memory")
    {
        return Ending::failure(FailureKind::OutOfMemory, "the heap is too small");
    }
    if !status.success() {
        // HotSpot's log lines begin with a bracket, and it gives some errors on standard output.
        let said = stderr.lines().chain(stdout.lines()).filter(|line| !line.starts_with('['));
        return Ending::failure(
            FailureKind::Crash,
            format!("{status}: {}", said.take(8).join(" ")),
        );
    }
    let Ok(Value::Object(mut record)) = serde_json::from_str(stdout) else {
        return Ending::failure(FailureKind::Crash, "its output is not a JSON object");
    };
    if toolchain == Toolchain::Java {
        record.insert("pauses".into(), hotspot_pauses(stderr));
    }
    Ending::Record(record.into())
}

/// Under ZGC, the program also stops when it stalls for memory. The warm-up does not count.
fn hotspot_pauses(log: &str) -> Value {
    let log = log.rsplit_once("[timed]").map_or(log, |(_, timed)| timed);
    let stops = log.lines().filter(|line| line.contains("Pause") || line.contains("Stall"));
    let times = stops.filter_map(|line| line.strip_suffix("ms")?.rsplit(' ').next()?.parse().ok());
    let times: Vec<f64> = times.collect();
    json!({ "count": times.len(), "max_ms": times.into_iter().fold(0.0, f64::max) })
}

#[cfg(test)]
mod tests;
