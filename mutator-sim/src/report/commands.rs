//! The `report` and `compare` commands.

use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;

use super::{Form, changes};
use crate::analysis::{Analysis, Comparison};
use crate::error::Error;
use crate::experiment;
use crate::store;
use crate::text::assignment::{self, Assignment};

#[derive(Args)]
pub struct Report {
    /// A sweep's folder
    dir: PathBuf,
    /// What the others are divided by, such as program=base. Repeatable [default: the sweep's]
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment::parse)]
    baseline: Vec<Assignment>,
    /// Judge the runs by the targets of this experiment file [default: the sweep's]
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Only those of its targets that have this name, or come from a file that has. Repeatable
    #[arg(long, value_name = "NAME", requires = "targets")]
    target: Vec<String>,
    /// Print the tables as Markdown
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
pub struct Compare {
    /// The folder of the sweep before the change
    a: PathBuf,
    /// The folder of the sweep after it
    b: PathBuf,
    /// Print one JSON object, with the unchanged figures too
    #[arg(long)]
    json: bool,
}

impl Report {
    pub fn run(&self) -> Result<String, Error> {
        store::merge(&self.dir)?;
        let mut stored = store::load(&self.dir)?;
        if let Some(file) = &self.targets {
            stored.targets = experiment::targets(file, self.target.clone(), &stored.points)?;
        }
        if !self.baseline.is_empty() {
            stored.baseline = self.baseline.clone();
            check_baseline(&Analysis::of(&stored))?;
        }
        super::finish(&stored, &self.dir, Form::of(self.json, self.markdown))
    }
}

fn check_baseline(analysis: &Analysis) -> Result<(), Error> {
    let matching = analysis.rows.iter().filter(|row| analysis.is_baseline(row)).count();
    let values = analysis.rows.iter().flat_map(|row| &row.given).unique().cloned().collect();
    experiment::check_baseline(analysis.baseline, [matching, analysis.rows.len()], values)
}

impl Compare {
    pub fn run(&self) -> Result<String, Error> {
        let stored = [store::load(&self.a)?, store::load(&self.b)?];
        let sides = stored.each_ref().map(Analysis::of);
        let comparison = Comparison::of(sides.each_ref());
        if comparison.pairs.is_empty() {
            return Err(Error::Usage(format!(
                "{} and {} have no point in common; sweep the same workload and parameters in both",
                self.a.display(),
                self.b.display()
            )));
        }
        Ok(match self.json {
            true => changes::json(sides.each_ref(), &comparison),
            false => changes::text([&self.a, &self.b], sides.each_ref(), &comparison),
        })
    }
}
