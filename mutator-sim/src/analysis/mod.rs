//! What an experiment's runs add up to. `docs/metrics.md` gives each method.
//!
//! The runs of one point on one machine make a `Row`, and rows that differ only in their collector
//! threads make a `Series`. No figure mixes machines.

mod amdahl;
mod comparison;
mod discoveries;
pub mod metric;
mod naming;
mod overhead;
mod row;
mod sample;
mod series;

use std::collections::HashMap;
use std::hash::Hash;

pub use self::amdahl::Amdahl;
pub use self::comparison::{Change, Comparison};
use self::naming::Naming;
pub use self::naming::is_default;
pub use self::overhead::Overhead;
pub use self::row::Row;
pub use self::sample::{Estimate, Sample};
pub use self::series::{Series, TIMES};
use crate::host::machine::Machine;
use crate::store::Stored;

pub struct Analysis<'s> {
    /// What repeats the experiment.
    pub command: &'s str,
    pub planned_runs: usize,
    pub machines: Vec<&'s Machine>,
    /// By machine, then by series, then by threads.
    pub rows: Vec<Row<'s>>,
}

impl<'s> Analysis<'s> {
    pub fn of(stored: &'s Stored) -> Self {
        let mut machines: Vec<&Machine> = Vec::new();
        let mut runs = Vec::from_iter(stored.runs.iter().map(|run| {
            let known = machines.iter().position(|machine| machine.is_like(&run.machine));
            let machine = known.unwrap_or_else(|| {
                machines.push(&run.machine);
                machines.len() - 1
            });
            ((machine, run.point), run)
        }));
        runs.sort_by_key(|&(place, _)| place);

        let naming = Naming::of(&stored.points);
        let rows = runs.chunk_by(|a, b| a.0 == b.0).map(|runs| {
            let (machine, point) = runs[0].0;
            let point = &stored.points[point];
            Row::of(point, naming.name(point), machine, runs.iter().map(|&(_, run)| run).collect())
        });
        let mut series = grouped(rows, Row::series);
        series.iter_mut().for_each(|rows| rows.sort_by_key(|row| row.threads));
        let mut rows = Vec::from_iter(series.into_iter().flatten());
        overhead::assign(&mut rows);
        let planned_runs = stored.points.len() * stored.repeat;
        Analysis { command: &stored.command, planned_runs, machines, rows }
    }

    pub fn series(&self) -> impl Iterator<Item = Series<'_>> {
        self.rows.chunk_by(|a, b| a.series() == b.series()).map(|rows| Series { rows })
    }

    pub fn by_machine(&self) -> impl Iterator<Item = (&Machine, Vec<Series<'_>>)> {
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
