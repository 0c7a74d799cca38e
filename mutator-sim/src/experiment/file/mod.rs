//! An experiment in a TOML file. Each value is checked here, where its line is known.

mod programs;
mod shared;
mod source;
mod targets;
pub mod text;

use std::path::Path;

use itertools::Itertools;
use toml::de::{DeTable, DeValue};

use self::shared::Shared;
use self::source::{Source, Value, Word, entries, items};
use super::cluster::Cluster;
use super::design::Design;
use super::grid::Grid;
use super::lists::List;
use super::procedure::Procedure;
use crate::error::Error;
use crate::request::{self, PROGRAM};
use crate::settings::options::{self, HEAP};
use crate::workloads::{self, Kind};

/// The latest version of the format. A file that gives none is of version 1.
const LATEST_FORMAT: u64 = 1;

const FORMAT: &str = "format";
const WORKLOAD: &str = "workload";
const NAME: &str = "name";
const CONFIG: &str = "config";
const SLURM: &str = "slurm";
const TARGET: &str = "target";
const INCLUDE: &str = "include";

/// `is_open` tells that the command line has brought programs.
pub fn read(path: &Path, is_open: bool) -> Result<Design, Error> {
    let text = read_text(path)?;
    let mut source = Source { path, text: &text, is_open };
    let top = source.top()?;
    let mut shared = Shared::default();
    shared.read(&source, &top)?;
    source.is_open |= shared.programs.iter().any(|program| program.path.is_some());

    let (mut grids, mut tables) = (Vec::new(), Vec::new());
    for item in top.get(WORKLOAD).map_or(&[][..], items) {
        let table = item.get_ref().as_table();
        let names = table.map_or(Ok(item), |table| {
            table.get(NAME).ok_or_else(|| source.missing(NAME, table, item.span().start))
        })?;
        for name in split(source.words(WORKLOAD, names)?) {
            let known = workloads::all().map(|workload| workload.name);
            let grid = Grid::new(&name.text, source.is_open);
            grids.push(grid.map_err(|_| source.unknown(WORKLOAD, &name, known))?);
            tables.push(table);
        }
    }
    for side in &shared.sides {
        grids.push(side.grid(source.is_open)?);
    }
    if grids.is_empty() {
        return Err(source.missing(WORKLOAD, &top, 0));
    }

    let (name, is_open) = (source.stem(), source.is_open);
    let mut design =
        Design { name, source: Some(path.into()), grids, is_open, ..Design::default() };
    for (key, value) in entries(&top) {
        match key.text.as_str() {
            FORMAT | WORKLOAD | CONFIG | TARGET | INCLUDE => {}
            PROGRAM if programs::are_defined_by(value) => {}
            SLURM => source.cluster(&mut design.cluster, &key, value)?,
            name if Procedure::KEYS.contains(&name) => {}
            _ => {
                let others = [FORMAT, WORKLOAD, CONFIG, SLURM, TARGET, INCLUDE];
                source.vary(
                    &mut design.grids,
                    &key,
                    value,
                    &[&others, &Procedure::KEYS[..]].concat(),
                )?;
            }
        }
    }
    // After the top of the file, which a workload's own table and a target's side override.
    let (of_workloads, of_sides) = design.grids.split_at_mut(tables.len());
    for (grid, table) in of_workloads.chunks_mut(1).zip(tables) {
        for (key, value) in table.into_iter().flat_map(entries).filter(|(key, _)| key.text != NAME)
        {
            source.vary(grid, &key, value, &[])?;
        }
    }
    shared.sides.iter().zip(of_sides).try_for_each(|(side, grid)| side.narrow(grid, is_open))?;
    for item in top.get(CONFIG).map_or(&[][..], items) {
        let config = source.config(&design.grids, item)?;
        design.grids.iter_mut().for_each(|grid| grid.configs.push(config.clone()));
    }
    let Shared { programs, goals, procedure, .. } = shared;
    Ok(Design { programs, goals, procedure, ..design })
}

fn read_text(path: &Path) -> Result<String, Error> {
    text::read(path)
        .map_err(|error| Error::Usage(format!("cannot read {}: {error}", path.display())))
}

fn is_setting(name: &str) -> bool {
    name == PROGRAM || request::setting_names().any(|setting| setting == name)
}

impl<'a> Source<'a> {
    fn top(&self) -> Result<DeTable<'a>, Error> {
        let top = self.parse()?;
        // First, since a later format may differ in any other way.
        top.get(FORMAT).map_or(Ok(()), |format| self.check_format(format))?;
        Ok(top)
    }

    fn check_format(&self, value: &Value) -> Result<(), Error> {
        let why = match self.words(FORMAT, value)?.iter().map(|word| &word.text).join(",").parse() {
            Ok(1..=LATEST_FORMAT) => return Ok(()),
            Ok(later @ 1..) => format!(
                "this is format {later}, and this build reads up to {LATEST_FORMAT}; use a newer Caroni"
            ),
            _ => format!("{FORMAT} is the file's version; write: {FORMAT} = {LATEST_FORMAT}"),
        };
        Err(self.error(value.span().start, why))
    }

    /// Refuses a table that lacks the `key` which names its workload.
    fn missing(&self, key: &str, table: &DeTable, at: usize) -> Error {
        let is_near = |typed: &Word| strsim::osa_distance(&typed.text.to_lowercase(), key) <= 1;
        match entries(table)
            .map(|(typed, _)| typed)
            .find(|typed| typed.text != key && is_near(typed))
        {
            Some(misspelt) => self.unknown("key", &misspelt, [key]),
            None => self.error(at, format!(r#"this names no workload; add: {key} = "splay""#)),
        }
    }

    /// Gives a setting to every grid, or a parameter to each that has it. The `others` are the
    /// remaining keys that may stand here.
    fn vary(
        &self,
        grids: &mut [Grid],
        key: &Word,
        value: &Value,
        others: &[&str],
    ) -> Result<(), Error> {
        let name = key.text.as_str();
        if grids.iter().any(|grid| grid.param(name).is_some()) {
            for grid in grids {
                if let Some(param) = grid.param(name) {
                    grid.set_param(self.param(name, &param.kind, value)?);
                }
            }
        } else if !is_setting(name) && grids.iter().any(|grid| grid.definition.is_none()) {
            let list = self.list(name, split(self.words(name, value)?), |_| Ok(()))?;
            let undefined = grids.iter_mut().filter(|grid| grid.definition.is_none());
            undefined.for_each(|grid| grid.set_param(list.clone()));
        } else if self.takes_setting(name) {
            let list = self.setting(name, value)?;
            grids.iter_mut().for_each(|grid| grid.set(list.clone()));
        } else {
            let params = grids.iter().flat_map(|grid| grid.declared()).map(|param| param.name);
            let valid = params.chain(request::setting_names());
            return Err(self.misplaced(key, &[&Vec::from_iter(valid), others].concat()));
        }
        Ok(())
    }

    fn config(&self, grids: &[Grid], item: &Value) -> Result<Vec<List>, Error> {
        let Some(table) = item.get_ref().as_table() else {
            return Err(self.error(item.span().start, "write each config as a [[config]] table"));
        };
        let list = |(key, value): (Word, &Value)| match key.text.as_str() {
            name if is_setting(name) => self.setting(name, value),
            name if grids.iter().any(|grid| grid.param(name).is_some()) => {
                Err(self.error(key.at, format!("move the parameter `{name}` to its [[workload]]")))
            }
            name if self.takes_setting(name) => self.setting(name, value),
            _ => Err(self.misplaced(&key, &Vec::from_iter(request::setting_names()))),
        };
        entries(table).map(list).collect()
    }

    /// Another program may have an option that this build lacks, and will say if it has not.
    fn takes_setting(&self, name: &str) -> bool {
        is_setting(name) || self.is_open && !Procedure::KEYS.contains(&name) && name != FORMAT
    }

    fn setting(&self, name: &str, value: &Value) -> Result<List, Error> {
        let words = self.words(name, value)?;
        // A program's name may have commas.
        let words = if name == PROGRAM { words } else { split(words) };
        self.list(name, words, |text| check_setting(name, text))
    }

    fn param(&self, name: &str, kind: &Kind, value: &Value) -> Result<List, Error> {
        let mut words = self.words(name, value)?;
        if let Kind::File = kind {
            let folder = self.folder();
            words.iter_mut().for_each(|w| w.text = folder.join(&w.text).to_string_lossy().into());
        } else {
            words = split(words);
        }
        self.list(name, words, |text| {
            kind.parse(text).map(drop).map_err(|why| Error::invalid(name, text, &why))
        })
    }

    fn list(
        &self,
        name: &str,
        words: Vec<Word>,
        check: impl Fn(&str) -> Result<(), Error>,
    ) -> Result<List, Error> {
        for word in words.iter().filter(|_| !self.is_open) {
            check(&word.text).map_err(|why| self.error(word.at, why))?;
        }
        Ok(List { name: name.into(), values: words.into_iter().map(|word| word.text).collect() })
    }

    fn cluster(&self, cluster: &mut Cluster, key: &Word, value: &Value) -> Result<(), Error> {
        let DeValue::Table(table) = value.get_ref() else {
            return Err(self.error(key.at, "write [slurm] as a table, and submit with --slurm"));
        };
        for (key, value) in entries(table) {
            match key.text.as_str() {
                "sbatch" => items(value).iter().try_for_each(|option| {
                    self.assign(&key, option, |key, text| cluster.set(key, text))
                })?,
                name if Cluster::KEYS.contains(&name) => {
                    self.assign(&key, value, |key, text| cluster.set(key, text))?;
                }
                _ => return Err(self.misplaced(&key, &Cluster::KEYS)),
            }
        }
        Ok(())
    }

    /// A line that is added at the end of a file falls into its last table.
    fn misplaced(&self, key: &Word, valid: &[&str]) -> Error {
        let mut top = request::setting_names().chain(Procedure::KEYS).chain([FORMAT]);
        match top.any(|name| name == key.text) {
            true => self.error(key.at, format!("move `{}` above the first [table]", key.text)),
            false => self.unknown("key", key, valid.iter().copied()),
        }
    }
}

fn check_setting(name: &str, text: &str) -> Result<(), Error> {
    match options::heap_multiple(text).filter(|_| name == HEAP) {
        Some(multiple) => multiple.map(drop),
        None if name == PROGRAM => Ok(()),
        None => request::parse_setting(name, text).map(drop),
    }
}

/// `"1,2,4"` is a list here too, as on the command line.
fn split(words: Vec<Word>) -> Vec<Word> {
    let parts = words.iter().flat_map(|Word { text, at }| {
        text.split(',').map(|part| Word { text: part.trim().into(), at: *at })
    });
    parts.collect()
}
