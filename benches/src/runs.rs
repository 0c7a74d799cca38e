//! The raw runs, from which every table is made, and their file: a line of JSON for the setting,
//! and then one for each run, written as it ends.

use std::fmt::{self, Display};
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::collector::Collector;
use crate::program::Program;

#[derive(Default)]
pub struct Runs {
    pub setting: Setting,
    /// In the order in which they were taken.
    pub all: Vec<Run>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Setting {
    pub cores: usize,
    pub versions: Vec<String>,
    /// Those that were wanted, but are not installed.
    pub missing: Vec<Collector>,
    /// Some runs are from an earlier file, and so did not take turns with the rest.
    pub reuses: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub round: u16,
    pub program: String,
    pub collector: Collector,
    pub heap_mib: Option<u32>,
    pub command: String,
    /// What two independent threads gained just before it.
    pub plain_loop: f64,
    #[serde(flatten)]
    pub ending: Ending,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    /// All that the program printed.
    Record(Value),
    Failure(Failure),
}

#[derive(Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub enum FailureKind {
    #[strum(to_string = "wrong answer")]
    WrongAnswer,
    #[strum(to_string = "failed")]
    Crash,
    #[strum(to_string = "timed out")]
    Timeout,
    #[strum(to_string = "out of memory")]
    OutOfMemory,
}

impl Runs {
    pub fn read(path: &Path) -> Result<Runs> {
        ensure!(!path.is_dir(), "{path:?} is a folder; name a file of runs, as --save writes");
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {path:?}"))?;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.trim().is_empty());
        let setting = serde_json::from_str(lines.next().unwrap_or_default().0)
            .with_context(|| format!("{path:?} does not begin as a file of runs does"))?;
        let all = lines.map(|(line, number)| {
            serde_json::from_str(line)
                .with_context(|| format!("line {number} of {path:?} is not a run"))
        });
        Ok(Runs { setting, all: all.collect::<Result<_>>()? })
    }

    /// The fewest and the most that a program has, of those that did not fail. `None` if all did.
    pub fn rounds(&self) -> Option<(usize, usize)> {
        let mut counts = self.all.iter().counts_by(|run| &*run.program);
        self.failures().for_each(|(program, _)| _ = counts.remove(program));
        counts.into_values().minmax().into_option()
    }

    /// Keeps only the runs on the collectors that these names select. Each named peer must have some.
    pub fn narrow(mut self, named: &[String]) -> Result<Runs> {
        let collectors = Collector::select(named)?;
        self.all.retain(|run| collectors.contains(&run.collector));
        let is_there = |name: &String| self.all.iter().any(|run| run.collector.answers_to(name));
        let absent = named.iter().filter(|&name| name != "none" && !is_there(name)).join(", ");
        ensure!(absent.is_empty(), "the file has no runs of {absent}, which --peers names");
        Ok(self)
    }

    pub fn of(&self, program: &Program) -> impl Iterator<Item = &Run> + use<'_> {
        let name = program.to_string();
        self.all.iter().filter(move |run| run.program == name)
    }

    pub fn has(&self, program: &Program) -> bool {
        self.of(program).next().is_some()
    }

    /// One for each round. A program that failed in any round has none.
    pub fn records(&self, program: &Program) -> Result<Vec<&Value>, &Failure> {
        let endings = self.of(program).map(|run| match &run.ending {
            Ending::Record(record) => Ok(record),
            Ending::Failure(failure) => Err(failure),
        });
        endings.collect()
    }

    /// Each with its program's name.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &Failure)> {
        self.all.iter().filter_map(|run| match &run.ending {
            Ending::Record(_) => None,
            Ending::Failure(failure) => Some((&*run.program, failure)),
        })
    }
}

impl Ending {
    pub fn failure(kind: FailureKind, message: impl Into<String>) -> Ending {
        Ending::Failure(Failure { kind, message: message.into() })
    }
}

impl Failure {
    /// Whether no heap or time, however ample, would have helped.
    pub fn is_bug(&self) -> bool {
        matches!(self.kind, FailureKind::WrongAnswer | FailureKind::Crash)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.message)
    }
}

/// A file of runs that is being written.
pub struct Journal(File);

impl Journal {
    pub fn create(path: &Path, setting: &Setting) -> Result<Journal> {
        let cannot_create = || format!("cannot create {path:?}");
        if let Some(file) = path.ancestors().skip(1).find(|place| place.is_file()) {
            bail!("{file:?} is a file, and no folder; give --save another place");
        }
        fs::create_dir_all(path.parent().unwrap_or(path)).with_context(cannot_create)?;
        let mut journal = match File::create_new(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                bail!("{path:?} already exists; give --save the name of a new file")
            }
            file => Journal(file.with_context(cannot_create)?),
        };
        journal.append(setting)?;
        Ok(journal)
    }

    pub fn append(&mut self, line: &impl Serialize) -> Result<()> {
        // In one write, so that an interruption leaves whole lines.
        let line = serde_json::to_string(line)? + "\n";
        self.0.write_all(line.as_bytes()).context("cannot write to the file of runs")
    }
}

#[cfg(test)]
impl Runs {
    /// Adds a round for each ending.
    pub fn with(mut self, program: Program, endings: impl IntoIterator<Item = Ending>) -> Runs {
        self.all.extend(endings.into_iter().zip(1..).map(|(ending, round)| Run {
            round,
            program: program.to_string(),
            collector: program.collector,
            heap_mib: program.heap_mib,
            command: String::new(),
            plain_loop: 1.6,
            ending,
        }));
        self
    }

    pub fn with_times(self, program: Program, times: &[f64]) -> Runs {
        let record = |time| Ending::Record(serde_json::json!({ "wall_ms": time }));
        self.with(program, times.iter().map(record))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::RING;

    #[test]
    fn a_file_gives_back_its_records_and_failures_and_is_never_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/runs.jsonl");
        let [roomy, tight] = [512, 64].map(|mib| RING.on(Collector::Boehm, mib));
        let failure = Ending::failure(FailureKind::OutOfMemory, "full");
        let written = Runs::default().with_times(roomy, &[0.1, 2.0]).with(tight, [failure]);
        let mut journal = Journal::create(&path, &written.setting).unwrap();
        written.all.iter().for_each(|run| journal.append(run).unwrap());
        let refusal = |path: &Path| Journal::create(path, &written.setting).err().unwrap();
        assert!(refusal(&path).to_string().contains("already exists; give --save"));
        assert!(refusal(&path.join("below")).to_string().contains("is a file, and no folder"));

        let read = Runs::read(&path).unwrap();
        assert_eq!(read.rounds(), Some((2, 2)));
        assert_eq!(read.records(&roomy).ok(), written.records(&roomy).ok());
        assert_eq!(read.records(&tight).unwrap_err().to_string(), "out of memory: full");

        let saved = fs::read_to_string(&path).unwrap();
        for line_end in ["\r\n", "\r", "\n \n\n"] {
            let edited = folder.path().join("edited.jsonl");
            fs::write(&edited, format!("\u{feff}{}", saved.replace('\n', line_end))).unwrap();
            assert_eq!(Runs::read(&edited).unwrap().all.len(), 3);
        }

        journal.append(&"stray").unwrap();
        assert!(Runs::read(&path).err().unwrap().to_string().starts_with("line 5 of"));
    }

    #[test]
    fn runs_that_all_failed_make_no_round() {
        let failure = Ending::failure(FailureKind::Crash, "");
        assert_eq!(Runs::default().with(RING.on(Collector::Go, 64), [failure]).rounds(), None);
    }

    #[test]
    fn a_named_peer_must_have_runs() {
        let narrowed = |names: &[&str]| {
            let names = names.iter().map(|&name| name.into()).collect_vec();
            let [g1, go] = [Collector::HotspotG1, Collector::Go].map(|peer| RING.on(peer, 512));
            let runs = Runs::default().with_times(g1, &[1.0]).with_times(go, &[1.0]);
            runs.narrow(&names).map(|runs| runs.all.len())
        };
        let kept = [&[][..], &["hotspot"], &["none"]].map(|names| narrowed(names).unwrap());
        assert_eq!(kept, [2, 1, 0]);
        let error = narrowed(&["go", "boehm"]).unwrap_err().to_string();
        assert_eq!(error, "the file has no runs of boehm, which --peers names");
    }
}
