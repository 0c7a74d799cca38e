//! What a report prints: its tables, as text for a terminal or as Markdown.

use itertools::Itertools;

use super::table::{Table, markdown_text, printable};
use super::tabulate::{self, Spelling};
use super::variants::Variants;
use super::{legend, warnings};
use crate::analysis::{Analysis, grouped};

const NOTHING: &str = "No run has ended yet.\n";

enum Part {
    Machine(String),
    Table(Table),
    /// Sentences on how to read the tables, and then the warnings.
    Notes(Vec<String>),
}

pub fn text(analysis: &Analysis) -> String {
    render(analysis, Spelling::Typed, |part| match part {
        Part::Machine(machine) => format!("{}\n", printable(&machine)),
        Part::Table(table) => table.to_text(),
        Part::Notes(notes) => notes.iter().map(|note| format!("{}\n", printable(note))).join(""),
    })
}

pub fn markdown(analysis: &Analysis) -> String {
    render(analysis, Spelling::Words, |part| match part {
        Part::Machine(machine) => format!("## {}\n", markdown_text(&machine)),
        Part::Table(table) => table.to_markdown(),
        Part::Notes(notes) => {
            notes.iter().map(|note| format!("{}\n", markdown_text(note))).join("\n")
        }
    })
}

fn render(analysis: &Analysis, spelling: Spelling, show: fn(Part) -> String) -> String {
    if analysis.rows.is_empty() {
        return NOTHING.into();
    }
    let variants = Variants::of(&analysis.rows, analysis.baseline);
    let mut parts = Vec::new();
    for (machine, (host, series)) in analysis.by_machine().enumerate() {
        parts.push(Part::Machine(host.to_string()));
        parts.extend(tabulate::programs(analysis, machine).map(Part::Table));
        let workloads = grouped(series, |series| series.base().workload()).into_iter();
        let tables =
            workloads.flat_map(|series| tabulate::of_workload(&series, &variants, spelling));
        let tables = tables.chain(tabulate::overview(analysis, machine, spelling));
        parts.extend(tables.filter(|it| it.is_printed).map(|it| Part::Table(it.table)));
    }
    parts.push(Part::Notes([legend::of(analysis), warnings::all(analysis)].concat()));
    parts.into_iter().map(show).join("\n")
}
