//! What one experiment file can take from another: programs, targets and the procedure.

use std::path::PathBuf;
use std::{fs, mem};

use toml::de::DeTable;

use super::source::{Source, entries, items};
use super::targets::{self, SideRuns};
use super::{FORMAT, INCLUDE, TARGET, programs, read_text};
use crate::error::Error;
use crate::experiment::design::Goal;
use crate::experiment::procedure::Procedure;
use crate::launch::Program;
use crate::request::PROGRAM;

#[derive(Default)]
pub struct Shared {
    pub programs: Vec<Program>,
    pub goals: Vec<Goal>,
    pub sides: Vec<SideRuns>,
    pub procedure: Procedure,
    /// A file counts once, however often it is included.
    seen: Vec<PathBuf>,
}

impl Shared {
    /// What a file includes comes before it, and its own procedure wins.
    pub fn read(&mut self, source: &Source, top: &DeTable) -> Result<(), Error> {
        self.seen.extend(fs::canonicalize(source.path));
        for word in top.get(INCLUDE).map_or(Ok(Vec::new()), |it| source.words(INCLUDE, it))? {
            let path = source.folder().join(&word.text);
            if fs::canonicalize(&path).is_ok_and(|path| self.seen.contains(&path)) {
                continue;
            }
            let text = read_text(&path).map_err(|error| source.error(word.at, error))?;
            let included = Source { path: &path, text: &text, is_open: source.is_open };
            let top = included.top()?;
            refuse_the_rest(&included, &top)?;
            self.read(&included, &top)?;
        }

        let mut procedure = Procedure::default();
        for (key, value) in entries(top) {
            let mut set = |value| source.assign(&key, value, |key, text| procedure.set(key, text));
            match key.text.as_str() {
                PROGRAM if programs::are_defined_by(value) => {
                    items(value)
                        .iter()
                        .try_for_each(|it| programs::add(source, it, &mut self.programs))?;
                }
                TARGET => {
                    for item in items(value) {
                        self.goals.push(targets::read(
                            source,
                            item,
                            self.goals.len(),
                            &mut self.sides,
                        )?);
                    }
                }
                "baseline" => items(value).iter().try_for_each(set)?,
                name if Procedure::KEYS.contains(&name) => set(value)?,
                _ => {}
            }
        }
        self.procedure = procedure.or(mem::take(&mut self.procedure));
        Ok(())
    }
}

fn refuse_the_rest(source: &Source, top: &DeTable) -> Result<(), Error> {
    let mut others = entries(top).filter(|(key, value)| match key.text.as_str() {
        FORMAT | INCLUDE | TARGET => false,
        PROGRAM => !programs::are_defined_by(value),
        name => !Procedure::KEYS.contains(&name),
    });
    others.next().map_or(Ok(()), |(key, _)| {
        let rule = "an included file gives only programs, targets and keys such as `repeat`";
        Err(source.error(key.at, format!("move `{}` to the file that is swept; {rule}", key.text)))
    })
}
