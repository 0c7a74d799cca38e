//! The `papers` command: notes whose tables and plots are made from stored runs, never by hand.
//!
//! A `note` has blocks that each name an experiment. All are checked first. Then each experiment is
//! swept, its rows are sorted into `cases`, and its block is filled with a `table` and `plot`s, or
//! with the `shapes` of its heaps.

mod cases;
mod figure;
mod heaps;
mod note;
mod plot;
mod shapes;
mod table;

use std::path::{Path, PathBuf};

use clap::Args;

use self::cases::Case;
use self::note::{Block, Filling, Note};
use crate::analysis::Analysis;
use crate::error::Error;
use crate::experiment::{self, Experiment};
use crate::report;
use crate::store;
use crate::sweep::{self, Destination};

#[derive(Args)]
pub struct Papers {
    /// The folder of a note, or a folder of such folders
    #[arg(value_name = "DIR", default_value = "papers")]
    folders: Vec<PathBuf>,
    /// Runs of each combination [default: what each experiment says]
    #[arg(long, value_name = "N", value_parser = experiment::repeat)]
    repeat: Option<usize>,
    /// Where the runs are stored
    #[arg(long, value_name = "DIR", default_value = "results/papers")]
    out: PathBuf,
    /// Run nothing: rewrite the notes from the runs that were stored last
    #[arg(long, conflicts_with_all = ["repeat", "check"])]
    stored: bool,
    /// Check the notes and their experiments, count the runs, and stop
    #[arg(long)]
    check: bool,
}

impl Papers {
    /// Running out of memory or time is a result here. Only a crash or a wrong answer is an error.
    pub fn run(&self, print: fn(&str) -> Result<(), Error>) -> Result<(), Error> {
        let notes = Note::find(&self.folders)?;
        let plans = notes.iter().map(|note| self.plan(note)).collect::<Result<Vec<_>, _>>()?;
        if self.check {
            let lines = notes.iter().zip(&plans).flat_map(|(note, plans)| {
                let blocks = note.blocks.iter().zip(plans);
                blocks.map(|(block, planned)| announcement(note, block, planned.as_ref()))
            });
            return print(&String::from_iter(lines));
        }
        sweep::hint_at_resuming(&self.out);
        let (mut runs, mut bugs) = (0, 0);
        for (note, plans) in notes.iter().zip(plans) {
            let mut fillings = Vec::new();
            for (block, planned) in note.blocks.iter().zip(plans) {
                print(&announcement(note, block, planned.as_ref()))?;
                let folder = self.measure(note, block, planned.as_ref())?;
                if block.shapes {
                    fillings.push(shapes::fill(block, &folder)?);
                    continue;
                }
                let stored = store::load(&folder)?;
                report::finish(&stored, &folder, report::Form::Text)?;
                bugs += stored.failures().filter(|failure| failure.kind.is_bug()).count();
                runs += stored.runs.len();
                let filling = fill(block, &Analysis::of(&stored));
                fillings.push(filling.map_err(|why| note.error(block, why))?);
            }
            print(&format!("Wrote {}\n", note.rewrite(fillings)?.display()))?;
        }
        match bugs {
            0 => Ok(()),
            failed => Err(Error::Runs { failed, runs, status: Error::WRONG_STATUS }),
        }
    }

    /// The experiment of each block, unless nothing is to run.
    fn plan(&self, note: &Note) -> Result<Vec<Option<Experiment>>, Error> {
        if self.stored {
            return Ok(note.blocks.iter().map(|_| None).collect());
        }
        heaps::make_missing(&note.folder)?;
        let read =
            |block: &Block| Experiment::of_file(&note.folder.join(&block.experiment), self.repeat);
        note.blocks.iter().map(|block| read(block).map(Some)).collect()
    }

    /// Gives the folder that has the block's runs.
    fn measure(
        &self,
        note: &Note,
        block: &Block,
        planned: Option<&Experiment>,
    ) -> Result<PathBuf, Error> {
        let destination = Destination { parent: &self.out.join(&note.name), name: &block.stem() };
        let Some(experiment) = planned else {
            let why = format!("{} has no runs of it; leave out --stored", self.out.display());
            return Some(destination.last())
                .filter(|last| Path::is_dir(last))
                .ok_or_else(|| note.error(block, why));
        };
        let folder = destination.choose(&experiment.manifest, true, true)?;
        sweep::complete(experiment, &folder)?;
        if block.shapes {
            shapes::measure(&experiment.manifest, &folder)?;
        }
        Ok(folder)
    }
}

/// A line with the number of the block's runs, if it has any to make.
fn announcement(note: &Note, block: &Block, planned: Option<&Experiment>) -> String {
    let line = |Experiment { manifest, .. }: &Experiment| {
        let file = note.folder.join(&block.experiment);
        format!("{}: {} runs\n", file.display(), manifest.points.len() * manifest.repeat)
    };
    planned.filter(|_| !block.shapes).map(line).unwrap_or_default()
}

fn fill(block: &Block, analysis: &Analysis) -> Result<Filling, String> {
    let cases = Case::all(analysis);
    let compared = block.figures.iter().filter(|figure| figure.compare);
    let plots = compared.map(|figure| plot::draw(block, figure, &cases));
    Ok(Filling {
        table: table::results(&block.figures, &cases)?,
        plots: plots.collect::<Result<_, _>>()?,
        footnote: table::footnote(analysis),
    })
}
