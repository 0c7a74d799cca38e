//! What a reader must know before trusting the figures.

mod confounds;
mod fairness;

use itertools::Itertools;

use crate::analysis::{Analysis, Row, Sample, TIMES};
use crate::text::assignment::words;

/// Independent threads that gain less than this share of the ideal did not have their cores.
const FAIR_EFFICIENCY: f64 = 0.8;

pub fn all(analysis: &Analysis) -> Vec<String> {
    let mut warnings = Vec::new();
    if analysis.machines.iter().any(|host| host.simulated) {
        warnings.push(super::labels::SIMULATED.into());
    }
    let runs = analysis.runs();
    if runs < analysis.planned_runs {
        let planned = analysis.planned_runs;
        warnings.push(format!("Only {runs} of {planned} runs have ended so far."));
    }
    if let failed @ 1.. = analysis.failed() {
        warnings.push(format!("{failed} of {runs} runs failed, and are in no mean."));
    }
    warnings.extend(debug_builds(analysis));
    if let sharing @ 1.. = analysis.rows.iter().filter(|row| row.oversubscribed).count() {
        let rows = analysis.rows.len();
        warnings.push(format!(
            "Oversubscribed, with more threads than cores: {sharing} of {rows} points."
        ));
    }
    if let sharing @ 1.. = analysis.rows.iter().filter(|row| row.hyperthreaded).count() {
        let rows = analysis.rows.len();
        warnings.push(format!(
            "On hyperthreads, with more threads than physical cores: {sharing} of {rows} points."
        ));
    }
    let is_cut = |row: &&Row| row.full_records().any(|record| record.nursery_was_cut());
    if let cut @ 1.. = analysis.rows.iter().filter(is_cut).count() {
        warnings.push(format!(
            "At {cut} of {} points the heap had no room for the whole fixed nursery.",
            analysis.rows.len()
        ));
    }
    warnings.extend([limited(analysis), above_ideal(analysis)].into_iter().flatten());
    warnings.extend(fairness::warnings(analysis));
    warnings.extend(confounds::warnings(analysis));
    warnings
}

fn debug_builds(analysis: &Analysis) -> Option<String> {
    let is_debug = |row: &&Row| row.full_records().any(|record| record.machine.debug_build);
    let rows = analysis.rows.iter().filter(is_debug).collect_vec();
    let programs = rows.iter().filter_map(|row| row.point.program.as_ref()).unique().join(", ");
    let whose = if programs.is_empty() { programs } else { format!(" ({programs})") };
    (!rows.is_empty())
        .then(|| format!("These are times of a debug build{whose}; measure with --release."))
}

fn limited(analysis: &Analysis) -> Option<String> {
    let efficiencies = analysis.series().flat_map(|series| {
        let rows = series.rows[1..].iter().filter(|row| !row.oversubscribed && !row.hyperthreaded);
        rows.filter_map(move |row| Some(series.plain_loop(row)?.value / series.ideal(row)))
    });
    let efficiency = Sample::of(efficiencies).filter(|it| it.mean < FAIR_EFFICIENCY)?;
    Some(format!(
        "Independent threads gained only {:.0}% of the ideal, so the machine limited these \
         speed-ups.",
        100.0 * efficiency.mean
    ))
}

fn above_ideal(analysis: &Analysis) -> Option<String> {
    let rows = analysis.series().flat_map(|series| {
        let is_above = move |row: &&Row| TIMES.iter().any(|it| series.is_above_ideal(row, it.1));
        series.rows.iter().filter(is_above)
    });
    let names = Some(some_of(rows.map(name))).filter(|names| !names.is_empty())?;
    Some(format!(
        "A speed-up is above the ideal, so the work differs or noise is at fault, at: {names}."
    ))
}

fn name(row: &Row) -> String {
    words(Some(row.workload()), &row.given)
}

/// The first few, and how many more there are.
fn some_of(mut items: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 4;
    let shown = items.by_ref().take(SHOWN).join("; ");
    match items.count() {
        0 => shown,
        more => format!("{shown}; and {more} more"),
    }
}
