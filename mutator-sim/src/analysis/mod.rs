//! What an experiment's runs add up to. `docs/metrics.md` gives each method.
//!
//! The runs of one point by one build on one machine make a `Row`, and rows that differ only in
//! their collector threads make a `Series`. No figure mixes machines.

mod amdahl;
mod comparison;
mod discoveries;
mod losses;
pub mod metric;
mod naming;
mod overhead;
mod ratio;
pub mod ratios;
mod row;
mod sample;
mod series;
pub mod targets;

use std::collections::HashMap;
use std::hash::Hash;

pub use self::amdahl::Amdahl;
pub use self::comparison::{Change, Comparison};
pub use self::naming::is_default;
pub use self::overhead::Overhead;
pub use self::ratio::Ratio;
pub use self::row::Row;
pub use self::sample::{Estimate, Sample};
pub use self::series::{Series, TIMES};
use crate::host::Host;
use crate::store::{Run, Stored, Target};
use crate::text::assignment::Assignment;

pub struct Analysis<'s> {
    /// What repeats the experiment.
    pub command: &'s str,
    /// What began it, if that is something else.
    pub typed: Option<&'s str>,
    /// The values of the rows that the others are divided by. Empty if there are none.
    pub baseline: &'s [Assignment],
    stored_targets: &'s [Target],
    pub planned_runs: usize,
    pub machines: Vec<&'s Host>,
    /// By machine, then by series, then by threads.
    pub rows: Vec<Row<'s>>,
}

impl<'s> Analysis<'s> {
    pub fn of(stored: &'s Stored) -> Self {
        let mut machines: Vec<&Host> = Vec::new();
        let mut runs = Vec::from_iter(stored.runs.iter().map(|run| {
            let known = machines.iter().position(|machine| machine.is_like(&run.host));
            let machine = known.unwrap_or_else(|| {
                machines.push(&run.host);
                machines.len() - 1
            });
            ((machine, run.point), run)
        }));
        runs.sort_by_key(|&(place, _)| place);

        let rows = runs.chunk_by(|a, b| a.0 == b.0).flat_map(|runs| {
            let (machine, point) = runs[0].0;
            let alike = apart(runs.iter().map(|&(_, run)| run));
            alike.map(move |runs| Row::of(&stored.points[point], machine, runs))
        });
        let mut rows = Vec::from_iter(rows);
        naming::assign(&mut rows, &stored.points);
        let mut series = grouped(rows, Row::series);
        series.iter_mut().for_each(|rows| rows.sort_by_key(|row| row.threads));
        let mut rows = Vec::from_iter(series.into_iter().flatten());
        overhead::assign(&mut rows);

        let given_up = rows.iter().filter(|row| stored.give_up && !row.failures.is_empty());
        let spared: usize = given_up.map(|row| stored.repeat.saturating_sub(row.runs())).sum();
        Analysis {
            command: &stored.command,
            typed: stored.typed.as_deref(),
            baseline: &stored.baseline,
            stored_targets: &stored.targets,
            planned_runs: (stored.points.len() * stored.repeat).saturating_sub(spared),
            machines,
            rows,
        }
    }

    pub fn series(&self) -> impl Iterator<Item = Series<'_>> {
        self.rows.chunk_by(|a, b| a.series() == b.series()).map(|rows| Series { rows })
    }

    pub fn by_machine(&self) -> impl Iterator<Item = (&Host, Vec<Series<'_>>)> {
        self.machines.iter().copied().zip(grouped(self.series(), |series| series.base().machine))
    }

    /// Those that have ended, well or not.
    pub fn runs(&self) -> usize {
        self.rows.iter().map(Row::runs).sum()
    }

    pub fn failed(&self) -> usize {
        self.rows.iter().map(|row| row.failures.len()).sum()
    }
}

/// The runs of one point, by build and by the workload's revision. A failure names no revision, and
/// goes with the first of its build.
fn apart<'s>(runs: impl Iterator<Item = &'s Run>) -> impl Iterator<Item = Vec<&'s Run>> {
    grouped(runs, |run| &run.build).into_iter().flat_map(|runs| {
        let revision = |run: &Run| run.outcome.as_ref().ok().map(|reading| reading.notes.revision);
        let first = runs.iter().find_map(|run| revision(run));
        grouped(runs, |run| revision(run).or(first))
    })
}

/// The items that share each key, in the order in which the keys first come.
pub fn grouped<T, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[place].push(item);
    }
    groups
}
