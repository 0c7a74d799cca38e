//! What an experiment compares, and so which rows share a plot and which colour each has.
//!
//! A row's *variant* is its program, its values of the baseline's keys, and those of any other
//! varied setting that does not merely size the run. The rest of its name is its *case*. A plot
//! shows one case with a line for each variant. Where nothing is compared, every row is a variant.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use itertools::Itertools;

use super::chart::MAX_LINES;
use super::labels::Labels;
use crate::analysis::ratios::Versus;
use crate::analysis::{Row, grouped};
use crate::request::{MUTATORS, SEED};
use crate::settings::options::{GC_THREADS, HEAP};
use crate::text::assignment::{Assignment, given};

const SIZING: [&str; 4] = [HEAP, GC_THREADS, MUTATORS, SEED];

pub struct Variants<'a> {
    rows: &'a [Row<'a>],
    compared: HashSet<&'a str>,
}

/// The rows of one plot.
pub struct Panel<'a> {
    pub labels: Labels<'a>,
    pub strands: Vec<Strand<'a>>,
}

/// The rows of one variant, along a plot's axis.
pub struct Strand<'a> {
    /// The index of its colour.
    pub style: usize,
    pub rows: Vec<&'a Row<'a>>,
}

impl<'a> Variants<'a> {
    pub fn of(rows: &'a [Row<'a>], baseline: &[Assignment]) -> Self {
        let settings = varied(rows, |row| (row.workload(), &row.point.params)).into_iter();
        let chosen = varied(rows, |row| row.workload()).into_iter();
        let chosen = chosen.filter(|key| given(baseline, key).is_some());
        let compared = settings.filter(|key| !SIZING.contains(key)).chain(chosen);
        Variants { rows, compared: compared.collect() }
    }

    pub fn are_compared(&self) -> bool {
        !self.compared.is_empty()
    }

    /// The row's variant, but for the setting along a plot's `axis`.
    pub fn variant(&self, row: &'a Row, axis: &str) -> Vec<&'a Assignment> {
        let mut given = row.given_but(axis);
        given.retain(|(key, _)| !self.are_compared() || self.compared.contains(key.as_str()));
        given
    }

    /// The index of each variant's colour. Without a comparison, a `workload` counts afresh.
    pub fn styles(
        &self,
        workload: Option<&str>,
        axis: &str,
    ) -> HashMap<Vec<&'a Assignment>, usize> {
        let rows = self
            .rows
            .iter()
            .filter(|row| self.are_compared() || workload.is_none_or(|it| it == row.workload()));
        rows.map(|row| self.variant(row, axis)).unique().zip(0..).collect()
    }

    /// Sorts rows of one workload into plots. Without a comparison, a plot has only a `few` lines.
    pub fn panels(&self, rows: &[&'a Row<'a>], axis: &'a str, few: usize) -> Vec<Panel<'a>> {
        let Some(first) = rows.first() else { return Vec::new() };
        let styles = self.styles(Some(first.workload()), axis);
        let most = if self.are_compared() { MAX_LINES } else { few };
        let cases = self.cases(rows, axis).into_iter().flat_map(|case| {
            let strands = grouped(case, |row| self.variant(row, axis)).into_iter();
            let strands =
                strands.map(|rows| Strand { style: styles[&self.variant(rows[0], axis)], rows });
            let chunks = strands.sorted_by_key(|strand| strand.style).chunks(most);
            chunks.into_iter().map(|strands| Panel::of(strands.collect(), axis)).collect_vec()
        });
        cases.collect()
    }

    /// A setting that follows from the variant, as when one program takes no heap size, makes no
    /// case of its own.
    pub fn cases(&self, rows: &[&'a Row<'a>], axis: &str) -> Vec<Vec<&'a Row<'a>>> {
        let splitting = varied(rows.iter().copied(), |row| self.variant(row, axis));
        grouped(rows.iter().copied(), |row| {
            let mut given = row.given_but(axis);
            given.retain(|(key, _)| splitting.contains(key.as_str()));
            given
        })
    }
}

impl<'a> Panel<'a> {
    fn of(strands: Vec<Strand<'a>>, axis: &'a str) -> Self {
        let rows = strands.iter().flat_map(|strand| &strand.rows).copied().collect_vec();
        Panel { labels: Labels::of(&rows, axis), strands }
    }

    pub fn rows(&self) -> Vec<&'a Row<'a>> {
        self.strands.iter().flat_map(|strand| &strand.rows).copied().collect()
    }
}

/// The keys that are not given alike throughout some group of rows.
fn varied<'a, K: Hash + Eq>(
    rows: impl IntoIterator<Item = &'a Row<'a>>,
    group: impl Fn(&'a Row<'a>) -> K,
) -> HashSet<&'a str> {
    let groups = grouped(rows, |&row| group(row)).into_iter().flat_map(|rows| {
        let counts = rows.iter().flat_map(|row| &row.given).counts().into_iter();
        counts.filter(move |&(_, count)| count < rows.len()).map(|((key, _), _)| key.as_str())
    });
    groups.collect()
}

/// The parameters that differ among the rows of each workload.
pub struct Inputs<'a>(HashMap<&'a str, HashSet<&'a str>>);

impl<'a> Inputs<'a> {
    pub fn of(rows: &'a [Row<'a>]) -> Self {
        let workloads = grouped(rows, |row| row.workload()).into_iter();
        Inputs(workloads.map(|rows| (rows[0].workload(), varied(rows, |_| ()))).collect())
    }

    /// Those that a row shares with its baseline.
    pub fn naming<'v>(&self, versus: &Versus<'v>) -> Vec<&'v Assignment> {
        let Versus { row, base, .. } = versus;
        let varied = &self.0[row.workload()];
        let shared = row.given.iter().filter(|given| base.given.contains(given));
        shared
            .filter(|(key, _)| row.point.params.contains_key(key) && varied.contains(key.as_str()))
            .collect()
    }
}
