//! How long the pauses were, how they clustered, and what they went on.

use itertools::Itertools;

use super::{Kind, Plot, caption, curve, xs, ys};
use crate::analysis::Row;
use crate::analysis::metric::{self, Metric};
use crate::report::chart::{Axis, Bar, Bars, FEW_LINES, Fill, Line, Lines, Stroke};
use crate::report::variants::Variants;

const FEW_BARS: usize = 8;

/// The axis has no room between the last of these and the longest pause.
const PERCENTILES: [f64; 5] = [0.0, 50.0, 90.0, 99.0, 99.9];

pub fn distribution<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Kind {
    let points = |row: &Row| {
        let quantiles = row.curve(|run| &run.pauses.quantiles).into_iter();
        let shown = quantiles.filter(|&(share, ms)| ms > 0.0 && !(0.9997..1.0).contains(&share));
        shown.map(|(share, ms)| (100.0 * share, ms)).collect()
    };
    let axes = |lines: &[Line]| {
        let x = Axis::percentiles("Percentile of pauses (%)", &PERCENTILES, "longest");
        (x, Axis::logarithmic("Pause (ms)", ys(lines)))
    };
    Kind {
        name: "pauses".into(),
        explanation: "Each percentile is the mean of the runs' own. Lower is better.",
        plots: curves(rows, variants, "Pause distribution", points, axes),
    }
}

pub fn utilization<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Kind {
    let points = |row: &Row| {
        let shares = row.curve(|run| &run.utilization).into_iter();
        shares.map(|(window, share)| (window, 100.0 * share)).collect()
    };
    let axes = |lines: &[Line]| {
        (Axis::logarithmic("Window (ms)", xs(lines)), Axis::linear("Utilisation (%)", [100.0]))
    };
    Kind {
        name: "utilization".into(),
        explanation: "The program's share of the worst window of each length. Higher is better.",
        plots: curves(rows, variants, "Minimum mutator utilisation", points, axes),
    }
}

/// A line for each row that has points.
fn curves<'a>(
    rows: &[&'a Row<'a>],
    variants: &Variants<'a>,
    title: &str,
    points: fn(&Row) -> Vec<(f64, f64)>,
    axes: fn(&[Line]) -> (Axis, Axis),
) -> Vec<Plot> {
    let drawn = rows.iter().copied().filter(|row| !points(row).is_empty()).collect_vec();
    let plots = variants.panels(&drawn, "", FEW_LINES).into_iter().map(|panel| {
        let lines = panel.strands.iter().map(|strand| {
            let row = strand.rows[0];
            curve(panel.labels.marked(row), Stroke::Marked(strand.style), row, points(row))
        });
        let lines = lines.collect_vec();
        let (x, y) = axes(&lines);
        Plot::of(caption(title, &panel.labels, &panel.rows()), Lines { x, y, lines })
    });
    plots.collect()
}

const PHASES: [(&str, Fill, Metric); 6] = [
    ("scavenge", Fill::Strong(0), metric::SCAVENGE),
    ("mark", Fill::Strong(1), metric::MARK),
    ("sweep", Fill::Strong(2), metric::SWEEP),
    ("compact", Fill::Strong(3), metric::COMPACT),
    ("background mark", Fill::Tint(1), metric::BACKGROUND_MARK),
    ("background sweep", Fill::Tint(2), metric::BACKGROUND_SWEEP),
];

pub fn phases<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Kind {
    let timed = rows.iter().copied().filter(|row| row.sample(metric::MARK).is_some());
    let panels = variants.panels(&timed.collect_vec(), "", FEW_BARS);
    let plots = panels.into_iter().filter_map(|panel| {
        let (rows, labels) = (panel.rows(), panel.labels);
        let bars = rows.iter().map(|row| {
            let times = PHASES.map(|(.., time)| row.sample(time).map_or(0.0, |time| time.mean));
            Bar::stacked(labels.marked(row), times)
        });
        let kinds = PHASES.map(|(name, fill, _)| (name.into(), fill)).into();
        let chart = Bars { x_title: "Time (ms)", kinds, bars: bars.collect() };
        let collected = chart.bars.iter().any(|bar| !bar.segments.is_empty());
        collected.then(|| Plot::of(caption("Time by phase", &labels, &rows), chart))
    });
    let explanation = "Strong colours are wall time for which the program was held. Pale ones \
                       are thread time beside the program.";
    Kind { name: "phases".into(), explanation, plots: plots.collect() }
}
