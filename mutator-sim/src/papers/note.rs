//! A note: Markdown, in which each block's comment says what belongs between it and its end.

use std::fmt::Display;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Deserialize;

use super::figure::{Across, Figure};
use crate::error::{Error, refuse_file};
use crate::{stage, workloads};

const NOTE: &str = "README.md";
/// At the start of a line, so that a note can show one in an indented example.
const OPEN: &str = "\n<!-- result";
const CLOSE: &str = "-->";
const END: &str = "<!-- end -->";

pub struct Note {
    pub folder: PathBuf,
    /// That of its folder.
    pub name: String,
    pub blocks: Vec<Block>,
    text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Block {
    /// Relative to the note.
    pub experiment: PathBuf,
    #[serde(default)]
    pub figures: Vec<Figure>,
    pub across: Option<Across>,
    /// Show the shapes of the experiment's heaps, in place of figures.
    #[serde(default)]
    pub shapes: bool,
    /// It is for `manycore-sim` to fill. Each program leaves the other's blocks as they are.
    #[serde(default)]
    simulated: bool,
    /// The same for another program, by the name of its executable.
    program: Option<String>,
    #[serde(skip)]
    line: usize,
    /// What is replaced.
    #[serde(skip)]
    filled: Range<usize>,
}

/// What goes into a block.
pub struct Filling {
    pub table: String,
    pub footnote: String,
    pub plots: Vec<Plot>,
}

pub struct Plot {
    pub file: String,
    pub title: String,
    pub svg: String,
}

impl Note {
    /// Those with blocks, in these folders and in the folders directly inside them.
    pub fn find(folders: &[PathBuf]) -> Result<Vec<Note>, Error> {
        let mut notes = Vec::new();
        for folder in folders {
            refuse_file(folder, "name the folder of a note")?;
            let advice = "run this in a checkout of Caroni, or name the folder of a note";
            let refuse =
                |why: String| Error::Usage(format!("{}: {why}; {advice}", folder.display()));
            let inside = fs::read_dir(folder).map_err(|error| refuse(error.to_string()))?;
            let inside = inside.flatten().map(|entry| entry.path()).sorted();
            let places = [folder.clone()].into_iter().chain(inside);
            let mut found: Vec<_> =
                places.filter(|place| place.join(NOTE).is_file()).map(Note::read).try_collect()?;
            let blocks = found.iter().flat_map(|note| &note.blocks);
            let own = blocks
                .filter_map(|it| it.program.clone())
                .find(|it| it == workloads::program_name());
            found.iter_mut().for_each(|note| note.keep_blocks_for(&own));
            found.retain(|note| !note.blocks.is_empty());
            if found.is_empty() {
                let kind = if stage::IS_SIMULATED { " with `simulated = true`" } else { "" };
                return Err(refuse(format!("no {NOTE} there has a `{}` block{kind}", OPEN.trim())));
            }
            notes.extend(found);
        }
        Ok(notes)
    }

    fn read(folder: PathBuf) -> Result<Note, Error> {
        let path = folder.join(NOTE);
        let unreadable = |error| Error::Usage(format!("cannot read {}: {error}", path.display()));
        let text = fs::read_to_string(&path).map_err(unreadable)?;
        let whole = fs::canonicalize(&folder).map_err(unreadable)?;
        let name = whole.file_name().unwrap_or_default().to_string_lossy().into();
        let blocks = text.match_indices(OPEN).map(|(at, _)| Block::parse(&text, at + OPEN.len()));
        let blocks = blocks.try_collect().map_err(|(line, why)| located(&folder, line, why))?;
        Ok(Note { folder, name, blocks, text })
    }

    /// Forgets those that another executable fills.
    fn keep_blocks_for(&mut self, program: &Option<String>) {
        self.blocks.retain(|it| it.simulated == stage::IS_SIMULATED && it.program == *program);
    }

    /// Fills each block, and gives the note's path.
    pub fn rewrite(&self, fillings: Vec<Filling>) -> Result<PathBuf, Error> {
        let write = |name: &str, contents: &str| {
            let path = self.folder.join(name);
            let draft = path.with_extension("draft");
            fs::write(&draft, contents)
                .and_then(|()| fs::rename(&draft, &path))
                .map_err(|error| Error::Usage(format!("cannot write {}: {error}", path.display())))
        };
        // The runs take minutes, in which its author may have written on.
        let mut now = Note::read(self.folder.clone())?;
        now.keep_blocks_for(&self.blocks[0].program);
        let Note { mut text, blocks, .. } = now;
        let experiments =
            |blocks: &[Block]| blocks.iter().map(|it| it.experiment.clone()).collect_vec();
        if experiments(&blocks) != experiments(&self.blocks) {
            return Err(
                self.error(&self.blocks[0], "the blocks changed during the runs; run this again")
            );
        }
        for (block, Filling { table, footnote, plots }) in blocks.iter().zip(fillings).rev() {
            plots.iter().try_for_each(|plot| write(&plot.file, &plot.svg))?;
            let images = plots.iter().map(|plot| format!("![{}](<{}>)\n", plot.title, plot.file));
            let filling = format!("\n\n{table}\n{footnote}\n\n{}\n", String::from_iter(images));
            text.replace_range(block.filled.clone(), &filling);
        }
        write(NOTE, &text).map(|()| self.folder.join(NOTE))
    }

    pub fn error(&self, block: &Block, why: impl Display) -> Error {
        located(&self.folder, block.line, why)
    }
}

fn located(folder: &Path, line: usize, why: impl Display) -> Error {
    Error::Usage(format!("{}, line {line}: {why}", folder.join(NOTE).display()))
}

impl Block {
    /// Reads the one whose settings begin at `start`. An error has its line.
    fn parse(text: &str, start: usize) -> Result<Block, (usize, String)> {
        let line = |at: usize| 1 + text[..at].matches('\n').count();
        let refuse = |why: String| (line(start), why);
        let rest = text[start..].split(OPEN).next().unwrap_or_default();
        let parts = rest.split_once(END).and_then(|(block, _)| block.split_once(CLOSE));
        let (settings, filling) =
            parts.ok_or_else(|| refuse(format!("the block needs `{CLOSE}`, and then `{END}`")))?;
        let block: Block = toml::from_str(settings).map_err(|error| {
            (line(start + error.span().map_or(0, |span| span.start)), error.message().into())
        })?;
        if block.shapes != block.figures.is_empty() || block.shapes && block.across.is_some() {
            return Err(refuse("give either `figures`, or only `shapes = true`".into()));
        }
        let filled = start + settings.len() + CLOSE.len();
        Ok(Block { line: line(start), filled: filled..filled + filling.len(), ..block })
    }

    /// The experiment's name, which begins those of its folders and its plots.
    pub fn stem(&self) -> String {
        self.experiment.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}
