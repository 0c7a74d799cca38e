//! `report.html`: one page with the tables and plots inside it, and no scripts.
//!
//! The template escapes all text. Only the style sheet and the SVGs, which escape their own, go in
//! as they are.

mod section;

use std::collections::HashSet;

use itertools::Itertools;
use serde::Serialize;
use tinytemplate::TinyTemplate;

pub use self::section::{Figure, TABLES};
use self::section::{Filed, Section};
use super::chart::Edition;
use super::labels::Labels;
use super::tabulate::{self, Listed, Spelling};
use super::variants::Variants;
use super::words::{count, phrase};
use super::{legend, plots, warnings};
use crate::analysis::{Analysis, grouped};
use crate::host::parallel::Share;

#[derive(Serialize)]
pub struct Page<'a> {
    style: &'static str,
    title: String,
    command: &'a str,
    /// The command works only in the report's folder.
    is_local: bool,
    typed: Option<&'a str>,
    extent: String,
    warnings: Vec<String>,
    machines: Vec<String>,
    sections: Vec<Section>,
    legend: Vec<String>,
}

impl<'a> Page<'a> {
    pub fn of(analysis: &'a Analysis, share: Share) -> Self {
        let several = analysis.machines.len() > 1;
        let machines = (1..).zip(&analysis.machines).map(|(number, host)| {
            let name = if several { format!("{number}: ") } else { String::new() };
            let rows = analysis.rows.iter().filter(|row| row.machine + 1 == number);
            let loads = rows.flat_map(|row| &row.loads).minmax().into_option();
            let load = loads.map(|(least, most)| format!(" Load average {least:.1} to {most:.1}."));
            format!("{name}{host}. {}.{}", host.machine.os, load.unwrap_or_default())
        });
        let words = shlex::split(analysis.command).unwrap_or_default();
        let runs = analysis.runs();
        Page {
            style: include_str!("page.css"),
            title: analysis.rows.iter().map(|row| row.workload()).unique().join(", "),
            command: analysis.command,
            is_local: words.get(1..3).is_some_and(|words| words == ["sweep", "."]),
            typed: analysis.typed,
            extent: format!("{} of {}", count(runs, "run"), count(analysis.rows.len(), "point")),
            warnings: warnings::all(analysis),
            machines: machines.collect(),
            sections: drawn(sections(analysis), share),
            legend: legend::of(analysis),
        }
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.sections.iter().flat_map(Section::figures)
    }

    pub fn tables(&self) -> impl Iterator<Item = &Filed> {
        self.sections.iter().flat_map(|section| &section.tables)
    }

    pub fn to_html(&self) -> String {
        let mut templates = TinyTemplate::new();
        templates
            .add_template("figure", include_str!("figure.html"))
            .and_then(|()| templates.add_template("table", include_str!("table.html")))
            .and_then(|()| templates.add_template("page", include_str!("page.html")))
            .and_then(|()| templates.render("page", self))
            .expect("the templates suit the page")
    }
}

/// Gives each figure its SVG.
fn drawn(mut sections: Vec<Section>, share: Share) -> Vec<Section> {
    let figures = sections.iter_mut().flat_map(Section::figures_mut).collect_vec();
    let svgs = share.map(&figures, |it| it.plot.chart.draw(&it.plot.caption, Edition::Screen).svg);
    figures.into_iter().zip(svgs).for_each(|(figure, svg)| figure.svg = svg);
    sections
}

/// For each machine: an overview, and then its workloads.
fn sections(analysis: &Analysis) -> Vec<Section> {
    let variants = Variants::of(&analysis.rows, analysis.baseline);
    let (mut sections, mut ids) = (Vec::new(), HashSet::new());
    for (machine, (_, series)) in analysis.by_machine().enumerate() {
        let mut named = |name: &str| match analysis.machines.len() {
            1 => Section::new(name.into(), &mut ids),
            _ => Section::new(format!("{name} on machine {}", machine + 1), &mut ids),
        };
        let mut overview = named("Overview");
        overview.add_plots(plots::to_baseline(analysis, machine, &variants));
        overview.add_plots(plots::across_workloads(&series, &variants));
        overview.add_tables(tabulate::overview(analysis, machine, Spelling::Words));
        let programs = tabulate::programs(analysis, machine);
        overview.add_tables(programs.map(|table| Listed {
            name: "programs",
            table,
            is_printed: true,
        }));
        sections.extend(Some(overview).filter(|overview| !overview.is_empty()));

        for series in grouped(series, |series| series.base().workload()) {
            let rows = series.iter().flat_map(|series| series.rows).collect_vec();
            let mut section = named(rows[0].workload());
            section.subject = phrase(None, Labels::of(&rows, "").shared);
            section.add_plots(plots::of_workload(&series, &variants));
            section.add_tables(tabulate::of_workload(&series, &variants, Spelling::Words));
            sections.push(section);
        }
    }
    sections
}
