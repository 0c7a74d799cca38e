//! The summary in a terminal: a table by thread count for each series.

use std::iter;

use itertools::Itertools;

use super::cells::{self, Cell, Extras};
use super::warnings;
use crate::analysis::{Analysis, Series};
use crate::settings::options::GC_THREADS;
use crate::text::assignment::words;
use crate::text::columns::{Align, columns};

const SCALING: &str = "Speed-ups are against a table's first row. `plain loop` is what as many \
                       independent threads\ngained on the machine just before the runs.";
const MULTIPLES: &str = "`heap MiB` is what the multiple of the measured minimum came to.";
const LONGEST: &str = "`longest` is the longest pause of all.";

pub fn tables(analysis: &Analysis) -> String {
    let mut text = String::new();
    for (machine, series) in analysis.by_machine() {
        text += &format!("{machine}\n\n{}\n", series.into_iter().map(table).join("\n"));
    }
    if analysis.rows.is_empty() {
        return "No run has ended yet.\n".into();
    }
    let runs = analysis.rows.iter().map(|row| row.records.len()).filter(|&runs| runs > 0);
    let means = match runs.minmax().into_option() {
        Some((least, most @ 2..)) => {
            let runs = [least, most].iter().dedup().join(" to ");
            format!("Times are means of {runs} runs, ± a 95% interval.")
        }
        _ => "An interval needs two runs of a row; raise --repeat.".into(),
    };
    let Extras { scaling, multiples } = Extras::of(analysis.series());
    let legend = [Some(LONGEST), multiples.then_some(MULTIPLES), scaling.then_some(SCALING)];
    let notes = iter::once(means).chain(legend.into_iter().flatten().map(String::from));
    let notes = notes.chain(warnings::all(analysis)).join("\n");
    format!("{text}{notes}\n")
}

fn table(series: Series) -> String {
    let extras = Extras::of([series]);
    let rows = series.rows.iter().map(|row| cells::times(series, row, extras)).collect_vec();
    let margin = |column: usize| rows.iter().map(|row| row[column].margin.chars().count()).max();
    let show = |(column, Cell { value, margin: own, .. }): (usize, &Cell)| match margin(column) {
        None | Some(0) => value.clone(),
        Some(width) => format!("{value} {own:width$}"),
    };
    let header = rows[0].iter().map(|cell| cell.heading.into()).collect();
    let lines = rows.iter().map(|row| row.iter().enumerate().map(show).collect());
    let lines = columns(&iter::once(header).chain(lines).collect_vec(), Align::Right);

    let notes = series.rows.iter().map(|row| {
        let oversubscribed = if row.oversubscribed { "  oversubscribed" } else { "" };
        format!("{oversubscribed}  {}", cells::failure(row))
    });
    let lines = lines.lines().zip(iter::once(String::new()).chain(notes));
    let lines = lines.map(|(line, notes)| format!("{line}{}", notes.trim_end()));
    let title = words(Some(series.base().workload()), series.base().given_but(GC_THREADS));
    let fit = cells::amdahl(series).map(|fit| format!("  {fit}"));
    iter::once(title).chain(lines).chain(fit).join("\n") + "\n"
}
