//! Time and speed-up against collector threads, beside what theory and the machine allow.

use itertools::Itertools;

use super::{Kind, Plot, Time, against, along, caption, lines, times, value_axis, xs, ys};
use crate::analysis::metric::Metric;
use crate::analysis::{Row, Sample, Series};
use crate::report::chart::{Axis, FEW_LINES, Line, Lines, Mark, Shading, Stroke};
use crate::report::labels::{Labels, shading};
use crate::report::variants::{Panel, Variants};
use crate::report::words::capitalised;
use crate::settings::options::GC_THREADS;

const AXIS: &str = "Collector threads";
const EXPLANATION: &str = "Against the fewest threads, with 95% intervals. The plain loop is what \
                           as many independent threads gained on this machine.";

/// A line: its label and colour, and whose speed-up of what it shows.
type Curve<'a> = (String, usize, Series<'a>, Metric);

/// A lone series has its speed-ups side by side. Several have a plot for each time.
pub fn of_workload<'a>(series: &[Series<'a>], variants: &Variants<'a>) -> Vec<Kind> {
    let series = scaling(series);
    let (rows, times) = (rows(&series), times(&rows(&series)));
    let panels = along(&rows, GC_THREADS, variants);
    let absolute = times.iter().map(|time| absolute(&panels, time));
    if let [only] = series[..]
        && !variants.are_compared()
    {
        let curves = (0..).zip(&times).map(|(style, it)| (it.1.clone(), style, only, it.2));
        let plots = Vec::from_iter(plot("Speed-up".into(), curves.collect()));
        let together = Kind { name: "speedup".into(), explanation: EXPLANATION, plots };
        return [together].into_iter().chain(absolute).collect();
    }
    let lines = panels.iter().map(|panel| {
        let styled = panel.strands.iter().filter_map(|strand| {
            let is_it = |series: &&Series| std::ptr::eq(series.base(), strand.rows[0]);
            Some((strand.style, *series.iter().find(is_it)?))
        });
        styled.collect_vec()
    });
    let lines = lines.collect_vec();
    times.iter().map(|time| side_by_side(&lines, time)).interleave(absolute).collect()
}

/// An overview, where one plot holds all that a machine ran. Its colours are workloads'.
pub fn across_workloads(series: &[Series], variants: &Variants) -> Vec<Kind> {
    let series = scaling(series);
    let several = !series.iter().map(|series| series.base().workload()).all_equal();
    if !several || series.len() > FEW_LINES || variants.are_compared() {
        return Vec::new();
    }
    let lines = [series.into_iter().enumerate().collect()];
    times(&[]).iter().map(|time| side_by_side(&lines, time)).collect()
}

fn scaling<'a>(series: &[Series<'a>]) -> Vec<Series<'a>> {
    series.iter().copied().filter(|series| series.rows.len() > 1).collect()
}

fn rows<'a>(series: &[Series<'a>]) -> Vec<&'a Row<'a>> {
    series.iter().flat_map(|series| series.rows).collect()
}

fn absolute(panels: &[Panel], (name, what, time): &Time) -> Kind {
    let what = capitalised(what);
    let plots = panels.iter().filter_map(|panel| {
        let lines = lines(panel, |row| Some(row.threads as f64), |row, _| row.mean(*time));
        let title = format!("{what} against collector threads");
        against(panel, title, [AXIS, &format!("{what} (ms)")], lines)
    });
    let explanation = "Means with 95% intervals. A slow first thread makes any speed-up easy.";
    Kind { name: format!("{name}-by-threads"), explanation, plots: plots.collect() }
}

/// Takes the series of each plot, with their colours.
fn side_by_side(plots: &[Vec<(usize, Series)>], (name, what, time): &Time) -> Kind {
    let plots = plots.iter().filter_map(|styled| {
        let rows = styled.iter().flat_map(|(_, series)| series.rows).collect_vec();
        let labels = Labels::of(&rows, GC_THREADS);
        let curves = styled.iter().map(|&(style, it)| (labels.label(it.base()), style, it, *time));
        plot(format!("Speed-up of {what}"), curves.collect())
    });
    Kind { name: format!("{name}-speedup"), explanation: EXPLANATION, plots: plots.collect() }
}

fn plot(title: String, curves: Vec<Curve>) -> Option<Plot> {
    let series = curves.iter().map(|curve| curve.2).unique_by(|it| it.rows.as_ptr()).collect_vec();
    let (rows, few) = (rows(&series), curves.len() <= FEW_LINES);
    let mut lines = Vec::new();
    for (label, style, series, time) in curves {
        let marks = series.rows.iter().filter_map(|row| {
            let y = series.speedup(row, time)?;
            Some(Mark { x: row.threads as f64, y, shading: shading(row) })
        });
        let marks = marks.collect_vec();
        if !marks.is_empty() {
            let fit = amdahl(series, time, &label, style).filter(|_| few);
            lines.extend(
                [Line { label, stroke: Stroke::Marked(style), marks }].into_iter().chain(fit),
            );
        }
    }
    lines.first()?;
    let mut caption = caption(title, &Labels::of(&rows, GC_THREADS), &rows);
    if lines.iter().any(|line| matches!(line.stroke, Stroke::Dotted(_))) {
        caption.footnotes.insert(0, "Dotted: Amdahl's law, fitted to the filled points.".into());
    }
    lines.extend(Some(plain_loop(&series)).filter(|line| !line.marks.is_empty()));
    Some(Plot::of(caption, with_ideal([AXIS, "Speed-up (×)"], lines)?))
}

/// Adds the ideal line to speed-ups. It ends where the cores do, or it would dwarf the rest.
pub fn with_ideal([x_title, y_title]: [&str; 2], mut lines: Vec<Line>) -> Option<Lines> {
    let measured = lines.iter().filter(|line| matches!(line.stroke, Stroke::Marked(_)));
    let marks = measured.flat_map(|line| &line.marks).copied().collect_vec();
    let (base, most) = xs(&lines).minmax().into_option().filter(|(base, most)| base < most)?;
    let with_cores = marks.iter().filter(|mark| mark.shading != Shading::Hollow);
    let last = with_cores.map(|mark| mark.x).filter(|&last| last > base).reduce(f64::max);
    let ideal = [base, last.unwrap_or(most)].map(|x| Mark::exact(x, x / base));
    lines.push(Line { label: "ideal".into(), stroke: Stroke::Ideal, marks: ideal.into() });

    let x = Axis::at(x_title, marks.iter().map(|mark| mark.x).chain([base, most]));
    // With both axes alike, the ideal line is straight.
    let y = match x.is_logarithmic() {
        true => Axis::logarithmic(y_title, ys(&lines)),
        false => value_axis(y_title, &lines),
    };
    Some(Lines { x, y, lines })
}

fn amdahl(series: Series, time: Metric, label: &str, style: usize) -> Option<Line> {
    const STEPS: u8 = 32;
    let law = series.amdahl(time)?;
    let first = series.base().threads as f64;
    let last = series.rows.iter().rfind(|row| shading(row) == Shading::Filled)?.threads as f64;
    let threads =
        (0..=STEPS).map(|step| first * (last / first).powf(f64::from(step) / f64::from(STEPS)));
    let marks = threads.map(|threads| Mark::exact(threads, law.speedup(first, threads))).collect();
    let label = format!("{label} (Amdahl's law)").trim().into();
    Some(Line { label, stroke: Stroke::Dotted(style), marks })
}

/// The mean over the series.
fn plain_loop(series: &[Series]) -> Line {
    let gains = series.iter().flat_map(|series| {
        series.rows.iter().filter_map(|row| Some((row.threads, series.plain_loop(row)?.value)))
    });
    let by_threads = gains.into_group_map().into_iter().sorted_by_key(|&(threads, _)| threads);
    let marks = by_threads
        .filter_map(|(threads, gains)| Some(Mark::exact(threads as f64, Sample::of(gains)?.mean)));
    Line { label: "plain loop".into(), stroke: Stroke::Control, marks: marks.collect() }
}
