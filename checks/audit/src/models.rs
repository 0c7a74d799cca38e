//! Running the models. Each has a process of its own, so a crash or an abort has a name.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};
use wait_timeout::ChildExt;

use crate::mutant::Mutant;
use crate::scratch::{Build, Scratch};
use crate::sources::{Sources, read_file};

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Caught(String),
    /// No model failed, and this one did not end.
    TimedOut(String),
    Survived,
    /// What the compiler said.
    Unbuilt(String),
}

#[derive(Deserialize, Serialize)]
struct Model {
    name: String,
    /// What it takes to pass with no mutant.
    time: Duration,
}

pub struct Suite<'a> {
    scratch: &'a Scratch,
    sources: &'a Sources,
    limit: Duration,
    models: Vec<Model>,
}

impl<'a> Suite<'a> {
    /// Sees every model, or `only` those with some words in their names, pass on the sources as they are, unless an earlier audit has.
    pub fn check(
        scratch: &'a Scratch,
        sources: &'a Sources,
        limit: Duration,
        only: Option<&[&str]>,
    ) -> Result<Self> {
        let mut suite = Suite { scratch, sources, limit, models: Vec::new() };
        let record = scratch.folder.join("passed.json");
        let inputs = (sources, only, std::env::var_os("LOOM_MAX_PREEMPTIONS"));
        let digest = BuildHasherDefault::<DefaultHasher>::new().hash_one(inputs);
        let earlier = fs::read(&record).ok().and_then(|json| serde_json::from_slice(&json).ok());
        suite.models = match earlier {
            Some::<(u64, _)>((same, models)) if same == digest => models,
            _ => suite.time_models(only)?,
        };
        fs::write(record, serde_json::to_vec(&(digest, &suite.models))?)?;
        Ok(suite)
    }

    fn time_models(&self, only: Option<&[&str]>) -> Result<Vec<Model>> {
        eprintln!("Checking that the models pass with no mutant");
        let program = match self.scratch.build(self.sources, None)? {
            Build::Done(program) => program,
            Build::Failed(errors) => bail!("the models do not build with no mutant:\n{errors}"),
        };
        let list = Command::new(&program).args(["--list", "--format=terse"]).output()?.stdout;
        let mut models = Vec::new();
        let names = str::from_utf8(&list)?.lines().filter_map(|it| it.strip_suffix(": test"));
        for name in
            names.filter(|name| only.is_none_or(|only| only.iter().any(|word| name.contains(word))))
        {
            let start = Instant::now();
            match run(&program, name, self.limit, &self.log())? {
                Some(true) => models.push(Model { name: name.into(), time: start.elapsed() }),
                Some(false) => bail!("{name} fails with no mutant:\n{}", read_file(&self.log())?),
                None => bail!("{name} times out with no mutant; raise --timeout"),
            }
        }
        ensure!(!models.is_empty(), "there are no models");
        Ok(models)
    }

    /// `catchers` are models that are likely to fail, the likeliest first.
    pub fn try_mutant(&self, mutant: &Mutant, catchers: &[&str]) -> Result<Verdict> {
        match self.scratch.build(self.sources, Some(mutant))? {
            Build::Failed(errors) => Ok(Verdict::Unbuilt(errors)),
            Build::Done(program) => {
                let text = &self.sources[&mutant.path()];
                let models = likeliest_first(&self.models, catchers, &mutant.file, text);
                first_failure(&models, |name| run(&program, name, self.limit, &self.log()))
            }
        }
    }

    fn log(&self) -> PathBuf {
        self.scratch.folder.join("model.log")
    }
}

/// After the catchers come the models that the file is named after or names, then the others.
/// Among equals, the quickest is first.
fn likeliest_first<'a>(
    models: &'a [Model],
    catchers: &[&str],
    file: &str,
    text: &str,
) -> Vec<&'a str> {
    let mut models: Vec<_> = models.iter().collect();
    models.sort_by_key(|Model { name, time }| {
        let module = name.split("::").next().unwrap_or(name);
        let related = file.split(['/', '.']).any(|part| part == module)
            || text.contains(&format!("tests/{module}.rs"));
        (catchers.iter().position(|it| it == name).unwrap_or(usize::MAX), !related, *time)
    });
    models.iter().map(|model| model.name.as_str()).collect()
}

fn first_failure(
    models: &[&str],
    mut passes: impl FnMut(&str) -> Result<Option<bool>>,
) -> Result<Verdict> {
    let mut verdict = Verdict::Survived;
    for &name in models {
        match passes(name)? {
            Some(false) => return Ok(Verdict::Caught(name.into())),
            None if verdict == Verdict::Survived => verdict = Verdict::TimedOut(name.into()),
            _ => {}
        }
    }
    Ok(verdict)
}

/// Whether the model passes, or `None` if it runs out of time.
fn run(program: &Path, model: &str, limit: Duration, log: &Path) -> Result<Option<bool>> {
    let log = File::create(log)?;
    let mut child = Command::new(program)
        .args(["--exact", model])
        .env("RUST_BACKTRACE", "0")
        .env("CARONI_FULL_BOUNDS", "1")
        .stdout(log.try_clone()?)
        .stderr(log)
        .spawn()?;
    let status = child.wait_timeout(limit)?;
    if status.is_none() {
        child.kill()?;
        child.wait()?;
    }
    Ok(status.map(|status| status.success()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_catcher_runs_first_then_related_models_then_the_quickest() {
        let models = [("a::x", 2), ("b::x", 1), ("weak::x", 4), ("named::x", 3), ("last::x", 9)]
            .map(|(name, time)| Model { name: name.into(), time: Duration::from_secs(time) });
        assert_eq!(
            likeliest_first(&models, &["gone::x", "last::x"], "mark/weak.rs", "tests/named.rs"),
            ["last::x", "named::x", "weak::x", "b::x", "a::x"]
        );
    }

    #[test]
    fn only_a_failure_is_a_catch_and_it_ends_the_search() {
        let verdict = |models: &[&str]| {
            first_failure(models, |name| match name {
                "passes" => Ok(Some(true)),
                "fails" => Ok(Some(false)),
                "hangs" => Ok(None),
                _ => bail!("{name} was run"),
            })
            .unwrap()
        };
        assert_eq!(verdict(&["passes"]), Verdict::Survived);
        assert_eq!(verdict(&["hangs", "passes"]), Verdict::TimedOut("hangs".into()));
        assert_eq!(verdict(&["hangs", "fails", "later"]), Verdict::Caught("fails".into()));
    }
}
