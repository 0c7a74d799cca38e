//! Scaling with mutators: weak where each does all of the work, and strong where they divide it.

use super::speedup::with_ideal;
use super::{Kind, Plot, against, along, caption, lines};
use crate::analysis::{Estimate, Row, metric};
use crate::record::Scaling;
use crate::report::variants::{Panel, Variants};
use crate::request::MUTATORS;

const AXIS: &str = "Mutators";

pub fn scaling<'a>(rows: &[&'a Row<'a>], variants: &Variants<'a>) -> [Kind; 2] {
    let panels = along(rows, MUTATORS, variants);
    let times = panels.iter().filter_map(|panel| {
        let lines = lines(panel, mutators, |row, _| row.mean(metric::WALL));
        let title = format!("Wall time against mutators: {}", law(panel).0);
        against(panel, title, [AXIS, "Wall time (ms)"], lines)
    });
    let gains = panels.iter().filter_map(|panel| {
        let (law, y_title, footnote) = law(panel);
        let mut caption =
            caption(format!("Speed-up with mutators: {law}"), &panel.labels, &panel.rows());
        caption.footnotes.insert(0, footnote.into());
        Some(Plot::of(caption, with_ideal([AXIS, y_title], lines(panel, mutators, gain))?))
    });
    [
        Kind {
            name: "wall-by-mutators".into(),
            explanation: "Means with 95% intervals. Ideal weak scaling is a level line.",
            plots: times.collect(),
        },
        Kind {
            name: "mutator-speedup".into(),
            explanation: "Work done in unit time, against the fewest mutators, with 95% intervals.",
            plots: gains.collect(),
        },
    ]
}

fn mutators(row: &Row) -> Option<f64> {
    Some(row.mutators as f64)
}

fn is_strong(row: &Row) -> bool {
    row.scaling() == Scaling::Strong
}

/// Its name, the title of the axis of gains, and what it means.
fn law(panel: &Panel) -> (&'static str, &'static str, &'static str) {
    match panel.rows().into_iter().any(is_strong) {
        true => ("strong scaling", "Speed-up (×)", "The mutators divide the work among them."),
        false => ("weak scaling", "Scaled speed-up (×)", "Each mutator does all of the work."),
    }
}

fn gain(row: &Row, line: &[&Row]) -> Option<Estimate> {
    let counts = line.iter().filter_map(|&row| Some((row, mutators(row)?)));
    let (base, fewest) = counts.min_by(|a, b| a.1.total_cmp(&b.1))?;
    let speedup = base.over(row, metric::WALL)?.estimate();
    let work = if line.iter().any(|row| is_strong(row)) { 1.0 } else { mutators(row)? / fewest };
    Some(if std::ptr::eq(row, base) { Estimate::exact(1.0) } else { speedup.map(|it| work * it) })
}
