//! What a sweep will run, expanded from its lists and checked before the first run.

use std::collections::HashSet;
use std::{env, iter};

use caroni::HeapError;
use itertools::Itertools;

use super::design::{Design, Grid};
use super::lists::{self, List};
use super::procedure::MAX_RUNS;
use super::{fingerprint, multiples};
use crate::error::Error;
use crate::minheap::PAGE_BYTES;
use crate::request::Request;
use crate::run::{Rehearsal, Venue};
use crate::settings::options::{self, GC_THREADS, HEAP};
use crate::store::{Manifest, Point};
use crate::text::assignment::given;
use crate::text::value::{self, milliseconds, to_object};

pub struct Experiment {
    pub manifest: Manifest,
    /// For each point whose heap is a multiple, the run whose minimum heap that refers to.
    pub baselines: Vec<Option<Request>>,
}

impl Experiment {
    pub fn new(design: &Design, cores: usize, venue: Venue) -> Result<Self, Error> {
        let procedure = &design.procedure;
        let of_grid = |grid: &Grid| {
            grid.alternatives().into_iter().map(|settings| axes(settings, cores)).collect_vec()
        };
        let configs = design.grids.iter().map(of_grid).collect_vec();
        let points = design.grids.iter().zip(&configs).flat_map(|(grid, configs)| {
            configs.iter().map(|axes| lists::count(axes).saturating_mul(lists::count(&grid.params)))
        });
        let points = points.fold(0, usize::saturating_add);
        if points.saturating_mul(procedure.repeat()) > MAX_RUNS {
            return Err(Error::Usage(format!(
                "the experiment has more than {MAX_RUNS} runs; shorten its lists or lower --repeat"
            )));
        }

        let (mut points, mut baselines) = (Vec::new(), Vec::new());
        let (mut rehearsal, mut seen) = (Rehearsal::new(venue), HashSet::new());
        for (grid, configs) in design.grids.iter().zip(&configs) {
            let settings = configs.iter().flat_map(|axes| lists::combinations(axes)).collect_vec();
            for (params, settings) in lists::combinations(&grid.params).cartesian_product(settings)
            {
                let request = Request { workload: grid.workload.name.into(), params, settings };
                let point = point(&request, &mut rehearsal)?;
                // `1,2,$(nproc)` may well name a value twice.
                if seen.insert(point.key()) {
                    baselines
                        .push(point.heap_multiple.map(|_| multiples::baseline(&request, configs)));
                    points.push(point);
                }
            }
        }
        let manifest = Manifest {
            command: command(),
            repeat: procedure.repeat(),
            warmup: procedure.warmup(),
            timeout_ms: milliseconds(procedure.timeout()),
            pin: procedure.pin.clone().map(|cores| cores.0),
            program_crc32: fingerprint::of_program()?,
            inputs_crc32: fingerprint::of_inputs(&design.grids)?,
            points,
        };
        Ok(Experiment { manifest, baselines })
    }
}

/// Puts the collector threads last, from the fewest.
fn axes(settings: Vec<List>, cores: usize) -> Vec<List> {
    let (mut threads, others): (Vec<_>, _) =
        settings.into_iter().partition(|list| list.name == GC_THREADS);
    let default = || List::of_values(GC_THREADS, &default_threads(cores).join(","));
    let mut threads = threads.pop().unwrap_or_else(default);
    threads.values.sort_by_key(|text| value::threads(text).ok());
    [others, vec![threads]].concat()
}

/// The powers of two below the number of cores, and that number; at least 1 and 2.
fn default_threads(cores: usize) -> impl Iterator<Item = usize> {
    let most = cores.max(2);
    iter::successors(Some(1), move |&count| (count < most).then(|| most.min(2 * count)))
}

fn point(request: &Request, rehearsal: &mut Rehearsal) -> Result<Point, Error> {
    let heap_multiple =
        given(&request.settings, HEAP).and_then(options::heap_multiple).transpose()?;
    let plan = match heap_multiple {
        // Any size will do to check the rest.
        Some(_) => request.with(HEAP, "64M").resolve()?,
        None => request.resolve()?,
    };
    let (params, mut config) = (to_object(plan.params.values()), to_object(&plan.config()));
    config.extend(heap_multiple.map(|multiple| (HEAP.into(), format!("{multiple}x").into())));
    if let Err(conflict @ HeapError::Conflict { .. }) = plan.options.validate() {
        let (line, why) = (value::shell_line(&request.arguments()), Error::from(conflict));
        let advice = "give settings that only go together a [[config]] in an experiment file";
        return Err(Error::Usage(format!("in `{line}`, {why}; {advice}")));
    }
    let too_small = plan.options.heap_limit.filter(|&bytes| bytes < PAGE_BYTES);
    rehearsal.check(plan)?;
    if let Some(bytes) = too_small {
        let problem = "is less than one 256 KiB page (a size with no unit is in bytes)";
        return Err(Error::Usage(format!("heap={bytes} {problem}")));
    }
    Ok(Point { workload: request.workload.clone(), params, config, heap_multiple })
}

/// This process's command line without `--out`, with which it would only resume.
fn command() -> String {
    let mut words = vec!["mutator-sim".to_owned()];
    let mut arguments = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = arguments.next() {
        match word.as_str() {
            "--out" => drop(arguments.next()),
            _ if word.starts_with("--out=") => {}
            _ => words.push(word),
        }
    }
    value::shell_line(&words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_double_up_to_the_cores() {
        assert_eq!(default_threads(1).collect_vec(), [1, 2]);
        assert_eq!(default_threads(8).collect_vec(), [1, 2, 4, 8]);
        assert_eq!(default_threads(12).collect_vec(), [1, 2, 4, 8, 12]);
    }
}
