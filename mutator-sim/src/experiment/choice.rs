//! The flags that choose an experiment's programs, and which of its runs to make.

use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;

use crate::error::Error;
use crate::launch::Program;
use crate::store::Point;
use crate::text::assignment::{self, Assignment};

#[derive(Args, Default)]
pub struct Choice {
    /// A build or another executable to run in place of this one. Repeatable; they take turns
    #[arg(long = "program", value_name = "NAME=PATH", value_parser = program)]
    pub programs: Vec<(String, PathBuf)>,
    /// Measure only the file's targets that have this name, or come from a file that has. Repeatable
    #[arg(long = "target", value_name = "NAME")]
    pub targets: Vec<String>,
    /// Leave out the combinations that have all of these values, such as 'ring program=go'. Repeatable
    #[arg(long = "skip", value_name = "VALUES", value_parser = Selector::parse)]
    pub skips: Vec<Selector>,
}

fn program(text: &str) -> Result<(String, PathBuf), String> {
    let (name, path) = text
        .split_once('=')
        .filter(|(name, path)| !name.is_empty() && !path.is_empty())
        .ok_or("expected a name, `=` and a path, such as base=./mutator-sim-old")?;
    Program::check_name(name).map(|()| (name.into(), path.into()))
}

impl Choice {
    /// Gives each program that it names its path, and returns those that are not among them.
    pub fn place(&self, programs: &mut [Program]) -> Result<Vec<Program>, Error> {
        if let Some(name) = self.programs.iter().map(|(name, _)| name).duplicates().next() {
            return Err(Error::Usage(format!("two programs are named `{name}`; rename one")));
        }
        let mut others = Vec::new();
        for (name, path) in self.programs.iter().cloned() {
            match programs.iter_mut().find(|program| program.name == name) {
                Some(program) => program.path = Some(path),
                None => others.push(Program { name, path: Some(path), ..Program::default() }),
            }
        }
        Ok(others)
    }
}

/// A workload, some values, or both: `ring heap=512M program=go`.
#[derive(Clone)]
pub struct Selector {
    pub workload: Option<String>,
    pub values: Vec<Assignment>,
}

impl Selector {
    pub fn parse(text: &str) -> Result<Selector, String> {
        const FORM: &str =
            "expected a workload and NAME=VALUE words, such as: ring heap=512M program='my build'";
        let mut words = shlex::split(text).filter(|words| !words.is_empty()).ok_or(FORM)?;
        let workload = (!words[0].contains('=')).then(|| words.remove(0));
        let values = words.iter().map(|word| assignment::parse(word).map_err(|_| FORM));
        Ok(Selector { workload, values: values.try_collect()? })
    }

    pub fn matches(&self, point: &Point) -> bool {
        self.workload.as_ref().is_none_or(|workload| *workload == point.workload)
            && self.values.iter().all(|value| point.has(value))
    }
}
