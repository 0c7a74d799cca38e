//! Where the time went, stacked for each count of threads.

use itertools::Itertools;

use super::{Kind, Plot, caption};
use crate::analysis::Row;
use crate::record::profile::{self, Share};
use crate::report::chart::{Bar, Bars, Fill};
use crate::report::variants::Variants;

/// Enough for every power of two up to 256 threads.
const FEW_BARS: usize = 9;

const FILLS: [(profile::Kind, Fill); 13] = [
    (profile::Kind::Program, Fill::Backdrop),
    (profile::Kind::Collector, Fill::Tint(0)),
    (profile::Kind::Fault, Fill::Tint(2)),
    (profile::Kind::Safepoint, Fill::Strong(0)),
    (profile::Kind::Serial, Fill::Strong(1)),
    (profile::Kind::Lock, Fill::Strong(2)),
    (profile::Kind::FailedSteals, Fill::Strong(3)),
    (profile::Kind::Spinning, Fill::Strong(4)),
    (profile::Kind::Sleeping, Fill::Grey),
    (profile::Kind::Waking, Fill::Tint(4)),
    (profile::Kind::Transfer, Fill::Strong(5)),
    (profile::Kind::Bandwidth, Fill::Tint(5)),
    (profile::Kind::Other, Fill::Tint(1)),
];

pub fn stacks<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> [Kind; 2] {
    let profiled = rows.iter().copied().filter(|row| row.profiles().next().is_some()).collect_vec();
    let plots = |title: &str, time: fn(&Share) -> f64| {
        let plots = variants.panels(&profiled, "", FEW_BARS).into_iter().filter_map(|panel| {
            let (rows, labels) = (panel.rows(), panel.labels);
            let bars = rows.iter().map(|row| {
                let shares = [row.shares(|it| &it.work), row.losses()].concat();
                let of_kind = |kind| shares.iter().filter(|it| it.kind == kind).map(time).sum();
                Bar::stacked(labels.marked(row), FILLS.map(|(kind, _)| of_kind(kind)))
            });
            let kinds = FILLS.map(|(kind, fill)| (kind.to_string(), fill)).into();
            let chart = Bars { x_title: "Time (ms)", kinds, bars: bars.collect() };
            let has_time = chart.bars.iter().any(|bar| !bar.segments.is_empty());
            has_time.then(|| Plot::of(caption(title, &labels, &rows), chart))
        });
        plots.collect()
    };
    let explanation = "What one thread does alone in a pause counts in full. Each of several workers, \
                       or mutators, counts for its fraction.";
    [
        Kind {
            name: "profile".into(),
            explanation,
            plots: plots("Where the wall time went", |it| it.ms),
        },
        Kind {
            name: "pause-profile".into(),
            explanation,
            plots: plots("Where the pauses went", |it| it.paused_ms),
        },
    ]
}
