//! Which plots a set of rows gets.

mod heap;
mod latency;
mod mutators;
mod pauses;
mod profile;
mod ratios;
mod speedup;
mod threads;

use itertools::Itertools;

pub use self::ratios::to_baseline;
pub use self::speedup::across_workloads;
use super::chart::{Axis, Caption, Chart, FEW_LINES, Line, Lines, Mark, Stroke};
use super::labels::{self, Labels};
use super::variants::{Panel, Variants};
use super::words;
use crate::analysis::metric::{self, Metric};
use crate::analysis::{Estimate, Row, Series};

/// The plots that answer one question.
pub struct Kind {
    /// The end of their files' names.
    pub name: String,
    pub explanation: &'static str,
    pub plots: Vec<Plot>,
}

pub struct Plot {
    pub caption: Caption,
    pub chart: Box<dyn Chart>,
}

/// A time that is plotted: how its files' names begin, what to call it, and where to read it.
type Time = (&'static str, String, Metric);

/// The plots of one workload on one machine.
pub fn of_workload<'a>(series: &[Series<'a>], variants: &Variants<'a>) -> Vec<Kind> {
    let rows = Vec::from_iter(series.iter().flat_map(|series| series.rows));
    let measured = Vec::from_iter(rows.iter().copied().filter(|row| !row.records.is_empty()));
    let mut kinds = speedup::of_workload(series, variants);
    kinds.extend(mutators::scaling(&rows, variants));
    kinds.extend(profile::stacks(&measured, variants));
    kinds.extend(heap::cost_against_size(&rows, variants));
    kinds.extend([
        latency::by_percentile(&measured, variants),
        pauses::distribution(&measured, variants),
        pauses::utilization(&measured, variants),
        heap::history(&measured, variants),
        pauses::phases(&measured, variants),
        threads::timeline(series),
        threads::workers(series),
    ]);
    kinds
}

impl Plot {
    fn of(caption: Caption, chart: impl Chart + 'static) -> Self {
        Plot { caption, chart: Box::new(chart) }
    }
}

/// Paused time, wall time, and the workload's own figure if it has one.
fn times(rows: &[&Row]) -> Vec<Time> {
    let figure = rows.iter().find_map(|row| row.figure());
    let figure = figure.map(|name| ("figure", words::figure(name), metric::FIGURE));
    let times = [("pause", "paused time", metric::PAUSED), ("wall", "wall time", metric::WALL)];
    times.into_iter().map(|(name, what, time)| (name, what.into(), time)).chain(figure).collect()
}

/// The panels in which some variant has several values of the setting along the axis.
fn along<'a>(rows: &[&'a Row<'a>], axis: &'a str, variants: &Variants<'a>) -> Vec<Panel<'a>> {
    let mut panels = variants.panels(rows, axis, FEW_LINES);
    panels.retain(|panel| panel.strands.iter().any(|strand| strand.rows.len() > 1));
    panels
}

/// A line for each variant that has marks. `y` is also given all the rows of the line.
fn lines(
    panel: &Panel,
    x: impl Fn(&Row) -> Option<f64>,
    y: impl Fn(&Row, &[&Row]) -> Option<Estimate>,
) -> Vec<Line> {
    let lines = panel.strands.iter().map(|strand| {
        let marks = strand.rows.iter().filter_map(|row| {
            Some(Mark { x: x(row)?, y: y(row, &strand.rows)?, shading: labels::shading(row) })
        });
        let marks = marks.sorted_by(|a, b| a.x.total_cmp(&b.x)).collect();
        let label = panel.labels.label(strand.rows[0]);
        Line { label, stroke: Stroke::Marked(strand.style), marks }
    });
    lines.filter(|line| !line.marks.is_empty()).collect()
}

/// Lines across the values of a setting, unless none has two marks.
fn against(panel: &Panel, title: String, axes: [&str; 2], lines: Vec<Line>) -> Option<Plot> {
    lines.iter().find(|line| line.marks.len() > 1)?;
    let (x, y) = (Axis::at(axes[0], xs(&lines)), value_axis(axes[1], &lines));
    Some(Plot::of(caption(title, &panel.labels, &panel.rows()), Lines { x, y, lines }))
}

/// Has footnotes for whatever a reader of these rows must be warned of.
fn caption(title: impl Into<String>, labels: &Labels, rows: &[&Row]) -> Caption {
    let mut footnotes = labels::footnotes(rows);
    footnotes.extend(failures(rows));
    Caption { title: title.into(), subject: labels.subject(), footnotes }
}

fn failures(rows: &[&Row]) -> Option<String> {
    let failed: usize = rows.iter().map(|row| row.failures.len()).sum();
    let runs: usize = rows.iter().map(|row| row.runs()).sum();
    (failed > 0).then(|| format!("{failed} of {runs} runs failed, and are left out."))
}

/// One row's curve.
fn curve(label: String, stroke: Stroke, row: &Row, points: Vec<(f64, f64)>) -> Line {
    let mark = |(x, y)| Mark { shading: labels::shading(row), ..Mark::exact(x, y) };
    Line { label, stroke, marks: points.into_iter().map(mark).collect() }
}

fn xs(lines: &[Line]) -> impl Iterator<Item = f64> {
    lines.iter().flat_map(|line| &line.marks).map(|mark| mark.x)
}

fn ys(lines: &[Line]) -> impl Iterator<Item = f64> {
    lines.iter().flat_map(|line| &line.marks).map(|mark| mark.y.value)
}

/// Fits the error bars, unless one is so long that it would flatten the lines. So would a value
/// far above another, and the axis is then logarithmic.
pub fn value_axis(title: &str, lines: &[Line]) -> Axis {
    const WIDEST_SPAN: f64 = 50.0;
    let (least, most) = ys(lines).minmax().into_option().unwrap_or_default();
    if lines.len() > 1 && least > 0.0 && most > WIDEST_SPAN * least {
        return Axis::logarithmic(title, ys(lines));
    }
    let bars = lines.iter().flat_map(|line| &line.marks).filter_map(|mark| mark.y.interval);
    Axis::linear(title, ys(lines).chain(bars.map(|[_, high]| high.min(1.5 * most))))
}
