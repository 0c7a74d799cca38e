//! The table of targets.

use anyhow::Result;
use itertools::Itertools;

use super::{command, heading_rows, rounded, setting, with_unit};
use crate::program::Program;
use crate::row::{Outcome, Row};
use crate::runs::Runs;
use crate::side::{Figures, Side};
use crate::statistics::{CONFIDENCE, Interval, median};

const HEADINGS: [&str; 9] =
    ["Name", "Work: A / B", "A", "B", "Ratio", "95% interval", "Target", "Result", "Plain loop"];

/// A row for each outcome, and then the reasons for any failures.
pub fn table(outcomes: &[(&Row, Result<Outcome>)]) -> String {
    let mut text = heading_rows(&HEADINGS);
    for (row, outcome) in outcomes {
        let cells = match outcome {
            Ok(outcome) => cells(row, outcome),
            Err(_) => format!("| | | | {} | **failed** |", row.bound),
        };
        text += &format!("| {} | {} | {cells} |\n", row.name, row.work);
    }
    let errors = outcomes.iter().filter_map(|(_, outcome)| outcome.as_ref().err());
    text.extend(errors.map(|error| format!("\nFailed: {error:#}\n")).unique());
    text
}

fn cells(row: &Row, Outcome { sides, ratios, plain_loop }: &Outcome) -> String {
    let [a, b] = [0, 1].map(|side| side_cell(row.sides[side], &sides[side]));
    let Interval { low, high, confidence } = ratios.interval();
    let mut interval = format!("{} to {}", rounded(low), rounded(high));
    if confidence < CONFIDENCE {
        interval += &format!(" ({:.0}% confidence)", confidence * 100.0);
    }
    let result = if row.bound.is_met(ratios) { "met" } else { "**missed**" };
    let doubt = if row.bound.admits(low) == row.bound.admits(high) { "" } else { ", within noise" };
    let (ratio, target) = (rounded(ratios.median()), row.bound);
    format!("{a} | {b} | {ratio} | {interval} | {target} | {result}{doubt} | {plain_loop:.2}")
}

fn side_cell(side: Side, Figures { by_round, peer }: &Figures) -> String {
    let value = median(by_round);
    let text = match side {
        Side::Figure(_, path) | Side::Twice(_, path) | Side::BestPeer(_, _, path) => {
            with_unit(path, value)
        }
        Side::Gain(..) | Side::PlainLoop(_) => rounded(value),
        Side::Work(_) => format!("{} million", rounded(value / 1e6)),
        Side::Bytes(_) => with_unit("bytes", value),
    };
    text + &peer.map(|peer| format!(" ({peer})")).unwrap_or_default()
}

/// How to read the table, and what it leaves out.
pub fn notes(runs: &Runs, left_out: &[&Row]) -> String {
    let mut text = setting(runs)
        + "\nA and B are medians over fresh processes, and the ratio is the median of the rounds' \
           own ratios. \"Within noise\" means that the target lies inside the interval. \"Plain \
           loop\" is what two independent threads gained just before the row's runs; a speed-up \
           target assumes nearly 2.\n";
    let lost = runs.failures().filter(|(_, failure)| !failure.is_bug());
    let lost = lost.map(|(program, failure)| format!("- {program}: {}\n", failure.kind)).join("");
    if !lost.is_empty() {
        text += &format!("\nThese did not finish:\n\n{lost}");
    }
    if !left_out.is_empty() {
        let names = left_out.iter().map(|row| row.name).unique().join(", ");
        text += &format!("\nRows without the runs that they need are left out of: {names}.\n");
    }
    text
}

/// What each row would measure, with the `chosen` programs.
pub fn list(rows: &[&Row], chosen: impl Fn(&Program) -> bool) -> String {
    let entry = |row: &&Row| {
        let [a, b] = row.sides.map(|side| {
            let what = match side {
                Side::Figure(_, path) => format!("{path} of"),
                Side::Twice(_, path) => format!("twice {path} of"),
                Side::BestPeer(_, _, path) => format!("the least {path} of"),
                Side::Gain(_, path) => format!("the ratio of {path} between"),
                Side::PlainLoop(_) => "the plain loop's gain before".into(),
                Side::Work(_) => "the workers' objects and steals in".into(),
                Side::Bytes(bytes) => with_unit("bytes", bytes),
            };
            let programs = side.programs().into_iter().filter(&chosen);
            what + &programs.map(|program| format!("\n    - `{}`", command(&program))).join("")
        });
        format!("- {}: {}, {}\n  - A: {a}\n  - B: {b}\n", row.name, row.work, row.bound)
    };
    rows.iter().filter(|row| row.is_covered(&chosen)).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;
    use crate::program::Workload;
    use crate::row::Bound;
    use crate::statistics::Ratios;

    #[test]
    fn the_table_tells_met_missed_doubtful_and_failed_apart() {
        let side = Side::Figure(Workload::new("ring", "").on_caroni(""), "wall_ms");
        let row = Row { name: "n", work: "w", sides: [side; 2], bound: Bound::AtMost(1.0 / 3.0) };
        let outcome = |first: &[f64]| {
            let ratios = Ratios::of(first, &vec![100.0; first.len()]);
            let sides = [0.01234, 1234.6].map(|one| Figures { by_round: vec![one], peer: None });
            (&row, Ok(Outcome { sides, ratios, plain_loop: 1.9 }))
        };
        let text = table(&[
            outcome(&[10.0, 20.0, 20.0, 20.0, 20.0, 30.0]),
            outcome(&[30.0, 40.0, 50.0]),
            (&row, Err(anyhow!("no room"))),
        ]);
        let expected = [
            "| n | w | 0.0123 ms | 1235 ms | 0.200 | 0.100 to 0.300 | ≤ 0.333 | met | 1.90 |",
            "| n | w | 0.0123 ms | 1235 ms | 0.400 | 0.300 to 0.500 (75% confidence) | ≤ 0.333 \
             | **missed**, within noise | 1.90 |",
            "| n | w | | | | | ≤ 0.333 | **failed** | |",
            "",
            "Failed: no room",
        ];
        assert_eq!(text.lines().skip(2).collect_vec(), expected);
    }
}
