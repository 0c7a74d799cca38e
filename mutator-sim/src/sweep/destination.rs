//! Numbered folders, for sweeps without `--out`: `results/NAME-1`, `results/NAME-2` and so on.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, refuse_file};
use crate::store::{self, Manifest};

pub struct Destination<'a> {
    pub parent: &'a Path,
    pub name: &'a str,
}

impl Destination<'_> {
    /// The last folder if `planned` continues it, or else a new one, made if `create`. One that is
    /// finished is continued only if `keep_finished`.
    pub fn choose(
        &self,
        planned: &Manifest,
        keep_finished: bool,
        create: bool,
    ) -> Result<PathBuf, Error> {
        refuse_file(self.parent, "give --out a folder")?;
        let last = self.last();
        if let Ok(Some(stored)) = Manifest::read(&last)
            && stored.difference(planned).is_none()
            && (keep_finished || is_interrupted(&last, &stored))
        {
            return Ok(last);
        }
        let mut number = self.last_number();
        loop {
            number += 1;
            let path = self.path(number);
            if !create {
                return Ok(path);
            }
            // Making the folder is the claim on it, against a sweep that starts at the same time.
            match fs::create_dir_all(self.parent).map(|()| fs::create_dir(&path)) {
                Ok(Ok(())) => return Ok(path),
                Ok(Err(error)) if error.kind() == ErrorKind::AlreadyExists => {}
                Ok(Err(error)) | Err(error) => return Err(store::unwritable(&path, error)),
            }
        }
    }

    /// It does not exist if there is none yet.
    pub fn last(&self) -> PathBuf {
        self.path(self.last_number())
    }

    fn last_number(&self) -> u64 {
        let numbers =
            fs::read_dir(self.parent).into_iter().flatten().flatten().filter_map(|entry| {
                entry
                    .file_name()
                    .to_str()?
                    .strip_prefix(self.name)?
                    .strip_prefix('-')?
                    .parse::<u32>()
                    .ok()
            });
        numbers.max().unwrap_or(0).into()
    }

    fn path(&self, number: u64) -> PathBuf {
        self.parent.join(format!("{}-{number}", self.name))
    }
}

fn is_interrupted(path: &Path, stored: &Manifest) -> bool {
    !store::is_locked(path) && store::missing(path, stored).is_ok_and(|runs| !runs.is_empty())
}
