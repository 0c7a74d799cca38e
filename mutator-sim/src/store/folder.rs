//! The right to write a folder of results.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::line::Line;
use super::{FAILURES, MANIFEST, Manifest, PAGE, PLOTS, RUNS, SUMMARY, Slot, TASKS};
use super::{all_lines, document, journal, merged_lines, only_in_tasks, unwritable};
use crate::error::Error;
use crate::request::hints;

/// Without a manifest, any of these is somebody else's work.
const RESULTS: [&str; 6] = [RUNS, FAILURES, TASKS, SUMMARY, PAGE, PLOTS];

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// The system releases it however the process ends.
    _lock: File,
}

impl Folder {
    /// Begins the experiment, or takes it up where it stopped. Refuses a folder that holds another.
    pub fn open(path: &Path, planned: &Manifest) -> Result<Self, Error> {
        // Also before the lock, so that a refused folder is left as it was.
        Self::continued(path, planned)?;
        fs::create_dir_all(path).map_err(|error| unwritable(path, error))?;
        let lock = lock(path)?.ok_or_else(|| {
            let path = path.display();
            Error::Usage(format!("another sweep is writing {path}; wait, or give another --out"))
        })?;
        let folder =
            Folder { path: path.into(), manifest: Self::continued(path, planned)?, _lock: lock };
        folder.save_manifest()?;
        gather(path)?;
        Ok(folder)
    }

    /// The manifest that the folder would have once opened.
    pub fn continued(path: &Path, planned: &Manifest) -> Result<Manifest, Error> {
        hints::refuse_file(path, "give --out a folder")?;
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
                None => Ok(Manifest { points: stored.points, ..planned.clone() }),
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

/// The runs that `dir` lacks. Each point comes once before any comes again, so that a change in
/// the machine's speed touches all alike.
pub fn missing(dir: &Path, manifest: &Manifest) -> Result<Vec<Slot>, Error> {
    let done: HashSet<Slot> = all_lines(dir)?.iter().filter_map(Line::slot).collect();
    let points = 0..manifest.points.len();
    let round = |repetition| points.clone().map(move |point| Slot { point, repetition });
    Ok((0..manifest.repeat).flat_map(round).filter(|slot| !done.contains(slot)).collect())
}

/// Copies what a cluster's tasks have stored into the folder's own journals, unless the folder
/// is read-only or in use. [`load`](super::load) gives the same either way.
pub fn merge(dir: &Path) -> Result<(), Error> {
    if dir.join(TASKS).is_dir()
        && let Ok(Some(_lock)) = lock(dir)
    {
        gather(dir)?;
    }
    Ok(())
}

pub fn is_locked(dir: &Path) -> bool {
    !matches!(lock(dir), Ok(Some(_)))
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

fn lock(dir: &Path) -> Result<Option<File>, Error> {
    let path = dir.join(".lock");
    let file = File::create(&path).map_err(|error| unwritable(&path, error))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(unwritable(&path, error)),
    }
}
