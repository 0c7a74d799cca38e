//! The right to write a folder of results.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::line::Line;
use super::lock::Lock;
use super::{
    FAILURES, GEOMEANS, MANIFEST, Manifest, PAGE, PLOTS, RATIOS, RUNS, SUMMARY, Slot, TARGETS,
    TASKS,
};
use super::{all_lines, document, journal, merged_lines, only_in_tasks, unwritable};
use crate::error::{Error, refuse_file};

/// Without a manifest, any of these is somebody else's work.
const RESULTS: [&str; 9] = [RUNS, FAILURES, TASKS, SUMMARY, RATIOS, GEOMEANS, TARGETS, PAGE, PLOTS];

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    _lock: Lock,
}

impl Folder {
    /// Begins the experiment, or takes it up where it stopped. Refuses a folder that holds another.
    pub fn open(path: &Path, planned: &Manifest) -> Result<Self, Error> {
        // Also before the lock, so that a refused folder is left as it was.
        Self::continued(path, planned)?;
        fs::create_dir_all(path).map_err(|error| unwritable(path, error))?;
        let lock = Lock::take(path)?;
        let folder =
            Folder { path: path.into(), manifest: Self::continued(path, planned)?, _lock: lock };
        folder.save_manifest()?;
        gather(path)?;
        Ok(folder)
    }

    /// The manifest that the folder would have once opened.
    pub fn continued(path: &Path, planned: &Manifest) -> Result<Manifest, Error> {
        refuse_file(path, "give --out a folder")?;
        let refuse = |what: String| {
            let path = path.display();
            Err(Error::Usage(format!("{path} already holds {what}; give --out another folder")))
        };
        // In this order, since a sweep that is starting writes its manifest first.
        let has_results = RESULTS.iter().any(|name| path.join(name).exists());
        match Manifest::read(path)? {
            None if has_results => refuse(format!("results, but no {MANIFEST}")),
            None => Ok(planned.clone()),
            Some(stored) => match stored.difference(planned) {
                Some(why) => refuse(format!("results of a different experiment: {why}")),
                None => {
                    let Manifest { id, points, mut baseline, .. } = stored;
                    if !planned.baseline.is_empty() {
                        baseline = planned.baseline.clone();
                    }
                    Ok(Manifest { id, points, baseline, ..planned.clone() })
                }
            },
        }
    }

    pub fn save_manifest(&self) -> Result<(), Error> {
        document::write(&self.path.join(MANIFEST), &self.manifest)
    }

    pub fn append(&self, line: &Line) -> Result<(), Error> {
        append(&self.path, line)
    }
}

/// The runs that `dir` lacks, round by round.
pub fn missing(dir: &Path, manifest: &Manifest) -> Result<Vec<Slot>, Error> {
    let lines = all_lines(dir)?;
    let done: HashSet<Slot> = lines.iter().filter_map(Line::done).collect();
    let failed = lines.iter().filter(|line| manifest.give_up && line.outcome.is_err());
    let given_up: HashSet<usize> = failed.filter_map(|line| Some(line.done()?.point)).collect();
    let points = (0..manifest.points.len()).filter(|point| !given_up.contains(point));
    let round = |repetition| points.clone().map(move |point| Slot { point, repetition });
    Ok((0..manifest.repeat).flat_map(round).filter(|slot| !done.contains(slot)).collect())
}

/// Copies what a cluster's tasks have stored into the folder's own journals, unless the folder
/// is read-only or in use. [`load`](super::load) gives the same either way.
pub fn merge(dir: &Path) -> Result<(), Error> {
    if dir.join(TASKS).is_dir()
        && let Ok(_lock) = Lock::take(dir)
    {
        gather(dir)?;
    }
    Ok(())
}

pub fn is_locked(dir: &Path) -> bool {
    Lock::take(dir).is_err()
}

fn gather(dir: &Path) -> Result<(), Error> {
    let new = only_in_tasks(dir, &merged_lines(dir)?)?;
    journal::mend(&dir.join(RUNS))?;
    journal::mend(&dir.join(FAILURES))?;
    new.iter().try_for_each(|line| append(dir, line))
}

fn append(dir: &Path, line: &Line) -> Result<(), Error> {
    journal::append(&dir.join(if line.outcome.is_ok() { RUNS } else { FAILURES }), line)
}
