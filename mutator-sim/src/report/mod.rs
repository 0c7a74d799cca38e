//! An analysis as people and programs read it: tables, `summary.csv`, `report.html` and plots.

mod cells;
mod changes;
pub mod chart;
mod commands;
pub mod labels;
pub mod numbers;
mod page;
mod plots;
mod summary;
mod terminal;
pub mod warnings;

use std::fs;
use std::path::Path;

use serde_json::json;

pub use self::commands::{Compare, Report};
use self::page::Page;
pub use self::plots::value_axis;
use crate::analysis::Analysis;
use crate::error::Error;
use crate::record::FORMAT;
use crate::store::{PAGE, PLOTS, SUMMARY, Stored};

/// How a report is printed.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Text,
    Markdown,
    Json,
}

impl Form {
    pub fn of(json: bool, markdown: bool) -> Form {
        match (json, markdown) {
            (true, _) => Form::Json,
            (_, true) => Form::Markdown,
            _ => Form::Text,
        }
    }
}

/// Writes the summary, the page and its plots into `folder`, and gives the text to print.
pub fn finish(stored: &Stored, folder: &Path, form: Form) -> Result<String, Error> {
    let analysis = Analysis::of(stored);
    let page = Page::of(&analysis);
    let write = || {
        fs::write(folder.join(SUMMARY), summary::csv(&analysis))?;
        fs::write(folder.join(PAGE), page.to_html())?;
        fs::create_dir_all(folder.join(PLOTS))?;
        page.figures().try_for_each(|figure| fs::write(folder.join(&figure.file), &figure.svg))
    };
    write().map_err(|error| {
        let folder = folder.display();
        Error::Usage(format!(
            "cannot write the report in {folder}: {error}; the runs are kept, and `report` tries again"
        ))
    })?;

    let page = folder.join(PAGE);
    if form != Form::Json {
        return Ok(format!("{}\nReport: {}\n", terminal::tables(&analysis), page.display()));
    }
    let object = json!({
        "format": FORMAT,
        "machine": analysis.machines.first(),
        "machines": analysis.machines,
        "repeat": stored.repeat,
        "report": page.to_string_lossy(),
        "warnings": warnings::all(&analysis),
        "summary": Vec::from_iter(summary::objects(&analysis)),
        "runs": Vec::from_iter(analysis.rows.iter().flat_map(|row| &row.records).map(|run| run.to_json())),
    });
    Ok(format!("{object}\n"))
}
