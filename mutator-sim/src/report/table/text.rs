//! A table in a terminal.

use std::iter;

use itertools::Itertools;

use super::{Table, printable};
use crate::text::columns::{Align, columns};

impl Table {
    pub fn to_text(&self) -> String {
        let mut lines = vec![Vec::new(); 1 + self.rows.len()];
        for (index, column) in self.columns.iter().enumerate() {
            let cells = || self.rows.iter().map(|row| &row.cells[index]);
            let spread = cells().map(|cell| cell.spread.chars().count()).max().unwrap_or(0);
            let cells = cells().map(|cell| match spread {
                0 => printable(&cell.value),
                _ => printable(&format!("{} {:spread$}", cell.value, cell.spread)),
            });
            let cells = iter::once(printable(&column.heading)).chain(cells).collect_vec();
            let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(cells) {
                line.push(if column.numeric { format!("{cell:>width$}") } else { cell });
            }
        }
        for (line, row) in lines[1..].iter_mut().zip(&self.rows) {
            let remarks = [row.remarks(), row.message.clone()];
            line.push(printable(&remarks.iter().filter(|it| !it.is_empty()).join(": ")));
        }
        let notes = self.notes.iter().map(|note| format!("  {}\n", printable(note))).join("");
        format!("{}\n{}{notes}", printable(&self.title), columns(&lines, Align::Left))
    }
}
