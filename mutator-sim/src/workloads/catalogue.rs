//! The workloads that this program has: the built-in ones, and those that its `main` has added.

use std::env;
use std::sync::OnceLock;

use itertools::Itertools;

use super::{ALL, Definition};
use crate::error::Error;
use crate::stage;

struct Additions {
    workloads: &'static [Definition],
    program: String,
}

/// Set once, before the command line is read.
static ADDED: OnceLock<Additions> = OnceLock::new();

pub fn add(workloads: &'static [Definition]) -> Result<(), Error> {
    let file = env::current_exe().ok().and_then(|path| Some(path.file_name()?.to_str()?.into()));
    let additions = Additions { workloads, program: file.unwrap_or_else(|| stage::PROGRAM.into()) };
    ADDED.set(additions).map_err(|_| Error::Usage("`main_with` is called twice".into()))?;

    // A dot, a slash or a comma would make it a file or a list on the command line.
    let is_word = |name: &str| {
        name.starts_with(char::is_alphanumeric)
            && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    let params = workloads.iter().flat_map(|workload| workload.params).map(|param| param.name);
    let names = || all().map(|workload| workload.name);
    if let Some(name) = names().chain(params).find(|name| !is_word(name)) {
        return Err(Error::Usage(format!("rename `{name}`: use letters, digits and hyphens")));
    }
    match names().duplicates().next() {
        Some(name) => Err(Error::Usage(format!("two workloads are named `{name}`; rename yours"))),
        None => Ok(()),
    }
}

/// What to type to run this program.
pub fn program_name() -> &'static str {
    ADDED.get().map_or(stage::PROGRAM, |added| &added.program)
}

/// In the order of `list`.
pub fn all() -> impl Iterator<Item = &'static Definition> + Clone {
    ADDED.get().map_or(&[][..], |added| added.workloads).iter().chain(ALL).chain(stage::WORKLOADS)
}

/// Whether every program has it.
pub fn is_built_in(name: &str) -> bool {
    ALL.iter().any(|workload| workload.name == name)
}

pub fn find(name: &str) -> Result<&'static Definition, Error> {
    let workload = all().find(|workload| workload.name == name);
    workload.ok_or_else(|| Error::unknown("workload", name, all().map(|known| known.name)))
}
