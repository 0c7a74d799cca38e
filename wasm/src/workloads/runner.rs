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
    let prints = setup.params.switch("print");
    let refuse = |error| explain(error, name, None, prints);
    let modules = [module()?].into_iter().chain(J::GLUE.map(Into::into)).map(Module::new);
    let program = modules.collect::<Result<_>>().and_then(Program::new);
    let mut program = program.map_err(refuse)?.counting(counts);
    if let Some(cache) = packages::cache() {
        program = program.cached_in(cache.join("code"));
    }
    Store::with(&mut setup.heap.attach()?, &program, |store| job.precompile(store))
        .map_err(refuse)?;
    let start_ms = start.elapsed().as_secs_f64() * 1e3;
    Ok(Box::new(Runner { program, job, name: name.into(), start_ms, prints, counts }))
}

/// If the program itself has gone wrong, adds the `place` and how to see what it said about that.
fn explain(error: error::Error, name: &str, place: Option<String>, prints: bool) -> Error {
    use error::Error::{Exception, Exit, OutOfMemory, Trap};
    let advice = if prints { "" } else { "; print=on shows its output" };
    Error::Usage(match (error, place) {
        (OutOfMemory(error), _) => return error.into(),
        (error @ (Trap(_) | Exception(_)), Some(place)) => {
            format!("{name}: {error}, in {place}{advice}")
        }
        (error @ (Trap(_) | Exception(_) | Exit(_)), _) => format!("{name}: {error}{advice}"),
        (error, _) => format!("{name}: {error}"),
    })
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
        let outcome = outcome.map_err(|error| explain(error, &self.name, place, self.prints))?;
        Ok(outcome.with("start_ms", self.start_ms))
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
