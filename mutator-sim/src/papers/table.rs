//! Results as Markdown.

use std::iter;

use itertools::Itertools;

use super::cases::{Case, Variant};
use super::figure::Figure;
use crate::analysis::{Analysis, Estimate, Sample};
use crate::report::numbers::{margin, plain};
use crate::report::warnings;

pub fn results(figures: &[Figure], cases: &[Case]) -> Result<String, String> {
    let rows = || cases.iter().flat_map(|case| &case.variants).map(|variant| variant.row);
    let is_absent = |figure: &&Figure| rows().all(|row| figure.sample(row).is_none());
    if let Some(figure) = figures.iter().find(is_absent)
        && rows().any(|row| !row.records.is_empty())
    {
        return Err(format!("no run has the figure `{}`", figure.name()));
    }

    let titles = figures.iter().flat_map(|figure| {
        iter::once(figure.title.as_str()).chain(figure.compare.then_some("Ratio"))
    });
    let lines = cases.iter().flat_map(|case| {
        case.variants.iter().enumerate().map(move |(index, variant)| {
            let name = if index == 0 { case.name("") } else { String::new() };
            let against = (index > 0).then(|| &case.variants[0]);
            let cells = figures.iter().flat_map(|figure| cells(figure, variant, against));
            [name, variant.label() + &failures(variant)].into_iter().chain(cells).collect()
        })
    });
    Ok(markdown(
        ["Workload", "Collector"].into_iter().chain(titles).map(Into::into).collect(),
        2,
        lines,
    ))
}

fn cells(figure: &Figure, variant: &Variant, against: Option<&Variant>) -> Vec<String> {
    let sample = figure.sample(variant.row);
    let mean = sample.map(Sample::estimate);
    let mean = format!("{} {}", plain(mean.map(|mean| mean.value)), margin(mean));
    let ratio = || Some(figure.ratio(variant.row, against?.row)?.estimate());
    let ratio = figure.compare.then(|| ratio().map(with_interval).unwrap_or_default());
    iter::once(mean.trim_end().into()).chain(ratio).collect()
}

fn with_interval(Estimate { value, interval }: Estimate) -> String {
    let ends = interval.map(|ends| format!(" ({})", ends.map(|end| plain(Some(end))).join(" to ")));
    plain(Some(value)) + &ends.unwrap_or_default()
}

fn failures(Variant { row, .. }: &Variant) -> String {
    match row.failures.iter().map(|failure| failure.kind).sorted().dedup().join(", ") {
        kinds if kinds.is_empty() => kinds,
        kinds => format!(" ({kinds} in {} of {} runs)", row.failures.len(), row.runs()),
    }
}

/// The first `names` columns are text, and the others numbers.
pub fn markdown(
    titles: Vec<String>,
    names: usize,
    lines: impl Iterator<Item = Vec<String>>,
) -> String {
    let rule = (0..titles.len()).map(|column| if column < names { "---" } else { "--:" }.into());
    let rule = rule.collect();
    let line = |cells: Vec<String>| {
        format!("| {} |\n", cells.iter().map(|cell| cell.replace('|', "\\|")).join(" | "))
    };
    [titles, rule].into_iter().chain(lines).map(line).collect()
}

/// How and where the figures were measured.
pub fn footnote(analysis: &Analysis) -> String {
    let runs = match analysis.rows.iter().map(|row| row.runs()).max() {
        Some(runs @ 2..) => format!("Means of {runs} runs, with 95% intervals"),
        _ => "Single runs".into(),
    };
    let most = analysis.rows.iter().map(|row| row.threads).max().filter(|&threads| threads > 1);
    let gain = most.and_then(|threads| {
        let widest = analysis.rows.iter().filter(|row| row.threads == threads);
        let gain = Sample::of(widest.flat_map(|row| &row.plain_loop).map(|&(_, gain)| gain))?.mean;
        Some(format!("{threads} independent threads gained {gain:.2} times on a plain loop."))
    });
    let method = format!(
        "{runs}; a ratio is to its workload's first row. {}.",
        analysis.machines.iter().join("; ")
    );
    iter::once(method).chain(gain).chain(warnings::all(analysis)).join(" ")
}
