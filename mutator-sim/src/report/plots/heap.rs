//! Time and overhead against the heap's size, and the heap's size against time.

use itertools::Itertools;

use super::{Kind, Plot, against, along, caption, curve, lines, xs, ys};
use crate::analysis::metric;
use crate::analysis::{Estimate, Overhead, Row};
use crate::report::chart::{Axis, Lines, Stroke};
use crate::report::variants::{Panel, Variants};
use crate::report::words::capitalised;
use crate::settings::options::HEAP;
use crate::text::value::mebibytes;

/// Saw-teeth cross each other all the time.
const FEW_HISTORIES: usize = 3;

const TIME: &str = "Means with 95% intervals. A size at which every run failed has no point.";
const OVERHEAD: &str = "What collecting adds, at least, to the program alone. Lower is better.";

/// An axis's title, and where a row lies on it.
type Size = (&'static str, fn(&Row) -> Option<f64>);

const LIMIT: Size = ("Heap limit (MiB)", |row| row.heap_limit().map(mebibytes));
const MULTIPLE: Size = ("Heap (× the minimum)", |row| row.point.heap_multiple);

pub fn cost_against_size<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Vec<Kind> {
    let limited = rows.iter().copied().filter(|row| row.heap_limit().is_some());
    let panels = along(&limited.collect_vec(), HEAP, variants);
    let overheads: [fn(Overhead) -> Option<Estimate>; 2] = [|it| it.wall, |it| it.cpu];
    let costs = [("wall", "wall time", metric::WALL), ("cpu", "CPU time", metric::CPU)];
    let kinds = costs.into_iter().zip(overheads).flat_map(|((name, what, time), overhead)| {
        let time = panels.iter().filter_map(|panel| {
            let (what, lines) = (capitalised(what), lines(panel, LIMIT.1, |row, _| row.mean(time)));
            let axes = [LIMIT.0, &format!("{what} (ms)")];
            against(panel, format!("{what} against heap size"), axes, lines)
        });
        let overhead = panels.iter().filter_map(|panel| {
            let (title, size) = size(panel);
            let percent = |row: &Row| Some(overhead(row.overhead)?.map(|share| 100.0 * share));
            let axes = [title, &format!("{} overhead (%)", capitalised(what))];
            let lines = lines(panel, size, |row, _| percent(row));
            against(panel, format!("Lower-bound overhead in {what}"), axes, lines)
        });
        [
            Kind { name: format!("{name}-by-heap"), explanation: TIME, plots: time.collect() },
            Kind {
                name: format!("{name}-overhead"),
                explanation: OVERHEAD,
                plots: overhead.collect(),
            },
        ]
    });
    kinds.collect()
}

fn size(panel: &Panel) -> Size {
    if panel.rows().iter().all(|row| row.point.heap_multiple.is_some()) { MULTIPLE } else { LIMIT }
}

pub fn history<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> Kind {
    let recorded = |row: &&Row| row.typical().is_some_and(|run| !run.heap.history.is_empty());
    let rows = rows.iter().copied().filter(recorded).collect_vec();
    let plots = variants.panels(&rows, "", FEW_HISTORIES).into_iter().map(|panel| {
        let lines = panel.strands.iter().flat_map(|strand| {
            let row = strand.rows[0];
            let history = row.typical().into_iter().flat_map(|run| &run.heap.history);
            let (used, committed) = history
                .map(|&(ms, used, committed)| ((ms, mebibytes(used)), (ms, mebibytes(committed))))
                .unzip();
            let label = panel.labels.marked(row);
            let dotted = format!("{label} (committed)").trim().into();
            [
                curve(label, Stroke::Trace(strand.style), row, used),
                curve(dotted, Stroke::Dotted(strand.style), row, committed),
            ]
        });
        let lines = lines.collect_vec();
        let x = Axis::linear("Time (ms)", xs(&lines));
        let y = Axis::linear("Memory (MiB)", ys(&lines));
        let mut caption = caption("Heap size over time", &panel.labels, &panel.rows());
        caption.footnotes.insert(
            0,
            "A line is the memory that objects use. Dotted: the memory committed.".into(),
        );
        Plot::of(caption, Lines { x, y, lines })
    });
    let explanation = "The run of median wall time, sampled before and after collections.";
    Kind { name: "heap-history".into(), explanation, plots: plots.collect() }
}
