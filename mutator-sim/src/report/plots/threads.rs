//! What each thread did: in one collection, and in a whole run.

use itertools::Itertools;

use super::{Kind, Plot, caption};
use crate::analysis::{Row, Sample, Series, grouped};
use crate::record::{Span, Worker};
use crate::report::chart::{Bar, Bars, Caption, Fill, Segment};
use crate::report::labels::{Labels, marked};

pub fn timeline(series: &[Series]) -> Kind {
    let plots = widest(series).filter_map(|row| {
        let collection = row.typical()?.collection.as_ref().filter(|it| !it.spans.is_empty())?;
        let activities = collection.spans.iter().map(|span| &span.activity).unique().collect_vec();
        // A span lies within any longer one that it meets, and is painted over it.
        let bar = |spans: Vec<&Span>| {
            let painted = spans.iter().sorted_by(|a, b| b.ms.total_cmp(&a.ms)).filter_map(|span| {
                let kind = activities.iter().position(|&activity| *activity == span.activity)?;
                Some(Segment { kind, extent: span.start_ms..span.start_ms + span.ms })
            });
            Bar { label: spans[0].thread.replace('-', " "), segments: painted.collect() }
        };
        let chart = Bars {
            x_title: "Time in the pause (ms)",
            kinds: activities
                .iter()
                .map(|&activity| (activity.replace('-', " "), fill(activity)))
                .collect(),
            bars: grouped(&collection.spans, |span| &span.thread).into_iter().map(bar).collect(),
        };
        let title = format!("One {} pause, thread by thread", collection.kind);
        Some(Plot::of(caption_of(&title, row), chart))
    });
    let explanation = "The longest pause that stopped the world, in the run of median wall time.";
    Kind { name: "timeline".into(), explanation, plots: plots.collect() }
}

/// As in the plot of phases.
fn fill(activity: &str) -> Fill {
    const COLOURED: [&str; 6] = ["scavenge", "mark", "sweep", "evacuate", "update", "clear"];
    let colour = |name| COLOURED.iter().position(|&known| known == name).unwrap_or(COLOURED.len());
    match activity.strip_prefix("background-") {
        Some(phase) => Fill::Tint(colour(phase)),
        None if activity == "wait" => Fill::Grey,
        None if activity.starts_with("pause") => Fill::Backdrop,
        None => Fill::Strong(colour(activity)),
    }
}

pub fn workers(series: &[Series]) -> Kind {
    let plots = widest(series).filter(|row| row.threads > 1).filter_map(|row| {
        let bars = (0..row.typical()?.workers.len()).map(|index| {
            let mean = |time: fn(&Worker) -> f64| {
                let workers = row.full_records().filter_map(|run| run.workers.get(index));
                Sample::of(workers.map(time)).map_or(0.0, |time| time.mean)
            };
            let times = [mean(|worker| worker.busy_ms), mean(|worker| worker.idle_ms)];
            Bar::stacked(format!("worker {index}"), times)
        });
        let kinds = vec![("busy".into(), Fill::Strong(0)), ("idle".into(), Fill::Grey)];
        let chart = Bars { x_title: "Time in parallel phases (ms)", kinds, bars: bars.collect() };
        let timed = chart.bars.iter().any(|bar| !bar.segments.is_empty());
        timed.then(|| Plot::of(caption_of("Balance of the workers", row), chart))
    });
    let explanation = "Means over the runs. Worker 0 is the thread that began the pause.";
    Kind { name: "workers".into(), explanation, plots: plots.collect() }
}

fn caption_of(title: &str, row: &Row) -> Caption {
    caption(marked(title, row), &Labels::of(&[row], ""), &[row])
}

/// Of each series, the measured row with the most threads that had a core each, if any had.
fn widest<'a>(series: &[Series<'a>]) -> impl Iterator<Item = &'a Row<'a>> {
    series.iter().filter_map(|series| {
        let measured = series.rows.iter().filter(|row| !row.records.is_empty());
        measured.max_by_key(|row| (!row.oversubscribed, !row.hyperthreaded, row.threads))
    })
}
