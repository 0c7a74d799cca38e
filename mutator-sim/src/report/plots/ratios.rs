//! Ratios to the baseline: for each workload, and as geometric means.

use std::ptr;

use itertools::Itertools;

use super::{Kind, Plot, failures};
use crate::analysis::metric::{self, Metric};
use crate::analysis::ratios::Versus;
use crate::analysis::{Analysis, Ratio, grouped};
use crate::report::chart::{Band, Caption, Dot, Ratios};
use crate::report::labels::{footnotes, shading};
use crate::report::variants::{Inputs, Variants};
use crate::report::words::{self, capitalised, phrase};
use crate::text::assignment::Assignment;

const EXPLANATION: &str = "With 95% intervals. Left of the line is less than the baseline.";
/// More would not fit a page.
const MOST_DOTS: usize = 70;

const FIGURES: [(&str, Metric); 6] = [
    ("wall", metric::WALL),
    ("cpu", metric::CPU),
    ("pause", metric::PAUSED),
    ("longest-pause", metric::LONGEST),
    ("memory", metric::PEAK_RSS),
    ("figure", metric::FIGURE),
];

/// A dot, with the label of its band and what it is made of.
struct Found<'a> {
    band: String,
    dot: Dot,
    parts: &'a [Versus<'a>],
}

pub fn to_baseline<'a>(
    analysis: &'a Analysis,
    machine: usize,
    variants: &Variants<'a>,
) -> Vec<Kind> {
    let (mut all, mut geomeans) = (analysis.ratios(), analysis.geomeans());
    all.retain(|versus| versus.row.machine == machine);
    geomeans.retain(|geomean| geomean.parts[0].row.machine == machine);
    let (inputs, styles) = (Inputs::of(&analysis.rows), variants.styles(None, ""));
    let rows = all.iter().flat_map(|versus| [versus.row, versus.base]);
    let failed = failures(&rows.unique_by(|&row| ptr::from_ref(row)).collect_vec());
    let baseline = phrase(None, analysis.baseline);

    let kinds = FIGURES.map(|(name, metric)| {
        let singles = all.chunks(1).map(|parts| (parts, parts[0].ratio(metric)));
        let means = geomeans.iter().map(|it| (&it.parts[..], it.ratio(metric)));
        let found = singles.chain(means).filter_map(|(parts, ratio)| {
            let ratio = ratio.map(Ratio::estimate).filter(|it| it.value > 0.0)?;
            let variant = variants.variant(parts[0].row, "");
            let band = band(parts, &variant, &inputs);
            let shading = parts.iter().flat_map(|it| [it.row, it.base]).map(shading).max()?;
            let dot = Dot { style: styles[&variant], label: phrase(None, variant), ratio, shading };
            Some(Found { band, dot, parts })
        });
        let bands = grouped(found, |found| found.band.clone());
        let summary = geomeans_alone(bands.iter().flatten(), metric, &baseline);
        let plots = pages(bands).into_iter().map(|bands| by_workload(bands, metric, &baseline));
        [("ratios", plots.collect()), ("geomean", Vec::from_iter(summary))].map(
            |(kind, mut plots)| {
                plots.iter_mut().for_each(|plot| plot.caption.footnotes.extend(failed.clone()));
                Kind { name: format!("{name}-{kind}"), explanation: EXPLANATION, plots }
            },
        )
    });
    let (mut kinds, summaries): (Vec<_>, Vec<_>) = kinds.into_iter().map(<(_, _)>::from).unzip();
    kinds.extend(summaries);
    kinds
}

/// It says all that the dot's `variant` does not.
fn band(parts: &[Versus], variant: &[&Assignment], inputs: &Inputs) -> String {
    let first = &parts[0];
    let rest = first.setting.iter().chain(&first.variant).filter(|it| !variant.contains(it));
    match parts.len() {
        1 => phrase(Some(first.row.workload()), inputs.naming(first).into_iter().chain(rest)),
        count => phrase(Some(&format!("geometric mean of {count}")), rest),
    }
}

/// The bands of each plot.
fn pages(bands: Vec<Vec<Found>>) -> Vec<Vec<Vec<Found>>> {
    let widest = bands.iter().map(Vec::len).max().unwrap_or(0);
    // A band is as tall as a few dots, however few it has.
    let plots = bands.len().div_ceil((MOST_DOTS / widest.max(3)).max(1));
    let each = bands.len().div_ceil(plots.max(1)).max(1);
    bands.into_iter().chunks(each).into_iter().map(Vec::from_iter).collect()
}

fn by_workload(bands: Vec<Vec<Found>>, metric: Metric, baseline: &str) -> Plot {
    let (caption, x_title) = captioned(&bands.iter().flatten().collect_vec(), metric, baseline);
    let bands = bands.into_iter().map(|found| Band {
        label: found[0].band.clone(),
        bold: found[0].parts.len() > 1,
        dots: found.into_iter().map(|found| found.dot).sorted_by_key(|dot| dot.style).collect(),
    });
    Plot::of(caption, Ratios { x_title, bands: bands.collect() })
}

/// Each with its name beside it. One alone needs no plot of its own.
fn geomeans_alone<'a>(
    found: impl Iterator<Item = &'a Found<'a>>,
    metric: Metric,
    baseline: &str,
) -> Option<Plot> {
    let means = found.filter(|found| found.parts.len() > 1).collect_vec();
    means.get(1)?;
    let (mut caption, x_title) = captioned(&means, metric, baseline);
    let shared = means.iter().map(|found| &found.band).all_equal_value().ok();
    caption.subject = capitalised(shared.map_or("geometric means", |band| band));
    let bands = means.iter().map(|Found { band, dot, .. }| Band {
        label: if shared.is_some() { dot.label.clone() } else { format!("{} ({band})", dot.label) },
        bold: false,
        dots: vec![Dot { label: String::new(), ..*dot }],
    });
    Some(Plot::of(caption, Ratios { x_title, bands: bands.collect() }))
}

/// The caption, and the title of the axis.
fn captioned(found: &[&Found], metric: Metric, baseline: &str) -> (Caption, String) {
    let parts = found.iter().flat_map(|found| found.parts);
    let rows = parts.flat_map(|versus| [versus.row, versus.base]).collect_vec();
    let own = rows.iter().filter_map(|row| row.figure()).all_equal_value().ok();
    let own = own.filter(|_| metric.column == metric::FIGURE.column).map(words::figure);
    let what = capitalised(own.as_deref().unwrap_or(metric.title));
    let caption = Caption {
        title: format!("{what} against the baseline"),
        subject: "Each point over the baseline with the same workload and settings".into(),
        footnotes: footnotes(&rows),
    };
    (caption, format!("{what} ÷ {baseline}"))
}
