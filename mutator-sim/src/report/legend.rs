//! How to read the tables: a sentence for each kind that is there.

use itertools::Itertools;

use crate::analysis::Analysis;

pub const EXACT: &str =
    "A simulated run repeats exactly. Vary a size before you trust a small difference.";
const MULTIPLES: &str = "Heap MiB is what the multiple of the measured minimum came to.";
const SPEEDUPS: &str = "Speed-ups are against the fewest threads. The plain loop is what as many independent threads gained.";
const ENDS: &str =
    "Ratios and speed-ups divide runs of the same round. In brackets is a 95% interval.";
const NOISE: &str =
    "A ratio is beyond noise if its interval excludes 1, as one in twenty will by chance.";

pub fn of(analysis: &Analysis) -> Vec<String> {
    let runs = analysis.rows.iter().map(|row| row.records.len()).filter(|&runs| runs > 0);
    let is_exact = analysis.rows.iter().all(|row| row.simulated);
    let means = match runs.minmax().into_option() {
        Some(_) if is_exact => EXACT.into(),
        Some((least, most @ 2..)) => {
            let runs = [least, most].iter().dedup().join(" to ");
            format!(
                "Times are means of {runs} runs, ± a 95% interval. The longest pause is of them all."
            )
        }
        None => "No run has succeeded.".into(),
        _ => "An interval needs two runs of a row; raise --repeat.".into(),
    };
    let multiples = analysis.rows.iter().any(|row| row.point.heap_multiple.is_some());
    let scaling = analysis.series().any(|series| series.rows.len() > 1);
    let ratios = !analysis.ratios().is_empty();
    let others = [
        (multiples, MULTIPLES),
        (scaling, SPEEDUPS),
        (!is_exact && (scaling || ratios), ENDS),
        (!is_exact && ratios, NOISE),
    ];
    let others = others.into_iter().filter(|note| note.0).map(|note| note.1.into());
    [means].into_iter().chain(others).collect()
}
