//! Lines up rows of text for a terminal.

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// One indented line for each row, with every column as wide as its widest cell.
pub fn columns(rows: &[Vec<String>], align: Align) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match align {
            Align::Left => format!("  {cell:<0$}", width(column)),
            Align::Right => format!("  {cell:>0$}", width(column)),
        });
        format!("{}\n", String::from_iter(cells).trim_end())
    };
    rows.iter().map(line).collect()
}
