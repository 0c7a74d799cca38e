//! Speed-up against collector threads, beside what theory and the machine allow.

use itertools::Itertools;

use super::{Kind, Plot, caption, value_axis, ys};
use crate::analysis::metric::{self, Metric};
use crate::analysis::{Estimate, Row, Sample, Series};
use crate::report::chart::{Axis, Line, Lines, MAX_LINES, Mark, Stroke};
use crate::report::labels::Labels;
use crate::settings::options::GC_THREADS;

const EXPLANATION: &str = "Against the fewest threads, with 95% intervals. The plain loop is what \
                           as many independent threads gained on this machine.";

/// A file's name, what to call the time, and the time.
type Time<'a> = (&'static str, &'a str, Metric);

const PAUSED: Time = ("pause-speedup", "paused time", metric::PAUSED);
const WALL: Time = ("wall-speedup", "wall time", metric::WALL);

/// One series has its times side by side. Several have a plot for each time.
pub fn of_workload(series: &[Series]) -> Vec<Kind> {
    let series = scaling(series);
    let figure = series.first().and_then(|series| series.base().figure());
    let figure = figure.map(|figure| ("figure-speedup", figure, metric::FIGURE));
    let times = [PAUSED, WALL].into_iter().chain(figure);
    let [only] = series[..] else {
        return times.map(|time| side_by_side(&series, time)).collect();
    };
    let curves = times.map(|(_, label, time)| (label.to_string(), only, time));
    let plots = Vec::from_iter(plot("Speed-up".into(), &series, curves.collect()));
    vec![Kind { name: "speedup", explanation: EXPLANATION, plots }]
}

/// An overview, where one plot holds all that a machine ran.
pub fn across_workloads(series: &[Series]) -> Vec<Kind> {
    let series = scaling(series);
    let several = !series.iter().map(|series| series.base().workload()).all_equal();
    let times = [PAUSED, WALL].into_iter().filter(|_| several && series.len() <= MAX_LINES);
    times.map(|time| side_by_side(&series, time)).collect()
}

fn scaling<'a>(series: &[Series<'a>]) -> Vec<Series<'a>> {
    series.iter().copied().filter(|series| series.rows.len() > 1).collect()
}

fn rows<'a>(series: &[Series<'a>]) -> Vec<&'a Row<'a>> {
    series.iter().flat_map(|series| series.rows).collect()
}

fn side_by_side(series: &[Series], (name, what, time): Time) -> Kind {
    let plots = series.chunks(MAX_LINES).filter_map(|series| {
        let labels = Labels::of(&rows(series), GC_THREADS);
        let curves = series.iter().map(|&series| (labels.label(series.base()), series, time));
        plot(format!("Speed-up of {what}"), series, curves.collect())
    });
    Kind { name, explanation: EXPLANATION, plots: plots.collect() }
}

fn plot(title: String, series: &[Series], curves: Vec<(String, Series, Metric)>) -> Option<Plot> {
    let rows = rows(series);
    let mut lines = Vec::new();
    for (index, (label, series, time)) in curves.into_iter().enumerate() {
        let marks = series.rows.iter().filter_map(|row| {
            let y = series.speedup(row, time)?;
            Some(Mark { x: row.threads as f64, y, hollow: row.oversubscribed })
        });
        let marks = marks.collect_vec();
        if marks.is_empty() {
            continue;
        }
        lines.push(Line { label, stroke: Stroke::Solid(index), marks });
        lines.extend(amdahl(series, time, index));
    }
    if lines.is_empty() {
        return None;
    }
    let mut caption = caption(title, &Labels::of(&rows, GC_THREADS), &rows);
    if lines.iter().any(|line| matches!(line.stroke, Stroke::Dotted(_))) {
        caption.footnotes.insert(0, "Dotted: Amdahl's law, fitted to the filled points.".into());
    }
    lines.extend(Some(plain_loop(series)).filter(|line| !line.marks.is_empty()));

    // The ideal line ends where the cores do, or it would dwarf the rest.
    let threads = || rows.iter().map(|row| row.threads as f64);
    let base = threads().reduce(f64::min)?;
    let with_cores = rows.iter().filter(|row| !row.oversubscribed).map(|row| row.threads as f64);
    let last = with_cores.filter(|&last| last > base).reduce(f64::max);
    let ideal = [base, last.or(threads().reduce(f64::max))?].map(|x| exact(x, x / base));
    lines.push(Line { label: "ideal".into(), stroke: Stroke::Ideal, marks: ideal.into() });

    let (x, y_title) = (Axis::at("Collector threads", threads()), "Speed-up (×)");
    // With both axes alike, the ideal line is straight.
    let y = match x.is_logarithmic() {
        true => Axis::logarithmic(y_title, ys(&lines)),
        false => value_axis(y_title, &lines),
    };
    Some(Plot::lines(caption, Lines { x, y, lines }))
}

fn amdahl(series: Series, time: Metric, index: usize) -> Option<Line> {
    const STEPS: u8 = 32;
    let law = series.amdahl(time)?;
    let first = series.base().threads as f64;
    let last = series.rows.iter().rfind(|row| !row.oversubscribed)?.threads as f64;
    let threads =
        (0..=STEPS).map(|step| first * (last / first).powf(f64::from(step) / f64::from(STEPS)));
    let marks = threads.map(|threads| exact(threads, law.speedup(first, threads))).collect();
    Some(Line { label: String::new(), stroke: Stroke::Dotted(index), marks })
}

/// The mean over the series.
fn plain_loop(series: &[Series]) -> Line {
    let gains = series.iter().flat_map(|series| {
        series.rows.iter().filter_map(|row| Some((row.threads, series.plain_loop(row)?.value)))
    });
    let by_threads = gains.into_group_map().into_iter().sorted_by_key(|&(threads, _)| threads);
    let marks = by_threads
        .filter_map(|(threads, gains)| Some(exact(threads as f64, Sample::of(gains)?.mean)));
    Line { label: "plain loop".into(), stroke: Stroke::Control, marks: marks.collect() }
}

fn exact(x: f64, y: f64) -> Mark {
    Mark { x, y: Estimate::exact(y), hollow: false }
}
