//! Keeping a second writer out of a folder.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::{io, process};

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use sysinfo::System;

use super::unwritable;
use crate::error::Error;

const CLAIM: &str = ".writer.";

pub enum Lock {
    /// The system releases it however the process ends.
    System { _file: File },
    /// A file that names its writer, where the file system has no locks.
    Claim(PathBuf),
}

impl Lock {
    pub fn take(dir: &Path) -> Result<Lock, Error> {
        let path = dir.join(".lock");
        let file = File::create(&path).map_err(|error| unwritable(&path, error))?;
        let lock = match file.try_lock() {
            Ok(()) => Lock::System { _file: file },
            Err(TryLockError::WouldBlock) => return Err(taken(dir, "")),
            Err(TryLockError::Error(error)) if lacks_locks(&error) => {
                let claim = dir.join(format!("{CLAIM}{}.{}", host(), process::id()));
                File::create(&claim).map_err(|error| unwritable(&claim, error))?;
                Lock::Claim(claim)
            }
            Err(TryLockError::Error(error)) => return Err(unwritable(&path, error)),
        };
        // Each writer claims before it looks, so of two at once at least one sees the other.
        for entry in fs::read_dir(dir).map_err(|error| unwritable(dir, error))?.flatten() {
            let (path, name) = (entry.path(), entry.file_name());
            let writer = name.to_str().and_then(|name| name.strip_prefix(CLAIM)?.rsplit_once('.'));
            match writer {
                None => {}
                Some(_) if matches!(&lock, Lock::Claim(own) if *own == path) => {}
                Some((its_host, pid)) if its_host == host() && has_ended(pid) => {
                    _ = fs::remove_file(path);
                }
                Some(_) => {
                    return Err(taken(
                        dir,
                        &format!(" (if it has ended, delete {})", path.display()),
                    ));
                }
            }
        }
        Ok(lock)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Lock::Claim(path) = self {
            _ = fs::remove_file(path);
        }
    }
}

fn taken(dir: &Path, advice: &str) -> Error {
    let dir = dir.display();
    Error::Usage(format!("another sweep is writing {dir}; wait, or give another --out{advice}"))
}

fn lacks_locks(error: &io::Error) -> bool {
    [Errno::NOSYS, Errno::NOLCK, Errno::OPNOTSUPP].map(Some).contains(&Errno::from_io_error(error))
}

fn host() -> String {
    System::host_name().unwrap_or_default().replace('/', "-")
}

fn has_ended(pid: &str) -> bool {
    let pid = pid.parse().ok().filter(|&pid| pid > 0).and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) == Err(Errno::SRCH))
}
