//! `report.html`: one page with the tables and plots inside it, and no scripts.
//!
//! The template escapes all text. Only the style sheet and the SVGs, which escape their own, go in
//! as they are.

use itertools::Itertools;
use serde::Serialize;
use tinytemplate::TinyTemplate;

use super::cells::{self, Cell, Extras};
use super::labels::Labels;
use super::plots::{self, Kind};
use crate::analysis::{Analysis, Row, Series, grouped};
use crate::settings::options::GC_THREADS;
use crate::store::PLOTS;

/// Plots of one kind in one section. Thousands would be of no use to anyone, and slow to open.
const MAX_PLOTS: usize = 40;

#[derive(Serialize)]
pub struct Page<'a> {
    style: &'static str,
    title: String,
    command: &'a str,
    extent: String,
    warnings: Vec<String>,
    machines: Vec<String>,
    sections: Vec<Section>,
    extras: Extras,
}

#[derive(Serialize, Default)]
struct Section {
    id: String,
    title: String,
    /// What its rows have in common.
    subject: String,
    tables: Vec<Table>,
    fits: Vec<String>,
    /// The first plot of each kind.
    figures: Vec<Figure>,
    more: Vec<More>,
}

#[derive(Serialize)]
struct Table {
    headings: Vec<&'static str>,
    rows: Vec<TableRow>,
}

#[derive(Serialize)]
struct TableRow {
    /// Only in the first row of a series.
    label: String,
    cells: Vec<Cell>,
    oversubscribed: bool,
    failure: String,
}

#[derive(Serialize)]
pub struct Figure {
    pub file: String,
    pub svg: String,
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

impl<'a> Page<'a> {
    pub fn of(analysis: &'a Analysis) -> Self {
        let (mut sections, several) = (Vec::new(), analysis.machines.len() > 1);
        for (number, (_, series)) in (1..).zip(analysis.by_machine()) {
            let named = |name: &str| {
                let title =
                    if several { format!("{name} on machine {number}") } else { name.into() };
                // It begins the names of files.
                let id = title.replace(|c: char| !c.is_ascii_alphanumeric(), "-").to_lowercase();
                Section { id, title, ..Section::default() }
            };
            let overview = named("Overview").with_plots(plots::across_workloads(&series));
            sections.extend(Some(overview).filter(|overview| !overview.figures.is_empty()));
            for series in grouped(series, |series| series.base().workload()) {
                let section = named(series[0].base().workload()).with_tables(&series);
                sections.push(section.with_plots(plots::of_workload(&series)));
            }
        }
        let machines = (1..).zip(&analysis.machines).map(|(number, machine)| {
            let name = if several { format!("{number}: ") } else { String::new() };
            let rows = analysis.rows.iter().filter(|row| row.machine + 1 == number);
            let loads = rows.flat_map(|row| &row.loads).minmax().into_option();
            let load = loads.map(|(least, most)| format!(" Load average {least:.1} to {most:.1}."));
            format!("{name}{machine}. {}.{}", machine.machine.os, load.unwrap_or_default())
        });
        let runs = analysis.runs();
        Page {
            style: include_str!("page.css"),
            title: analysis.rows.iter().map(|row| row.workload()).unique().join(", "),
            command: analysis.command,
            extent: format!("{} of {}", count(runs, "run"), count(analysis.rows.len(), "point")),
            warnings: super::warnings::all(analysis),
            machines: machines.collect(),
            sections,
            extras: Extras::of(analysis.series()),
        }
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.sections.iter().flat_map(|section| {
            section.figures.iter().chain(section.more.iter().flat_map(|more| &more.figures))
        })
    }

    pub fn to_html(&self) -> String {
        let mut templates = TinyTemplate::new();
        templates
            .add_template("figure", include_str!("figure.html"))
            .and_then(|()| templates.add_template("page", include_str!("page.html")))
            .and_then(|()| templates.render("page", self))
            .expect("the templates suit the page")
    }
}

impl Section {
    fn with_tables(mut self, series: &[Series]) -> Self {
        let rows = series.iter().flat_map(|series| series.rows).collect_vec();
        let labels = Labels::of(&rows, GC_THREADS);
        let table = |cells: &dyn Fn(Series, &Row) -> Vec<Cell>| {
            let rows = series.iter().flat_map(|&series| {
                let mut label = labels.label(series.base());
                series.rows.iter().map(move |row| TableRow {
                    label: std::mem::take(&mut label),
                    cells: cells(series, row),
                    oversubscribed: row.oversubscribed,
                    failure: cells::failure(row),
                })
            });
            let rows = rows.collect_vec();
            Table { headings: rows[0].cells.iter().map(|cell| cell.heading).collect(), rows }
        };
        let extras = Extras::of(series.iter().copied());
        self.tables =
            vec![table(&|series, row| cells::times(series, row, extras)), table(&cells::details)];
        let fit = |&series| {
            let fit = cells::amdahl(series)?;
            Some(format!("{} {fit}.", labels.label(series.base())))
        };
        self.fits = series.iter().filter_map(fit).collect();
        self.subject = labels.shared();
        self
    }

    fn with_plots(mut self, kinds: Vec<Kind>) -> Self {
        for Kind { name, explanation, plots } in kinds {
            let mut figures = (1..=MAX_PLOTS).zip(&plots).map(|(number, plot)| Figure {
                file: match number {
                    1 => format!("{PLOTS}/{}-{name}.svg", self.id),
                    _ => format!("{PLOTS}/{}-{name}-{number}.svg", self.id),
                },
                svg: plot.to_svg(),
                title: format!("{}: {}", plot.caption.title, plot.caption.subject),
                explanation,
            });
            self.figures.extend(figures.next());
            if let [_, second, ..] = &plots[..] {
                let (title, figures) = (second.caption.title.clone(), figures.collect_vec());
                let (count, undrawn) = (figures.len(), plots.len().saturating_sub(MAX_PLOTS));
                self.more.push(More { title, figures, count, undrawn });
            }
        }
        self
    }
}

fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
