//! The copy that is mutated. It outlives an audit, so that every build is incremental.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::mutant::Mutant;
use crate::sources::{self, Sources};

/// Level 0 would save a few seconds of each build, but models would take twice as long.
/// Dependencies keep the workspace's level, since they are built once.
const PROFILE: [&str; 2] =
    ["profile.dev.debug=false", "profile.dev.package.caroni-loom.opt-level=1"];

pub struct Scratch {
    pub folder: PathBuf,
    _lock: File,
}

pub enum Build {
    /// The program that holds the models.
    Done(PathBuf),
    /// What the compiler said.
    Failed(String),
}

impl Scratch {
    pub fn open(folder: &Path, checkout: &Path) -> Result<Scratch> {
        let shown = folder.display();
        fs::create_dir_all(folder).with_context(|| format!("cannot create {shown}"))?;
        let (folder, checkout) = (folder.canonicalize()?, checkout.canonicalize()?);
        ensure!(
            !folder.starts_with(&checkout) && !checkout.starts_with(&folder),
            "the scratch folder {shown} must lie apart from the checkout"
        );
        let lock = folder.join("audit.lock");
        ensure!(
            lock.exists() || fs::read_dir(&folder)?.next().is_none(),
            "{shown} holds files that are not an audit's; name a new or empty folder"
        );
        let lock = File::create(lock)?;
        lock.try_lock().with_context(|| format!("another audit is using {shown}"))?;
        Ok(Scratch { folder, _lock: lock })
    }

    pub fn build(&self, sources: &Sources, mutant: Option<&Mutant>) -> Result<Build> {
        self.write(sources, mutant)?;
        let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
            .args(["test", "--quiet", "--no-run", "--test=models", "--target-dir=target"])
            .arg("--message-format=json-render-diagnostics")
            .args(PROFILE.iter().flat_map(|setting| ["--config", setting]))
            .env("CARGO_INCREMENTAL", "1")
            // They may deny warnings, and a mutant leaves imports and functions unused.
            .env_remove("RUSTFLAGS")
            .current_dir(&self.folder)
            .output()
            .context("cannot run cargo")?;
        if !output.status.success() {
            return Ok(Build::Failed(String::from_utf8_lossy(&output.stderr).into_owned()));
        }
        let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
        let program = messages
            .map_while(Result::<serde_json::Value, _>::ok)
            .find_map(|message| message["executable"].as_str().map(PathBuf::from));
        Ok(Build::Done(program.context("cargo built no test program")?))
    }

    /// Touches only the files that differ. That also undoes the last mutant, even after a crash.
    fn write(&self, sources: &Sources, mutant: Option<&Mutant>) -> Result<()> {
        for path in sources::paths(&self.folder)? {
            if !sources.contains_key(&path) {
                fs::remove_file(self.folder.join(path))?;
            }
        }
        for (path, text) in sources {
            let mutated = mutant.filter(|it| it.path() == *path).map(|it| it.apply(text));
            let (path, text) = (self.folder.join(path), mutated.as_ref().unwrap_or(text));
            if !fs::read_to_string(&path).is_ok_and(|present| present == *text) {
                fs::create_dir_all(path.parent().expect("it is in the scratch folder"))?;
                fs::write(&path, text)
                    .with_context(|| format!("cannot write {}", path.display()))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_copy_holds_one_mutant_at_a_time_and_no_deleted_file() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = Scratch::open(folder.path(), crate::checkout()).unwrap();
        let [a, b] = ["a.rs", "b.rs"].map(|file| Mutant {
            file: file.into(),
            function: String::new(),
            change: String::new(),
            bytes: 0..3,
            replacement: "new".into(),
        });
        let mut sources = Sources::from([&a, &b].map(|it| (it.path(), "old".into())));
        let texts = || [&a, &b].map(|it| fs::read_to_string(folder.path().join(it.path())).ok());

        scratch.write(&sources, Some(&a)).unwrap();
        scratch.write(&sources, Some(&b)).unwrap();
        assert_eq!(texts(), [Some("old".into()), Some("new".into())]);

        sources.remove(&a.path());
        scratch.write(&sources, None).unwrap();
        assert_eq!(texts(), [None, Some("old".into())]);
    }

    #[test]
    fn a_folder_that_is_busy_foreign_or_in_the_checkout_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (busy, checkout) = (folder.path().join("busy"), crate::checkout());
        let error = |at: &Path, checkout| Scratch::open(at, checkout).err().unwrap().to_string();
        let _first = Scratch::open(&busy, checkout).unwrap();
        assert!(error(&busy, checkout).contains("another audit"));
        assert!(error(folder.path(), checkout).contains("not an audit's"));
        assert!(error(&busy, folder.path()).contains("apart from the checkout"));
    }
}
