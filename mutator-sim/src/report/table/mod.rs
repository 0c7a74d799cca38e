//! A table, for a terminal, the page, Markdown or LaTeX. Whatever a cell holds stays text in each.

mod latex;
mod markdown;
mod text;

use itertools::Itertools;
use serde::Serialize;

pub use self::markdown::escaped as markdown_text;

/// The page's template renders it as HTML.
#[derive(Serialize)]
pub struct Table {
    title: String,
    columns: Vec<Column>,
    rows: Vec<Entry>,
    /// Sentences that go below it.
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Column {
    heading: String,
    numeric: bool,
}

#[derive(Serialize, Default)]
pub struct Entry {
    pub cells: Vec<Cell>,
    /// A few words each, that a reader of its figures must know.
    pub flags: Vec<String>,
    /// How many runs failed, and of what.
    pub failure: String,
    /// What those runs said.
    pub message: String,
}

#[derive(Serialize)]
pub struct Cell {
    #[serde(skip)]
    heading: String,
    numeric: bool,
    /// Empty if there is nothing to say, and a dash for what was not measured.
    value: String,
    /// Its margin or its interval.
    spread: String,
}

impl Cell {
    pub fn text(heading: impl Into<String>, value: impl Into<String>) -> Self {
        Cell { numeric: false, ..Cell::number(heading, value.into(), String::new()) }
    }

    pub fn number(heading: impl Into<String>, value: String, spread: String) -> Self {
        Cell { heading: heading.into(), numeric: true, value, spread }
    }

    fn is_blank(&self) -> bool {
        self.value.is_empty() || self.numeric && self.value == "-"
    }

    fn whole(&self) -> String {
        format!("{} {}", self.value, self.spread).trim_end().into()
    }
}

impl From<Vec<Cell>> for Entry {
    fn from(cells: Vec<Cell>) -> Self {
        Entry { cells, ..Entry::default() }
    }
}

impl Entry {
    fn remarks(&self) -> String {
        self.flags.iter().chain([&self.failure]).filter(|it| !it.is_empty()).join(", ")
    }
}

impl Table {
    /// Every row has the same headings. A column that is blank throughout is left out.
    pub fn of(title: String, rows: impl IntoIterator<Item = impl Into<Entry>>) -> Self {
        let mut rows: Vec<Entry> = rows.into_iter().map_into().collect();
        let count = rows.first().map_or(0, |row| row.cells.len());
        // Failures need a table, even if no row has anything else.
        let is_last = |column: usize, rows: &[Entry]| {
            column == 0 && rows.iter().any(|row| row.cells.len() == 1 && !row.failure.is_empty())
        };
        for column in (0..count).rev() {
            if rows.iter().all(|row| row.cells[column].is_blank()) && !is_last(column, &rows) {
                rows.iter_mut().for_each(|row| drop(row.cells.remove(column)));
            }
        }
        let columns = rows.iter().take(1).flat_map(|row| &row.cells);
        let columns =
            columns.map(|cell| Column { heading: cell.heading.clone(), numeric: cell.numeric });
        Table { title, columns: columns.collect(), rows, notes: Vec::new() }
    }

    pub fn with_notes(mut self, notes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.notes.extend(notes.into_iter().map_into());
        self
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// Whether each column is numeric, and then the headings and rows, with remarks in a column.
    fn grid(&self) -> (Vec<bool>, Vec<Vec<String>>) {
        let remarked = self.rows.iter().any(|row| !row.remarks().is_empty());
        let numeric = self.columns.iter().map(|column| column.numeric);
        let headings = self.columns.iter().map(|column| column.heading.clone());
        let mut lines = vec![headings.chain(remarked.then(|| "notes".into())).collect()];
        lines.extend(self.rows.iter().map(|row| {
            row.cells.iter().map(Cell::whole).chain(remarked.then(|| row.remarks())).collect()
        }));
        (numeric.chain(remarked.then_some(false)).collect(), lines)
    }
}

/// Keeps text on its line, and from steering a terminal.
pub fn printable(text: &str) -> String {
    text.replace(['\n', '\t'], " ").replace(char::is_control, "\u{fffd}")
}
