//! What a sweep will run, expanded from its lists and checked before the first run.
//!
//! Flags and a `file` make a `design`, whose `grid`s expand into `points`. A results folder gives
//! its points `again`. Either way they pass the `checks`, and become a manifest.

mod again;
mod built_in;
mod checks;
mod choice;
pub mod cluster;
mod design;
pub mod file;
mod grid;
mod inputs;
mod lists;
mod multiples;
mod points;
mod procedure;

use std::env;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use itertools::Itertools;

pub use self::again::is_folder;
pub use self::checks::check_baseline;
pub use self::choice::Choice;
pub use self::design::Design;
pub use self::inputs::refuse_changes;
pub use self::points::sized;
pub use self::procedure::{Procedure, repeat};
use crate::error::Error;
use crate::host::machine::Machine;
use crate::launch::Program;
use crate::request::PROGRAM;
use crate::run::Venue;
use crate::store::{self, Entrant, Manifest, Point, Target};
use crate::text::value::{self, shell_line};
use crate::workloads;

pub struct Experiment {
    pub manifest: Manifest,
    /// The file that it was written in.
    pub source: Option<PathBuf>,
}

impl Experiment {
    pub fn new(design: &Design, cores: usize, venue: Venue) -> Result<Self, Error> {
        let mut manifest = draft(design, cores)?;
        let named = manifest.points.iter().map(|point| &point.program);
        let named = named
            .chain(manifest.minima.iter().map(|it| &it.program))
            .flatten()
            .unique()
            .collect_vec();
        let used = design.programs.iter().filter(|program| named.contains(&&program.name));
        manifest.programs = used.cloned().map(checks::enter).try_collect()?;
        let has_points = |it: &&Entrant| {
            manifest.points.iter().any(|point| point.program.as_ref() == Some(&it.program.name))
        };
        if let [first, _, ..] = manifest.programs.iter().filter(has_points).collect_vec()[..]
            && manifest.baseline.is_empty()
            && manifest.targets.is_empty()
        {
            manifest.baseline.push((PROGRAM.into(), first.program.name.clone()));
        }
        inputs::note_inputs(&mut manifest)?;
        checks::check(&mut manifest, venue)?;
        inputs::note_this_build(&mut manifest)?;
        Ok(Experiment { manifest, source: design.source.clone() })
    }

    /// That of a file, for a command that runs several.
    pub fn of_file(file: &Path, repeat: Option<usize>) -> Result<Self, Error> {
        let mut design = file::read(file, false)?;
        if design.procedure.pin.is_some() {
            let why =
                "`pin` would hold for the experiments after it; start the command with taskset";
            return Err(Error::Usage(format!("{}: {why}", file.display())));
        }
        design.procedure.repeat = repeat.or(design.procedure.repeat);
        let mut experiment = Experiment::new(&design, Machine::detect().cores, Venue::Here)
            .map_err(|error| Error::Usage(format!("{}: {error}", file.display())))?;
        let Experiment { manifest, .. } = &mut experiment;
        let repeat = format!("--repeat={}", manifest.repeat);
        let typed =
            shell_line(&[workloads::program_name(), "sweep", &file.to_string_lossy(), &repeat]);
        (manifest.command, manifest.typed) = (store::from_folder(&typed), Some(typed));
        Ok(experiment)
    }
}

/// The points of a design. Its programs and inputs need not be there.
pub fn draft(design: &Design, cores: usize) -> Result<Manifest, Error> {
    let mut manifest = Manifest { id: new_id(), ..design.procedure.apply(Procedure::defaults()) };
    (manifest.command, manifest.typed) = store::repeating(command());
    manifest.slurm = design.cluster.entries();
    points::expand(design, cores, &mut manifest)?;
    Ok(manifest)
}

/// The targets of a file that have one of these names, or all, to judge the `stored` points by.
/// The file need not define their programs again.
pub fn targets(file: &Path, names: Vec<String>, stored: &[Point]) -> Result<Vec<Target>, Error> {
    let programs = stored.iter().filter_map(|point| point.program.clone()).unique().collect_vec();
    let mut design = file::read(file, !programs.is_empty())?;
    for name in programs {
        if design.programs.iter().all(|program| program.name != name) {
            design.programs.push(Program { name, ..Program::default() });
        }
    }
    design.choose(Choice { targets: names, ..Choice::default() })?;
    match draft(&design, Machine::detect().cores)?.targets {
        none if none.is_empty() => {
            Err(Error::Usage(format!("{} has no [[target]]", file.display())))
        }
        targets => Ok(targets),
    }
}

/// Of 48 bits, which every reader of JSON keeps whole.
fn new_id() -> u64 {
    RandomState::new().hash_one(()) >> 16
}

/// This process's command line without `--out`, with which it would only resume.
fn command() -> String {
    let mut words = vec![workloads::program_name().to_owned()];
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
