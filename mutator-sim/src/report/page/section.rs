//! A section of the page, which also names the files of its plots and tables.

use std::collections::HashSet;

use itertools::Itertools;
use serde::Serialize;

use crate::report::plots::{Kind, Plot};
use crate::report::table::Table;
use crate::report::tabulate::Listed;
use crate::store::PLOTS;

pub const TABLES: &str = "tables";

/// Plots of one kind in one section. Thousands would be of no use to anyone, and slow to open.
const MAX_PLOTS: usize = 40;
/// It leaves room for the rest of a file's name.
const LONGEST_ID: usize = 100;

#[derive(Serialize, Default)]
pub struct Section {
    /// It begins the names of files.
    id: String,
    title: String,
    /// What its rows have in common.
    pub subject: String,
    pub tables: Vec<Filed>,
    /// The first plot of each kind.
    figures: Vec<Figure>,
    more: Vec<More>,
}

#[derive(Serialize)]
pub struct Filed {
    pub file: String,
    pub table: Table,
}

#[derive(Serialize)]
pub struct Figure {
    pub file: String,
    /// Empty until the page draws all its figures at once.
    pub svg: String,
    #[serde(skip)]
    pub plot: Plot,
    title: String,
    explanation: &'static str,
}

/// The other plots of a kind, folded away.
#[derive(Serialize)]
struct More {
    title: String,
    figures: Vec<Figure>,
    count: usize,
    undrawn: usize,
}

impl Section {
    /// Its id is none of those `taken`, and joins them.
    pub fn new(title: String, taken: &mut HashSet<String>) -> Self {
        let mut id = title.replace(|c: char| !c.is_ascii_alphanumeric(), "-").to_lowercase();
        id.truncate(LONGEST_ID);
        while !taken.insert(id.clone()) {
            id += &format!("-{}", taken.len());
        }
        Section { id, title, ..Section::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.figures.is_empty() && self.tables.is_empty()
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.figures.iter().chain(self.more.iter().flat_map(|more| &more.figures))
    }

    pub fn figures_mut(&mut self) -> impl Iterator<Item = &mut Figure> {
        self.figures.iter_mut().chain(self.more.iter_mut().flat_map(|more| &mut more.figures))
    }

    pub fn add_tables(&mut self, tables: impl IntoIterator<Item = Listed>) {
        self.tables.extend(tables.into_iter().map(|Listed { name, table, .. }| Filed {
            file: format!("{TABLES}/{}-{name}.tex", self.id),
            table,
        }));
    }

    pub fn add_plots(&mut self, kinds: Vec<Kind>) {
        for Kind { name, explanation, plots } in kinds {
            let undrawn = plots.len().saturating_sub(MAX_PLOTS);
            let mut figures = (1..=MAX_PLOTS).zip(plots).map(|(number, plot)| Figure {
                file: match number {
                    1 => format!("{PLOTS}/{}-{name}.svg", self.id),
                    _ => format!("{PLOTS}/{}-{name}-{number}.svg", self.id),
                },
                svg: String::new(),
                title: format!("{}: {}", plot.caption.title, plot.caption.subject),
                explanation,
                plot,
            });
            self.figures.extend(figures.next());
            let figures = figures.collect_vec();
            if let Some(title) = figures.first().map(|second| second.plot.caption.title.clone()) {
                self.more.push(More { title, count: figures.len(), figures, undrawn });
            }
        }
    }
}
