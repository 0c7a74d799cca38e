//! The tables of one workload on one machine: a row for each point.

use std::ptr;

use itertools::Itertools;

use super::{Listed, Spelling};
use crate::analysis::metric::{self, Metric};
use crate::analysis::{Estimate, Row, Series, TIMES};
use crate::report::labels::Labels;
use crate::report::numbers::{ends, factor, margin, percent, plain, precise};
use crate::report::table::{Cell, Entry, Table};
use crate::report::variants::Variants;
use crate::report::words;
use crate::request::PROGRAM;
use crate::settings::options::GC_THREADS;
use crate::text::assignment::given;
use crate::text::value::mebibytes;

pub fn of_workload<'a>(
    series: &[Series<'a>],
    variants: &Variants<'a>,
    spelling: Spelling,
) -> Vec<Listed> {
    // What is compared comes together.
    let rows = series.iter().flat_map(|series| series.rows).collect_vec();
    let ordered = variants.cases(&rows, GC_THREADS).concat();
    let is_at = |series: &Series| ordered.iter().position(|&row| ptr::eq(row, series.base()));
    let series = series.iter().copied().sorted_by_cached_key(is_at).collect_vec();
    let all = Names::of(&series, spelling);
    let means = all.table("", |_, row| means(row, all.figure.as_deref()));
    let details = all.table("The collector's work in ", details);

    let scaling = series.iter().copied().filter(|series| series.rows.len() > 1).collect_vec();
    let scaled = Names::of(&scaling, spelling);
    let times = named_times(scaled.figure.as_deref());
    let speedups = scaled.table("Speed-ups of ", |series, row| speedups(series, row, &times));
    let speedups = speedups.with_notes(scaling.iter().filter_map(|&it| scaled.amdahl(it, &times)));

    let is_profiled =
        |series: &Series| series.rows.iter().any(|row| row.profiles().next().is_some());
    let profiled = series.iter().copied().filter(is_profiled).collect_vec();
    let losses =
        Names::of(&profiled, spelling).table("Losses in ", |_, row| super::losses::entry(row));

    let tables = [
        ("means", means, true),
        ("speedups", speedups, true),
        ("losses", losses, true),
        ("details", details, false),
    ];
    let tables = tables.map(|(name, table, is_printed)| Listed { name, table, is_printed });
    tables.into_iter().filter(|listed| !listed.table.is_empty()).collect()
}

/// What the rows of a table are called.
struct Names<'a> {
    series: &'a [Series<'a>],
    labels: Labels<'a>,
    /// Those that differ among the rows.
    keys: Vec<&'a str>,
    /// The workload's own, in words.
    figure: Option<String>,
    spelling: Spelling,
}

impl<'a> Names<'a> {
    fn of(series: &'a [Series<'a>], spelling: Spelling) -> Self {
        let rows = series.iter().flat_map(|series| series.rows).collect_vec();
        let labels = Labels::of(&rows, "");
        let keys = rows.iter().flat_map(|row| labels.own(row)).map(|(key, _)| key.as_str());
        let keys = keys.unique().sorted_by_key(|&key| key == GC_THREADS).collect();
        let figure = rows.iter().find_map(|row| row.figure()).map(words::figure);
        Names { series, labels, keys, figure, spelling }
    }

    /// `title` goes before what the rows share.
    fn table(&self, title: &str, figures: impl Fn(Series, &Row) -> Entry) -> Table {
        let rows =
            self.series.iter().flat_map(|&series| series.rows.iter().map(move |row| (series, row)));
        let entries = rows.map(|(series, row)| {
            let mut entry = figures(series, row);
            entry.flags.extend(super::flags(&[row]));
            entry.cells.splice(..0, self.cells(row));
            entry
        });
        let workload = self.series.first().map(|series| series.base().workload());
        Table::of(
            title.to_owned() + &self.spelling.name(workload, self.labels.shared.iter().copied()),
            entries,
        )
    }

    fn cells(&self, row: &Row) -> Vec<Cell> {
        let value = |key| row.value(key).map(|value| words::value(key, value)).unwrap_or_default();
        let has = |key| self.keys.contains(&key).then_some(key);
        let threads = has(GC_THREADS).map(|key| Cell::number("threads", value(key), String::new()));
        let mut cells = Vec::new();
        if self.spelling == Spelling::Words {
            let keys = self.keys.iter().filter(|&&key| key != GC_THREADS);
            cells.extend(keys.map(|key| Cell::text(words::noun(key), value(key))));
        } else {
            let program = has(PROGRAM).and_then(|key| given(&row.given, key)).unwrap_or_default();
            let mut others = self.labels.own(row);
            others.retain(|(key, _)| key != PROGRAM && key != GC_THREADS);
            cells.extend([
                Cell::text(PROGRAM, program),
                Cell::text("", self.spelling.name(None, others)),
            ]);
        }
        cells.into_iter().chain(threads).collect()
    }

    fn amdahl(&self, series: Series, times: &[(String, Metric)]) -> Option<String> {
        let fits = times.iter().filter_map(|(name, time)| {
            Some(format!("{} of {name}", percent(Some(series.amdahl(*time)?.serial))))
        });
        let fits = Some(fits.collect_vec().join(", ")).filter(|fits| !fits.is_empty())?;
        let own = self.labels.own(series.base()).into_iter().filter(|(key, _)| key != GC_THREADS);
        let whose = Some(self.spelling.name(None, own)).filter(|name| !name.is_empty());
        let whose = whose.map(|name| format!(" ({name})")).unwrap_or_default();
        Some(format!("Serial by Amdahl's law: {fits}{whose}"))
    }
}

fn named_times(figure: Option<&str>) -> Vec<(String, Metric)> {
    let name =
        |time: Metric| if time.column == metric::FIGURE.column { figure } else { Some(time.title) };
    TIMES.iter().filter_map(|&(_, time)| Some((name(time)?.into(), time))).collect()
}

fn time(name: &str, mean: Option<Estimate>) -> Cell {
    Cell::number(format!("{name} ms"), precise(mean.map(|mean| mean.value)), margin(mean))
}

fn bare(heading: &str, show: fn(Option<f64>) -> String, of: Option<Estimate>) -> Cell {
    Cell::number(heading, show(of.map(|estimate| estimate.value)), String::new())
}

fn means(row: &Row, figure: Option<&str>) -> Entry {
    let limit = row.point.heap_multiple.and(row.heap_limit());
    let cells = vec![
        bare("heap MiB", plain, limit.map(|bytes| Estimate::exact(mebibytes(bytes)))),
        time("wall", row.mean(metric::WALL)),
        time("CPU", row.mean(metric::CPU)),
        time("paused", row.mean(metric::PAUSED)),
        bare("longest pause ms", precise, row.longest_pause_ms().map(Estimate::exact)),
        time(figure.unwrap_or_default(), row.mean(metric::FIGURE)),
        bare(
            "resident MiB",
            plain,
            row.mean(metric::PEAK_RSS).map(|it| it.map(|bytes| bytes * mebibytes(1))),
        ),
    ];
    Entry { cells, ..failure(row) }
}

fn speedups(series: Series, row: &Row, times: &[(String, Metric)]) -> Entry {
    let cell = |name: &str, gain: Option<Estimate>| {
        let spread = ends(gain, |end| factor(end).replace('x', ""));
        Cell::number(name, factor(gain.map(|gain| gain.value)), spread)
    };
    let cells = times.iter().map(|(name, time)| cell(name, series.speedup(row, *time)));
    let cells = cells.chain([cell("plain loop", series.plain_loop(row))]).collect();
    let above = times.iter().filter(|(_, time)| series.is_above_ideal(row, *time));
    let above = Some(above.map(|(name, _)| name).join(" and ")).filter(|names| !names.is_empty());
    let flags = Vec::from_iter(above.map(|names| format!("above the ideal in {names}")));
    Entry { cells, flags, ..Entry::default() }
}

fn details(series: Series, row: &Row) -> Entry {
    let count = |count: Option<f64>| count.map_or("-".into(), |count| format!("{count:.0}"));
    let efficiency = series.efficiency(row, metric::PAUSED).filter(|_| series.rows.len() > 1);
    vec![
        time("p99 pause", row.mean(metric::P99)),
        bare("wall overhead", percent, row.overhead.wall),
        bare("CPU overhead", percent, row.overhead.cpu),
        bare("pause efficiency", percent, efficiency),
        bare("balance", percent, row.mean(metric::BALANCE)),
        bare("idle", percent, row.mean(metric::IDLE)),
        bare("steals", count, row.mean(metric::STEALS)),
    ]
    .into()
}

fn failure(row: &Row) -> Entry {
    if row.failures.is_empty() {
        return Entry::default();
    }
    let firsts = row.failures.iter().sorted_by_key(|it| it.kind).unique_by(|it| it.kind);
    let (kinds, messages): (Vec<_>, Vec<_>) = firsts
        .map(|failure| {
            let kind = failure.kind.to_string().replace('-', " ");
            let message = failure.message.strip_prefix(&format!("{kind}: "));
            (kind, message.unwrap_or(&failure.message))
        })
        .unzip();
    let failure = format!("{} of {} FAILED: {}", row.failures.len(), row.runs(), kinds.join(", "));
    Entry { failure, message: messages.join("; "), ..Entry::default() }
}
