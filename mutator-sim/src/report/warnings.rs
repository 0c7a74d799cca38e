//! What a reader must know before trusting the figures.

use crate::analysis::{Analysis, Row, Sample};

/// Independent threads that gain less than this share of the ideal did not have their cores.
const FAIR_EFFICIENCY: f64 = 0.8;

pub fn all(analysis: &Analysis) -> Vec<String> {
    let mut warnings = Vec::new();
    let runs = analysis.runs();
    if runs < analysis.planned_runs {
        let planned = analysis.planned_runs;
        warnings.push(format!("Only {runs} of {planned} runs have ended so far."));
    }
    if let failed @ 1.. = analysis.failed() {
        warnings.push(format!("{failed} of {runs} runs failed, and are in no mean."));
    }
    if analysis.rows.iter().flat_map(Row::full_records).any(|record| record.machine.debug_build) {
        warnings.push("These are times of a debug build; measure with --release.".into());
    }
    if let sharing @ 1.. = analysis.rows.iter().filter(|row| row.oversubscribed).count() {
        let rows = analysis.rows.len();
        warnings.push(format!(
            "Oversubscribed, with more threads than cores: {sharing} of {rows} points."
        ));
    }
    let is_cut = |row: &&Row| row.full_records().any(|record| record.nursery_was_cut());
    if let cut @ 1.. = analysis.rows.iter().filter(is_cut).count() {
        warnings.push(format!(
            "At {cut} of {} points the heap had no room for the whole fixed nursery.",
            analysis.rows.len()
        ));
    }
    let efficiencies = analysis.series().flat_map(|series| {
        let rows = series.rows[1..].iter().filter(|row| !row.oversubscribed);
        rows.filter_map(move |row| Some(series.plain_loop(row)?.value / series.ideal(row)))
    });
    if let Some(efficiency) = Sample::of(efficiencies)
        && efficiency.mean < FAIR_EFFICIENCY
    {
        warnings.push(format!(
            "Independent threads gained only {:.0}% of the ideal, so the machine limited \
             these speed-ups.",
            100.0 * efficiency.mean
        ));
    }
    warnings
}
