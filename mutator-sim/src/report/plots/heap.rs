//! Time against the heap's size, and the heap's size against time.

use itertools::Itertools;

use super::{Kind, Plot, caption, curve, value_axis, xs};
use crate::analysis::metric::{self, Metric};
use crate::analysis::{Row, grouped};
use crate::report::chart::{Axis, Line, Lines, MAX_LINES, Mark, Stroke};
use crate::report::labels::Labels;
use crate::settings::options::HEAP;
use crate::text::value::mebibytes;

/// Saw-teeth cross each other all the time.
const MAX_HISTORIES: usize = 3;

pub fn time_against_size(rows: &[&Row]) -> [Kind; 2] {
    let limited = rows.iter().copied().filter(|row| row.heap_limit().is_some());
    let limited = limited.sorted_by_key(|row| row.heap_limit());
    let mut families = grouped(limited, |row| row.given_but(HEAP));
    families.retain(|family| family.len() > 1);
    let kind = |name, what, time| Kind {
        name,
        explanation: "Means with 95% intervals. A size at which every run failed has no point.",
        plots: families.chunks(MAX_LINES).map(|families| plot(families, what, time)).collect(),
    };
    [kind("wall-by-heap", "Wall time", metric::WALL), kind("cpu-by-heap", "CPU time", metric::CPU)]
}

fn plot(families: &[Vec<&Row>], what: &str, time: Metric) -> Plot {
    let rows = families.concat();
    let labels = Labels::of(&rows, HEAP);
    let size = |row: &Row| row.heap_limit().map(mebibytes);
    let lines = families.iter().enumerate().map(|(index, family)| {
        let mark = |row: &&Row| {
            Some(Mark { x: size(row)?, y: row.mean(time)?, hollow: row.oversubscribed })
        };
        let marks = family.iter().filter_map(mark).collect();
        Line { label: labels.marked(family[0]), stroke: Stroke::Solid(index), marks }
    });
    let lines = lines.collect_vec();
    let x = Axis::at("Heap limit (MiB)", rows.iter().filter_map(|row| size(row)));
    let y = value_axis(&format!("{what} (ms)"), &lines);
    Plot::lines(caption(format!("{what} against heap size"), &labels, &rows), Lines { x, y, lines })
}

pub fn history(rows: &[&Row]) -> Kind {
    let recorded = |row: &&Row| row.typical().is_some_and(|run| !run.heap.history.is_empty());
    let rows = rows.iter().copied().filter(recorded).collect_vec();
    let plots = rows.chunks(MAX_HISTORIES).map(|rows| {
        let labels = Labels::of(rows, "");
        let lines = rows.iter().enumerate().flat_map(|(index, row)| {
            let history = row.typical().into_iter().flat_map(|run| &run.heap.history);
            let (used, committed) = history
                .map(|&(ms, used, committed)| ((ms, mebibytes(used)), (ms, mebibytes(committed))))
                .unzip();
            [
                curve(labels.marked(row), Stroke::Trace(index), row, used),
                curve(String::new(), Stroke::Dotted(index), row, committed),
            ]
        });
        let lines = lines.collect_vec();
        let (x, y) = (Axis::linear("Time (ms)", xs(&lines)), value_axis("Memory (MiB)", &lines));
        let mut caption = caption("Heap size over time", &labels, rows);
        caption.footnotes.insert(0, "Solid: used by objects. Dotted: committed.".into());
        Plot::lines(caption, Lines { x, y, lines })
    });
    let explanation = "The run of median wall time, sampled before and after collections.";
    Kind { name: "heap-history", explanation, plots: plots.collect() }
}
