//! A folder of results, as `sweep` writes it and `report` reads it.
//!
//! The manifest says what is to run. Each run that ends adds a line to a journal: `runs.jsonl` if
//! it left a record, `failures.jsonl` if not, and its task's own file on a cluster.

mod command;
pub mod document;
mod folder;
pub mod journal;
mod line;
mod lock;
mod manifest;
mod point;
mod target;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde_json::Value;

pub use self::command::{from_folder, repeating};
pub use self::folder::{Folder, is_locked, merge, missing};
pub use self::line::{Line, Place, Slot};
pub use self::manifest::{Entrant, Input, Manifest, Minimum};
pub use self::point::{Point, respell, spell_setting};
pub use self::target::{Bound, Side, Target};
use crate::error::{Error, refuse_file};
use crate::host::Host;
pub use crate::launch::Failure;
use crate::launch::Outcome;
use crate::record::Build;
use crate::text::assignment::Assignment;

pub const MANIFEST: &str = "experiment.json";
/// A copy of the file that the experiment was written in, for people.
pub const SOURCE: &str = "experiment.toml";
const RUNS: &str = "runs.jsonl";
const FAILURES: &str = "failures.jsonl";
pub const TASKS: &str = "tasks";

/// What `report` makes of the runs.
pub const SUMMARY: &str = "summary.csv";
pub const RATIOS: &str = "ratios.csv";
pub const GEOMEANS: &str = "geomean.csv";
pub const TARGETS: &str = "targets.csv";
pub const PAGE: &str = "report.html";
pub const PLOTS: &str = "plots";

/// All that a folder holds.
#[derive(Clone, Debug)]
pub struct Stored {
    /// What to type into a shell to repeat the experiment.
    pub command: String,
    /// What began it, if that is something else.
    pub typed: Option<String>,
    pub baseline: Vec<Assignment>,
    pub targets: Vec<Target>,
    /// A point that has failed gets no more runs.
    pub give_up: bool,
    /// The runs that each point has once the experiment is finished.
    pub repeat: usize,
    /// In the experiment's order. Some may have no runs yet.
    pub points: Vec<Point>,
    /// By repetition, in whatever order a cluster's tasks ended.
    pub runs: Vec<Run>,
}

impl Stored {
    /// If not, a sweep may be making the other runs at this moment.
    pub fn has_all_runs(&self) -> bool {
        self.runs.len() >= self.points.len() * self.repeat
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.runs.iter().filter_map(|run| run.outcome.as_ref().err())
    }
}

/// One process.
#[derive(Clone, Debug)]
pub struct Run {
    /// An index into [`Stored::points`].
    pub point: usize,
    /// Which of that point's runs this is, from 0.
    pub repetition: usize,
    /// Runs with the same one took turns. One that no sweep made has none.
    pub round: Option<Round>,
    pub host: Host,
    pub build: Option<Build>,
    /// What as many independent threads as its collector had gained over one, just before it.
    pub plain_loop: Option<f64>,
    /// How it ended.
    pub outcome: Outcome,
}

/// An experiment's id, and a repetition.
pub type Round = (u64, usize);

/// Reads a folder, whether or not its experiment is finished. It needs only a `runs.jsonl`.
pub fn load(dir: &Path) -> Result<Stored, Error> {
    refuse_file(dir, &format!("name the folder that holds {RUNS}"))?;
    fs::read_dir(dir).map_err(|error| unreadable(dir, error))?;
    let manifest = Manifest::read(dir)?;
    if manifest.is_none() && !dir.join(RUNS).exists() {
        return Err(Error::Usage(format!(
            "{} has no {RUNS}; name a folder that `sweep` wrote, such as results/splay-1",
            dir.display()
        )));
    }
    Ok(assemble(manifest, all_lines(dir)?))
}

fn all_lines(dir: &Path) -> Result<Vec<Line>, Error> {
    let mut lines = merged_lines(dir)?;
    lines.extend(only_in_tasks(dir, &lines)?);
    // A run that the system killed is forgotten once it has been made again.
    let mut seen: HashSet<_> = lines.iter().filter_map(Line::done).collect();
    lines.retain(|line| !line.was_killed() || line.slot().is_none_or(|slot| seen.insert(slot)));
    Ok(lines)
}

fn merged_lines(dir: &Path) -> Result<Vec<Line>, Error> {
    let mut lines = journal::read(&dir.join(RUNS))?;
    lines.extend(journal::read(&dir.join(FAILURES))?);
    Ok(lines)
}

/// The lines of the tasks' files that are not among `merged` yet.
fn only_in_tasks(dir: &Path, merged: &[Line]) -> Result<Vec<Line>, Error> {
    let identity = |line: &Line| Some((line.slot()?, line.was_killed()));
    let mut seen: HashSet<_> = merged.iter().filter_map(identity).collect();
    let mut lines = Vec::new();
    for path in task_files(&dir.join(TASKS))? {
        let new = |line: &Line| identity(line).is_some_and(|it| seen.insert(it));
        lines.extend(journal::read(&path)?.into_iter().filter(new));
    }
    Ok(lines)
}

fn task_files(tasks: &Path) -> Result<Vec<PathBuf>, Error> {
    let list = || fs::read_dir(tasks)?.map(|entry| Ok(entry?.path())).collect();
    let mut paths: Vec<PathBuf> = or_absent(tasks, list())?.unwrap_or_default();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
    paths.sort();
    Ok(paths)
}

/// A line finds its point by what it says, so that files may be joined or filtered by hand.
fn assemble(manifest: Option<Manifest>, lines: Vec<Line>) -> Stored {
    let Manifest { command, typed, baseline, targets, give_up, repeat, mut points, .. } =
        manifest.unwrap_or_default();
    let mut indices: HashMap<_, _> = points.iter().map(Point::key).zip(0..).collect();
    let mut counts: HashMap<_, usize> = HashMap::new();
    let mut runs = Vec::new();
    for line in lines {
        let point = *indices.entry(line.point.key()).or_insert_with(|| {
            points.push(line.point);
            points.len() - 1
        });
        let count = counts.entry((point, line.build.clone())).or_default();
        runs.push(Run {
            point,
            repetition: line.place.as_ref().map_or(*count, |place| place.slot.repetition),
            round: line.place.as_ref().map(|place| (place.id, place.slot.repetition)),
            host: line.host,
            build: line.build,
            plain_loop: line.place.map(|place| place.plain_loop),
            outcome: line.outcome,
        });
        *count += 1;
    }
    runs.sort_by_key(|run| run.repetition);
    let repeat = counts.into_values().fold(repeat.max(1), usize::max);
    let (command, typed) = match (command.is_empty(), typed) {
        (true, _) => (command::covering(&points, repeat), None),
        (false, None) => repeating(command),
        (false, typed) => (command, typed),
    };
    Stored { command, typed, baseline, targets, give_up, repeat, points, runs }
}

fn or_absent<T>(path: &Path, result: io::Result<T>) -> Result<Option<T>, Error> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some).map_err(|error| unreadable(path, error)),
    }
}

fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::Usage(format!("cannot read {}: {error}; check the path", path.display()))
}

pub fn unwritable(path: &Path, error: io::Error) -> Error {
    Error::Usage(format!(
        "cannot write {}: {error}; put that right and the same command resumes, or give another --out",
        path.display()
    ))
}

/// Looks at the version first, since a newer format may differ in any other way.
fn check_format(object: &Value, known: u32) -> Result<(), String> {
    match object["format"].as_u64() {
        Some(format) if format > known.into() => Err(format!(
            "this is format {format}, and this build reads up to {known}; use a newer Caroni"
        )),
        Some(_) => Ok(()),
        None if object.is_array() => Err("it is a JSON array; give its objects one by one".into()),
        None => Err(match object.get("format") {
            Some(format) => format!("its `format` is {format}, where Caroni writes a whole number"),
            None => "it has no `format`, so Caroni did not write it".into(),
        }),
    }
}
