//! What all the workloads do alike: compile beforehand, and give each mutator a store.

use std::fs;
use std::path::Path;
use std::time::Instant;

use caroni::Mutator;
use caroni_sim::workload::{Error, Kind, Outcome, Param, Prepared, Setup, Team, Workload};

use super::output::Output;
use super::packages;
use crate::error::{self, Result};
use crate::module::Module;
use crate::runtime::{Program, Store, Tally};

pub const PRINT: Param =
    Param::new("print", "off", Kind::Switch, "Show the program's output on standard error");
pub const COUNT: Param =
    Param::new("count", "off", Kind::Switch, "Count objects and stores, which is slow");

/// A program's own part.
pub trait Job: Send + Sync + 'static {
    /// A second module, which is a part of its host.
    const GLUE: Option<&str> = None;

    /// Links the module as `run` will, and no more.
    fn precompile(&self, store: &mut Store<'_>) -> Result<()>;

    fn run(&self, store: &mut Store<'_>, output: Output) -> Result<Outcome>;
}

struct Runner<J> {
    program: Program,
    job: J,
    /// That of the module, for messages.
    name: String,
    start_ms: f64,
    prints: bool,
    counts: bool,
}

pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path).map_err(|error| {
        Error::Usage(format!("cannot read {}: {error}; check the path", path.display()))
    })
}

/// A file's text, from UTF-8, or from UTF-16 with a byte-order mark.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String, Error> {
    match encoding_rs::UTF_8.decode(bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(Error::Usage(format!("{} is not text in UTF-8; save it as that", path.display()))),
    }
}

pub fn prepare<J: Job>(
    setup: &Setup<'_>,
    name: &str,
    module: impl FnOnce() -> Result<Vec<u8>, Error>,
    job: J,
) -> Prepared {
    let (start, counts) = (Instant::now(), setup.params.switch("count"));
    let modules = [module()?].into_iter().chain(J::GLUE.map(Into::into)).map(Module::new);
    let program = modules.collect::<Result<_>>().and_then(Program::new);
    let mut program = program.map_err(|error| explain(name, error))?.counting(counts);
    if let Some(cache) = packages::cache() {
        program = program.cached_in(cache.join("code"));
    }
    Store::with(&mut setup.heap.attach()?, &program, |store| job.precompile(store))
        .map_err(|error| explain(name, error))?;
    let (start_ms, prints) = (start.elapsed().as_secs_f64() * 1e3, setup.params.switch("print"));
    Ok(Box::new(Runner { program, job, name: name.into(), start_ms, prints, counts }))
}

fn explain(name: &str, error: error::Error) -> Error {
    match error {
        error::Error::OutOfMemory(error) => error.into(),
        other => Error::Usage(format!("{name}: {other}")),
    }
}

impl<J: Job> Workload for Runner<J> {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let mut place = None;
        let outcome = Store::with(m, &self.program, |store| {
            let outcome = self.job.run(store, Output::new(self.prints && team.is_leader()));
            let outcome = outcome.inspect_err(|_| place = store.failed_in())?;
            team.checkpoint(store.mutator());
            Ok(if self.counts { with_tally(outcome, &store.tally) } else { outcome })
        });
        Ok(outcome.map_err(|error| self.explain(error, place))?.with("start_ms", self.start_ms))
    }
}

impl<J> Runner<J> {
    /// Adds where a program has gone wrong, and how to see what it said about that.
    fn explain(&self, error: error::Error, place: Option<String>) -> Error {
        let place = match error {
            error::Error::Trap(_) | error::Error::Exception(_) => place,
            error::Error::Exit(_) => None,
            _ => return explain(&self.name, error),
        };
        let place = place.map(|it| format!(", in {it}")).unwrap_or_default();
        let advice = if self.prints { "" } else { "; print=on shows its output" };
        Error::Usage(format!("{}: {error}{place}{advice}", self.name))
    }
}

fn with_tally(outcome: Outcome, tally: &Tally) -> Outcome {
    let &Tally { structs, arrays, bytes, larger, stores, fresh_stores, slow_stores } = tally;
    let outcome =
        outcome.with("structs", structs).with("arrays", arrays).with("object_bytes", bytes);
    let add =
        |outcome: Outcome, (size, count)| outcome.with(&format!("objects_over_{size}"), count);
    let outcome = Tally::SIZES.into_iter().zip(larger).fold(outcome, add);
    outcome
        .with("stores", stores)
        .with("fresh_stores", fresh_stores)
        .with("slow_stores", slow_stores)
}
