//! All that can be found wrong with an experiment before its first run.

use std::collections::HashMap;

use itertools::Itertools;

use super::points;
use crate::error::Error;
use crate::launch::{self, Program, probe};
use crate::minheap::PAGE_BYTES;
use crate::request::{MUTATORS, Request, SEED};
use crate::run::{self, Rehearsal, Venue};
use crate::settings::options::HEAP;
use crate::store::{Entrant, Manifest};
use crate::text::assignment::{Assignment, words};

/// Finds each program, and asks it what it is.
pub fn enter(mut program: Program) -> Result<Entrant, Error> {
    program.locate()?;
    program.is_caroni = probe::is_caroni(&program);
    Ok(Entrant { build: program.identify()?, program })
}

/// Also notes the checksum that each foreign program must give.
pub fn check(manifest: &mut Manifest, venue: Venue) -> Result<(), Error> {
    if manifest.points.is_empty() {
        return Err(Error::Usage("--skip leaves nothing to run".into()));
    }
    let Manifest { baseline, points, .. } = &*manifest;
    let matching = points.iter().filter(|point| baseline.iter().all(|it| point.has(it))).count();
    let values = points.iter().flat_map(|point| point.spelt()).unique().collect();
    check_baseline(baseline, [matching, points.len()], values)?;
    if let Some(wrapper) = manifest.wrap.first().filter(|_| venue == Venue::Here) {
        launch::locate(wrapper.into()).map_err(|why| Error::Usage(format!("--wrap: {why}")))?;
    }
    let (mut rehearsal, mut answers) = (Rehearsal::new(venue), HashMap::new());
    for (index, point) in manifest.points.iter().enumerate() {
        let Entrant { program, .. } = manifest.entrant(point.program.as_deref());
        let request = points::sized(&manifest.located(point.request()));
        match program.path {
            None => rehearsal.check(points::resolve(&program.completed(&request))?)?,
            Some(_) => probe::check(&program, &request, manifest.timeout())?,
        }
        let heap = point.config.get(HEAP).and_then(|bytes| bytes.as_u64());
        if let Some(bytes) =
            heap.filter(|&it| it < PAGE_BYTES as u64 && point.heap_multiple.is_none())
        {
            let problem = "is less than one 256 KiB page (a size with no unit is in bytes)";
            return Err(Error::Usage(format!("heap={bytes} {problem}")));
        }
        if !program.is_caroni {
            let mut input = program.completed(&request);
            input.settings.retain(|(key, _)| key == MUTATORS || key == SEED);
            let answer = *answers.entry(input).or_insert_with_key(answer);
            manifest.checksums.extend(answer.map(|checksum| (index, checksum)));
        }
    }
    Ok(())
}

fn answer(request: &Request) -> Option<u64> {
    let plan = request.resolve().ok()?;
    plan.stage.perform(|| Ok(run::prepare(&plan)?.workload.expected())).ok()?
}

/// Refuses a baseline that all the combinations have, or none. `values` are all that occur in them.
pub fn check_baseline(
    baseline: &[Assignment],
    [matching, all]: [usize; 2],
    values: Vec<Assignment>,
) -> Result<(), Error> {
    if baseline.is_empty() || (1..all).contains(&matching) {
        return Ok(());
    }
    let problem =
        if matching > 0 { "leaves nothing to compare with it" } else { "is not in the experiment" };
    let counts = values.iter().counts_by(|(key, _)| key);
    let varied = values.iter().filter(|(key, _)| counts[key] > 1).sorted_by_key(|(key, _)| key);
    let remedy = match varied.map(|it| words(None, [it])).join(", ") {
        choices if choices.is_empty() => "give a list of values, or two programs".into(),
        choices => format!("choose from: {choices}"),
    };
    Err(Error::Usage(format!("the baseline `{}` {problem}; {remedy}", words(None, baseline))))
}
