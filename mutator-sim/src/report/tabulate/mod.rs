//! Which tables a report has, and what is in them.

mod losses;
mod means;
mod ratios;
mod targets;

use itertools::Itertools;

pub use self::means::of_workload;
use super::table::{Cell, Table};
use super::words::phrase;
use crate::analysis::{Analysis, Row};
use crate::text::assignment::{Assignment, words};

/// Enough of a checksum to tell builds apart. `summary.csv` has all of it.
const CHECKSUM_DIGITS: usize = 16;

/// How a table names settings.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    /// `marking=concurrent`, in a terminal.
    Typed,
    /// `concurrent marking`.
    Words,
}

impl Spelling {
    fn name<'a>(
        self,
        first: Option<&str>,
        given: impl IntoIterator<Item = &'a Assignment>,
    ) -> String {
        match self {
            Spelling::Typed => words(first, given),
            Spelling::Words => phrase(first, given),
        }
    }
}

pub struct Listed {
    /// The end of its file's name.
    pub name: &'static str,
    pub table: Table,
    /// Whether it is also printed. All are on the page.
    pub is_printed: bool,
}

/// What a reader must know of a figure that comes from these rows.
fn flags(rows: &[&Row]) -> Vec<String> {
    let any = |is_so: fn(&Row) -> bool| rows.iter().any(|row| is_so(row));
    let flags = [
        (any(|row| row.oversubscribed), "oversubscribed"),
        (any(|row| row.hyperthreaded), "hyperthreads"),
        (any(|row| row.simulated), "simulated"),
    ];
    flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1.into()).collect()
}

/// What compares the rows of one machine across its workloads.
pub fn overview(analysis: &Analysis, machine: usize, spelling: Spelling) -> Vec<Listed> {
    let mut tables = ratios::tables(analysis, machine, spelling);
    tables.push(Listed {
        name: "targets",
        table: targets::table(analysis, machine),
        is_printed: true,
    });
    tables.retain(|listed| !listed.table.is_empty());
    tables
}

/// None for runs of the first release, which name no build.
pub fn programs(analysis: &Analysis, machine: usize) -> Option<Table> {
    let rows = || analysis.rows.iter().filter(|row| row.machine == machine);
    let builds = rows().filter_map(|row| row.build).unique().map(|build| {
        let rows = rows().filter(|row| row.build == Some(build));
        let record = rows.flat_map(|row| row.full_records()).next();
        let ours = record.map(|record| format!("Caroni {}", record.machine.version));
        vec![
            Cell::text("program", &build.name),
            Cell::text("SHA-256", String::from_iter(build.sha256.chars().take(CHECKSUM_DIGITS))),
            Cell::text("version", build.version.clone().or(ours).unwrap_or_default()),
            Cell::text("wrapped in", build.wrap.clone().unwrap_or_default()),
        ]
    });
    Some(Table::of("Programs".into(), builds)).filter(|table| !table.is_empty())
}
