//! The comparison: the summary, and then a table for each workload and heap size, with a row for
//! each collector.

use itertools::Itertools;
use serde_json::Value;

use super::{command, heading_rows, ratio, setting, summary, with_unit};
use crate::comparison::{Figure, Table, WALL};
use crate::runs::Runs;
use crate::statistics::{CONFIDENCE, Ratios, median};

const COLUMNS: [Figure; 4] = [
    WALL,
    ("CPU time", "cpu_ms"),
    ("Worst pause", "pauses.max_ms"),
    ("Peak resident", "peak_rss_bytes"),
];

/// Takes tables whose programs all have runs.
pub fn results(tables: &[Table], runs: &Runs) -> String {
    let mut text = summary::table(tables, runs);
    text += "\nIn the tables below, a cell has the median over fresh processes, and then the median \
             of its ratios to the baseline of the same round. Above 1, the baseline is ahead.\n\n";
    text += &(tables.iter().map(|one| table(one, runs)).join("\n") + &setting(runs));
    if let Some((fewest, 2..)) = runs.rounds() {
        // A single round gets no brackets.
        let confidence = (100.0 * Ratios::confidence(fewest.max(2)).min(CONFIDENCE)).floor();
        text +=
            &format!("\nEach interval in brackets has a confidence of at least {confidence}%.\n");
    }
    let bugs = runs.failures().filter(|(_, failure)| failure.is_bug());
    text.extend(bugs.map(|(program, failure)| format!("\n{program}: {failure}\n")));
    text
}

fn table(Table { case, heap_mib, programs }: &Table, runs: &Runs) -> String {
    let columns = case.figures.iter().copied().chain(COLUMNS).unique().collect_vec();
    let headings = ["Collector"].into_iter().chain(columns.iter().map(|column| column.0));
    let mut text = format!("### `{}` in {heap_mib} MiB\n\n", case.workload);
    text += &heading_rows(&headings.collect_vec());
    // The first that finished.
    let mut baseline = None;
    for program in programs {
        let name = program.collector;
        text += &match runs.records(program) {
            Ok(records) => {
                let cells = columns
                    .iter()
                    .map(|(_, path)| cell(path, &records, baseline.as_deref()))
                    .join(" | ");
                let role = if baseline.is_none() { " (baseline)" } else { "" };
                baseline.get_or_insert(records);
                format!("| {name}{role} | {cells} |\n")
            }
            Err(failure) => {
                format!("| {name} | {} |{}\n", failure.kind, " |".repeat(columns.len() - 1))
            }
        };
    }
    text
}

fn cell(path: &str, records: &[&Value], baseline: Option<&[&Value]>) -> String {
    let pointer = format!("/{}", path.replace('.', "/"));
    let figures = |records: &[&Value]| {
        let figures: Vec<f64> = records
            .iter()
            .map(|record| record.pointer(&pointer)?.as_f64())
            .collect::<Option<_>>()?;
        // A run with no pause has no worst one.
        (median(&figures) > 0.0).then_some(figures)
    };
    let Some(own) = figures(records) else { return "none".into() };
    let value = with_unit(path, median(&own));
    let Some(baseline) = baseline.and_then(figures) else { return value };
    format!("{value}, {}", ratio(&Ratios::of(&own, &baseline)))
}

/// What each table would run.
pub fn list(tables: &[Table]) -> String {
    let programs = tables.iter().flat_map(|table| &table.programs).unique();
    programs.map(|program| format!("- {program}: `{}`\n", command(program))).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::collector::Collector::*;
    use crate::comparison::Choice;
    use crate::program::GCBENCH;
    use crate::runs::{Ending, FailureKind};

    #[test]
    fn ratios_are_to_the_first_collector_that_finished_and_a_failure_has_its_row() {
        let record = |wall: f64, pause: f64| {
            let pauses = json!({ "max_ms": pause });
            Ending::Record(
                json!({ "wall_ms": wall, "cpu_ms": 5, "pauses": pauses, "peak_rss_bytes": 1 << 20 }),
            )
        };
        let runs = Runs::default()
            .with(GCBENCH.on(CaroniDefault, 32), [Ending::failure(FailureKind::Timeout, "")])
            .with(
                GCBENCH.on(CaroniThroughput, 32),
                [10.0, 20.0, 40.0].map(|wall| record(wall, 2.0)),
            )
            .with(GCBENCH.on(Floor, 32), [5.0, 15.0, 10.0].map(|wall| record(wall, 0.0)));
        let tables = Choice::of("gcbench --heaps=2x").tables(&[Floor], None);
        let expected = [
            "| caroni-default | timed out | | | |",
            "| caroni-throughput (baseline) | 20.0 ms | 5.00 ms | 2.00 ms | 1.00 MiB |",
            "| floor | 10.0 ms, **0.500** (0.250 to 0.750) | 5.00 ms, **1.00** (1.00 to 1.00) | none \
             | 1.00 MiB, **1.00** (1.00 to 1.00) |",
        ];
        assert_eq!(table(&tables[0], &runs).lines().skip(4).collect_vec(), expected);
    }
}
