//! How long requests took, by percentile.

use itertools::Itertools;

use super::{Kind, Plot, caption, ys};
use crate::analysis::{Row, Sample};
use crate::report::chart::{Axis, FEW_LINES, Line, Lines, Mark, Stroke};
use crate::report::labels::shading;
use crate::report::variants::Variants;

/// The figures of a result that are latencies, with their percentiles.
const FIGURES: [(&str, f64); 6] = [
    ("p50_ms", 50.0),
    ("p90_ms", 90.0),
    ("p99_ms", 99.0),
    ("p999_ms", 99.9),
    ("p9999_ms", 99.99),
    ("worst_ms", 100.0),
];

pub fn by_percentile<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Kind {
    let rows = rows.iter().copied().filter(|row| !marks(row).is_empty()).collect_vec();
    let plots = variants.panels(&rows, "", FEW_LINES).into_iter().filter_map(|panel| {
        let lines = panel.strands.iter().map(|strand| Line {
            label: panel.labels.marked(strand.rows[0]),
            stroke: Stroke::Marked(strand.style),
            marks: marks(strand.rows[0]),
        });
        let lines = lines.collect_vec();
        lines.iter().find(|line| line.marks.len() > 1)?;
        let last = super::xs(&lines).filter(|&percentile| percentile < 100.0).fold(90.0, f64::max);
        let ticks = FIGURES.iter().map(|figure| figure.1).filter(|&tick| tick <= last);
        let x = Axis::percentiles("Percentile of requests (%)", &ticks.collect_vec(), "worst");
        let y = Axis::logarithmic("Latency (ms)", ys(&lines));
        let caption = caption("Latency by percentile", &panel.labels, &panel.rows());
        Some(Plot::of(caption, Lines { x, y, lines }))
    });
    let explanation = "The mean of the runs' own percentiles, with 95% intervals. Lower is better.";
    Kind { name: "latency".into(), explanation, plots: plots.collect() }
}

fn marks(row: &Row) -> Vec<Mark> {
    let marks = FIGURES.iter().filter_map(|&(name, x)| {
        let times = row.records.iter().filter_map(|run| run.result.get(name)?.as_f64());
        let y = Sample::of(times)?.estimate();
        (y.value > 0.0).then(|| Mark { x, y, shading: shading(row) })
    });
    marks.collect()
}
