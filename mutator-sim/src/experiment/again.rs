//! The experiment that a results folder holds, wherever that has been copied.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::json;

use super::choice::Choice;
use super::procedure::Procedure;
use super::{Experiment, checks, inputs, points};
use crate::error::Error;
use crate::launch::Program;
use crate::request::flags::Shared;
use crate::run::Venue;
use crate::settings::options::HEAP;
use crate::store::{self, Entrant, MANIFEST, Manifest, Minimum, Point, SOURCE};
use crate::workloads;

/// Whether the word in the place of a workload names a folder. A workload of that name wins.
pub fn is_folder(word: &str) -> bool {
    Path::new(word).is_dir() && workloads::find(word).is_err()
}

impl Experiment {
    /// The flags may change how its points are run, and say where its programs and inputs lie now.
    pub fn of_folder(
        dir: &Path,
        flags: &Shared,
        choice: &Choice,
        procedure: &Procedure,
        venue: Venue,
    ) -> Result<Self, Error> {
        let stored = Manifest::read(dir)?.ok_or_else(|| {
            Error::Usage(format!(
                "{} has no {MANIFEST}; name a folder that `sweep` wrote",
                dir.display()
            ))
        })?;
        let offered = offered_inputs(&stored, flags, choice)?;
        let typed = stored.typed.clone().unwrap_or_else(|| stored.command.clone());
        let mut manifest = Manifest {
            command: store::from_folder(&typed),
            typed: Some(typed),
            id: super::new_id(),
            ..procedure.apply(stored)
        };
        points::refuse_too_many(manifest.points.len(), manifest.repeat)?;
        inputs::find_again(&mut manifest, dir, &offered)?;
        inputs::note_this_build(&mut manifest)?;
        find_programs(&mut manifest, dir, choice)?;

        // This build may have options that the one which made the folder had not.
        for index in 0..manifest.points.len() {
            manifest.points[index] = completed(&manifest, manifest.points[index].clone())?;
        }
        add_minima(&mut manifest);
        checks::check(&mut manifest, venue)?;
        Ok(Experiment { manifest, source: Some(dir.join(SOURCE)) })
    }
}

fn offered_inputs(
    stored: &Manifest,
    flags: &Shared,
    choice: &Choice,
) -> Result<Vec<PathBuf>, Error> {
    let is_input = |name: &String| {
        let values = stored.points.iter().filter_map(|point| point.params.get(name)?.as_str());
        values.into_iter().any(|text| stored.inputs_crc32.contains_key(text))
    };
    let (files, others): (Vec<_>, Vec<_>) =
        flags.params.iter().cloned().partition(|(name, _)| is_input(name));
    let mut names = others.into_iter().chain(flags.settings()).map(|(name, _)| name).collect_vec();
    names.extend((!choice.skips.is_empty()).then(|| "--skip".into()));
    names.extend((!choice.targets.is_empty()).then(|| "--target".into()));
    match names.first() {
        Some(name) => Err(Error::Usage(format!(
            "a folder's experiment is repeated as it is, so leave out {name}; to change it, sweep its {SOURCE} or its command"
        ))),
        None => Ok(files
            .iter()
            .flat_map(|(_, text)| [text.as_str()].into_iter().chain(text.split(',')))
            .map_into()
            .collect()),
    }
}

/// Each is where a flag says, where it was, or in the folder under its file's name or its own.
fn find_programs(manifest: &mut Manifest, dir: &Path, choice: &Choice) -> Result<(), Error> {
    let mut programs = manifest.programs.iter().map(|it| it.program.clone()).collect_vec();
    for (program, Entrant { build, .. }) in programs.iter_mut().zip(&manifest.programs) {
        let places = [program.dir.clone(), dir.into(), dir.join(".."), ".".into()];
        if let Some(found) = places.iter().find_map(|place| program.moved_to(place)) {
            *program = found;
        }
        if let Some(gone) = program.path.clone().filter(|path| !path.exists()) {
            // Two builds often have one file name, so only the checksum tells which this is.
            let names = [gone.file_name().unwrap_or_default(), program.name.as_ref()];
            let moved = names.map(|it| Program { path: Some(dir.join(it)), ..program.clone() });
            if let Some(found) =
                moved.into_iter().find(|it| it.sha256().is_ok_and(|sum| sum == build.sha256))
            {
                *program = found;
            }
        }
    }
    if let Some(other) = choice.place(&mut programs)?.first() {
        return Err(match &programs[..] {
            [] => Error::Usage(
                "the folder's experiment has no programs; sweep it with the build itself".into(),
            ),
            _ => Error::unknown("program", &other.name, programs.iter().map(|it| &*it.name)),
        });
    }
    for (entrant, program) in manifest.programs.iter_mut().zip(programs) {
        let name = program.name.clone();
        let found = checks::enter(program).map_err(|error| {
            Error::Usage(format!(
                "{error}; put it in the folder, or give it with --program NAME=PATH"
            ))
        })?;
        if found.build.sha256 != entrant.build.sha256 {
            let _ =
                writeln!(io::stderr(), "`{name}` is not the build that made {}.", dir.display());
        }
        *entrant = found;
    }
    Ok(())
}

fn completed(manifest: &Manifest, mut point: Point) -> Result<Point, Error> {
    if point.program.is_none() {
        let plan = points::resolve(&manifest.located(point.request()))?;
        for (stored, resolved) in
            [(&mut point.params, plan.params.values()), (&mut point.config, &plan.config())]
        {
            resolved
                .iter()
                .for_each(|(name, value)| _ = stored.entry(*name).or_insert(json!(value)));
        }
    }
    Ok(point)
}

/// The first release did not store whose minimum it had yet to measure. For all points of an input,
/// that of the first will do.
fn add_minima(manifest: &mut Manifest) {
    if !manifest.minima.is_empty() {
        return;
    }
    let multiples = manifest.points.iter().positions(|point| point.heap_multiple.is_some());
    let inputs = multiples
        .into_group_map_by(|&it| (&manifest.points[it].workload, &manifest.points[it].params));
    let minimum = |points: Vec<usize>| {
        let mut request = manifest.points[points[0]].request();
        request.settings.retain(|(key, _)| key != HEAP);
        Minimum { program: None, request, points }
    };
    manifest.minima = inputs.into_values().sorted().map(minimum).collect();
}
