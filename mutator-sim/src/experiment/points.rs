//! Expanding a design's lists into points.

use std::collections::HashMap;
use std::iter;

use caroni::HeapError;
use itertools::Itertools;
use serde_json::json;

use super::choice::Selector;
use super::design::Design;
use super::grid::Grid;
use super::lists::{self, List};
use super::multiples;
use super::procedure::MAX_RUNS;
use crate::error::Error;
use crate::request::{self, MACHINE, PROGRAM, Plan, Request};
use crate::settings::options::{self, GC_THREADS, HEAP};
use crate::stage::{self, Stage};
use crate::store::{Manifest, Minimum, Point};
use crate::text::assignment::{Assignment, given};
use crate::text::value::{self, to_object};
use crate::workloads;

/// Gives the manifest its points, its targets, and the minima to measure.
pub fn expand(design: &Design, cores: usize, manifest: &mut Manifest) -> Result<(), Error> {
    let of_grid = |grid| {
        Grid::alternatives(grid).into_iter().map(|it| axes(design, grid, it, cores)).try_collect()
    };
    let configs: Vec<Vec<Vec<List>>> = design.grids.iter().map(of_grid).try_collect()?;
    let points = design.grids.iter().zip(&configs).flat_map(|(grid, configs)| {
        configs.iter().map(|axes| lists::count(axes).saturating_mul(lists::count(&grid.params)))
    });
    refuse_too_many(points.fold(0, usize::saturating_add), manifest.repeat)?;

    refuse_misspelt_skips(design)?;
    let mut targets = design.goals.iter().map(|goal| goal.target.clone()).collect_vec();
    let mut indices = HashMap::new();
    for (grid, configs) in design.grids.iter().zip(&configs) {
        let settings = configs.iter().flat_map(|axes| lists::combinations(axes)).collect_vec();
        for (params, mut settings) in lists::combinations(&grid.params).cartesian_product(settings)
        {
            let program = settings.extract_if(.., |(key, _)| key == PROGRAM).next().map(|it| it.1);
            let request = Request { workload: grid.workload.clone(), params, settings };
            let point = point(&request, program)?;
            if design.skips.iter().any(|skip| skip.matches(&point)) {
                continue;
            }
            if let Some((goal, side)) = grid.side {
                targets[goal].sides[side].points.push(point.clone());
            }
            // `1,2,$(nproc)` may well name a value twice.
            let index = manifest.points.len();
            if *indices.entry(point.key()).or_insert(index) < index {
                continue;
            }
            if point.heap_multiple.is_some() {
                // The two sides of a target share no grid, so neither's options may count.
                let configs = if grid.side.is_some() { &[][..] } else { configs };
                let program = design.usual_programs(grid).values.into_iter().next();
                add_minimum(
                    &mut manifest.minima,
                    program,
                    multiples::baseline(&request, configs),
                    index,
                );
            }
            manifest.points.push(point);
        }
    }
    let chosen = targets.into_iter().zip(&design.goals).filter(|(_, goal)| goal.is_chosen);
    manifest.targets = chosen.map(|(target, _)| target).collect();
    Ok(())
}

pub fn refuse_too_many(points: usize, repeat: usize) -> Result<(), Error> {
    match points.saturating_mul(repeat) > MAX_RUNS {
        true => Err(Error::Usage(format!(
            "the experiment has more than {MAX_RUNS} runs; shorten its lists or lower --repeat"
        ))),
        false => Ok(()),
    }
}

/// A value that no combination has may be left out all the same, but a name must mean something.
fn refuse_misspelt_skips(design: &Design) -> Result<(), Error> {
    let grids = || design.grids.iter();
    let lists =
        grids().flat_map(|grid| [&grid.params, &grid.settings].into_iter().chain(&grid.configs));
    let declared = workloads::all().flat_map(|workload| workload.params).map(|param| param.name);
    let known = declared.chain(request::setting_names()).chain([PROGRAM]).collect_vec();
    let known = [known, lists.flatten().map(|list| &*list.name).collect()].concat();
    for Selector { workload, values } in &design.skips {
        let is_workload = |name: &&String| {
            grids().any(|it| it.workload == **name) || workloads::find(name).is_ok()
        };
        let mut names =
            values.iter().map(|(name, _)| name).filter(|name| !known.contains(&name.as_str()));
        if let Some(name) = workload.as_ref().filter(|it| !is_workload(it)).or(names.next()) {
            return Err(Error::Usage(format!(
                "--skip names `{name}`, which is no workload, parameter or setting"
            )));
        }
    }
    Ok(())
}

fn add_minimum(minima: &mut Vec<Minimum>, program: Option<String>, request: Request, point: usize) {
    match minima.iter_mut().find(|it| (&it.program, &it.request) == (&program, &request)) {
        Some(minimum) => minimum.points.push(point),
        None => minima.push(Minimum { program, request, points: vec![point] }),
    }
}

/// Puts the programs and then the collector threads last, from the fewest. A program that is told
/// no thread count chooses its own.
fn axes(
    design: &Design,
    grid: &Grid,
    mut settings: Vec<List>,
    cores: usize,
) -> Result<Vec<List>, Error> {
    let mut take = |name| settings.extract_if(.., |list| list.name == name).next();
    let (programs, threads) = (take(PROGRAM), take(GC_THREADS));
    let mut programs =
        programs.or_else(|| (!design.programs.is_empty()).then(|| design.usual_programs(grid)));
    if let Some(List { values, .. }) = &mut programs {
        *values =
            values.iter().flat_map(|name| design.programs_named(name, &grid.workload)).collect();
        check_programs(design, &grid.workload, values)?;
    }
    let cores = if programs.is_none() { cores_of_stages(&settings, cores)? } else { cores };
    let default = || List::of_values(GC_THREADS, &default_threads(cores).join(","));
    let mut threads = threads.or_else(|| programs.is_none().then(default));
    threads.iter_mut().for_each(|list| list.values.sort_by_key(|text| value::threads(text).ok()));
    Ok(settings.into_iter().chain(programs).chain(threads).collect())
}

/// Those of the smallest machine that is to be simulated, if any is.
fn cores_of_stages(settings: &[List], real: usize) -> Result<usize, Error> {
    if !stage::IS_SIMULATED {
        return Ok(real);
    }
    let names = settings.iter().filter(|list| list.name == MACHINE).flat_map(|list| &list.values);
    let names = names.map(|name| Some(name.as_str())).pad_using(1, |_| None);
    names.map(Stage::named).fold_ok(usize::MAX, |least, it| least.min(it.host().machine.cores))
}

fn check_programs(design: &Design, workload: &str, names: &[String]) -> Result<(), Error> {
    if names.is_empty() {
        return Err(Error::Usage(format!("no program has {workload} among its workloads")));
    }
    names.iter().try_for_each(|name| match design.programs.iter().find(|it| it.name == *name) {
        None if design.programs.is_empty() => {
            Err(Error::Usage(format!("there is no program `{name}`; add --program {name}=PATH")))
        }
        None => Err(Error::unknown(PROGRAM, name, design.programs.iter().map(|it| &*it.name))),
        Some(program) if program.runs(workload) => Ok(()),
        Some(_) => Err(Error::Usage(format!("program `{name}` does not have {workload}"))),
    })
}

/// The powers of two below the number of cores, and that number; at least 1 and 2.
fn default_threads(cores: usize) -> impl Iterator<Item = usize> {
    let most = cores.max(2);
    iter::successors(Some(1), move |&count| (count < most).then(|| most.min(2 * count)))
}

fn point(request: &Request, program: Option<String>) -> Result<Point, Error> {
    let heap_multiple =
        given(&request.settings, HEAP).and_then(options::heap_multiple).transpose()?;
    let named = |values: &[Assignment]| {
        let value =
            |(name, text): &Assignment| json!(request::understood(&request.workload, name, text));
        values.iter().map(|it| (it.0.clone(), value(it))).collect()
    };
    let (params, mut config) = match program {
        Some(_) => (named(&request.params), named(&request.settings)),
        None => resolve(request)
            .map(|plan| (to_object(plan.params.values()), to_object(&plan.config())))?,
    };
    config.extend(heap_multiple.map(|multiple| (HEAP.into(), format!("{multiple}x").into())));
    Ok(Point { workload: request.workload.clone(), program, params, config, heap_multiple })
}

/// A multiple of the minimum has no size yet, and any will do to check the rest.
pub fn sized(request: &Request) -> Request {
    match given(&request.settings, HEAP).and_then(options::heap_multiple) {
        Some(_) => request.with(HEAP, "64M"),
        None => request.clone(),
    }
}

pub fn resolve(request: &Request) -> Result<Plan, Error> {
    let plan = sized(request).resolve()?;
    if let Err(conflict @ HeapError::Conflict { .. }) = plan.options.validate() {
        let (line, why) = (value::shell_line(&request.arguments()), Error::from(conflict));
        let advice = "give settings that only go together a [[config]] in an experiment file";
        return Err(Error::Usage(format!("in `{line}`, {why}; {advice}")));
    }
    Ok(plan)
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
