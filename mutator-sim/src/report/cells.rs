//! The columns of the tables, in the terminal and on the page.

use itertools::Itertools;
use serde::Serialize;

use super::numbers::{factor, margin, percent, plain};
use crate::analysis::metric::{self, Metric};
use crate::analysis::{Estimate, Row, Series};
use crate::text::value::mebibytes;
use crate::workloads;

#[derive(Serialize)]
pub struct Cell {
    pub heading: &'static str,
    pub value: String,
    pub margin: String,
}

fn cell(heading: &'static str, show: fn(Option<f64>) -> String, of: Option<Estimate>) -> Cell {
    Cell { heading, value: show(of.map(|estimate| estimate.value)), margin: margin(of) }
}

fn bare(heading: &'static str, show: fn(Option<f64>) -> String, of: Option<Estimate>) -> Cell {
    Cell { margin: String::new(), ..cell(heading, show, of) }
}

/// The columns that only some tables have.
#[derive(Clone, Copy, Serialize)]
pub struct Extras {
    /// There are thread counts to compare.
    pub scaling: bool,
    /// A heap was given as a multiple of the minimum, so its name does not tell its size.
    pub multiples: bool,
}

impl Extras {
    pub fn of<'a>(series: impl IntoIterator<Item = Series<'a>>) -> Self {
        let series = Vec::from_iter(series);
        Extras {
            scaling: series.iter().any(|series| series.rows.len() > 1),
            multiples: series.iter().any(|series| series.base().point.heap_multiple.is_some()),
        }
    }
}

/// Each time, with its speed-up if there are threads to compare.
pub fn times(series: Series, row: &Row, Extras { scaling, multiples }: Extras) -> Vec<Cell> {
    let mut cells =
        vec![Cell { heading: "threads", value: row.threads.to_string(), margin: "".into() }];
    let limit = row.heap_limit().map(|bytes| Estimate::exact(mebibytes(bytes)));
    cells.extend(multiples.then(|| bare("heap MiB", plain, limit)));
    for (heading, time) in named_times(row) {
        cells.push(cell(heading, plain, row.mean(time)));
        cells.extend(scaling.then(|| cell("speed-up", factor, series.speedup(row, time))));
    }
    cells.extend(scaling.then(|| cell("plain loop", factor, series.plain_loop(row))));
    cells.push(bare("longest ms", plain, row.longest_pause_ms().map(Estimate::exact)));
    cells
}

/// What the terminal has no room for.
pub fn details(series: Series, row: &Row) -> Vec<Cell> {
    let count = |count: Option<f64>| count.map_or("-".into(), |count| format!("{count:.0}"));
    let efficiency = series.efficiency(row, metric::PAUSED).filter(|_| series.rows.len() > 1);
    vec![
        Cell { heading: "threads", value: row.threads.to_string(), margin: String::new() },
        cell("CPU ms", plain, row.mean(metric::CPU)),
        cell("p99 pause ms", plain, row.mean(metric::P99)),
        bare("wall overhead", percent, row.overhead.wall),
        bare("CPU overhead", percent, row.overhead.cpu),
        bare("pause efficiency", percent, efficiency),
        bare("balance", percent, row.mean(metric::BALANCE)),
        bare("idle", percent, row.mean(metric::IDLE)),
        bare("steals", count, row.mean(metric::STEALS)),
    ]
}

fn named_times(row: &Row) -> impl Iterator<Item = (&'static str, Metric)> {
    let figure = workloads::find(row.workload())
        .ok()
        .and_then(|it| it.figure)
        .map(|name| (name, metric::FIGURE));
    [("wall ms", metric::WALL), ("paused ms", metric::PAUSED)].into_iter().chain(figure)
}

/// Empty if no run failed.
pub fn failure(row: &Row) -> String {
    let (failed, runs) = (row.failures.len(), row.runs());
    let kinds = row.failures.iter().sorted_by_key(|it| it.kind).unique_by(|it| it.kind);
    let messages = kinds.map(|failure| &failure.message).join("; ");
    if failed == 0 { messages } else { format!("{failed} of {runs} FAILED: {messages}") }
}

pub fn amdahl(series: Series) -> Option<String> {
    let fits = named_times(series.base()).filter_map(|(name, time)| {
        Some(format!("{} of {name}", percent(Some(series.amdahl(time)?.serial))))
    });
    let fits = fits.collect_vec();
    (!fits.is_empty()).then(|| format!("Serial by Amdahl's law: {}", fits.join(", ")))
}
