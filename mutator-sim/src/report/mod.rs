//! An analysis as people and programs read it. `docs/reports.md` lists all that a report holds.
//!
//! `plots` and `tabulate` choose what to show, `chart` and `table` render it, and `data` is the
//! same for programs.

mod changes;
pub mod chart;
mod commands;
mod data;
mod files;
pub mod labels;
mod legend;
pub mod numbers;
mod page;
mod plots;
mod printed;
mod table;
mod tabulate;
mod variants;
pub mod warnings;
mod words;

use std::path::Path;

use serde_json::json;

pub use self::commands::{Compare, Report};
pub use self::plots::value_axis;
use crate::analysis::Analysis;
use crate::error::Error;
use crate::host::parallel::Share;
use crate::record::FORMAT;
use crate::store::{GEOMEANS, PAGE, RATIOS, Stored, TARGETS};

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

/// Writes the report into `folder`, and gives the text to print.
pub fn finish(stored: &Stored, folder: &Path, form: Form) -> Result<String, Error> {
    let analysis = Analysis::of(stored);
    let lists = [
        (RATIOS, data::ratios::by_workload(&analysis)),
        (GEOMEANS, data::ratios::geomeans(&analysis)),
        (TARGETS, data::targets::objects(&analysis)),
    ];
    let share = if stored.has_all_runs() { Share::AllCores } else { Share::ThisThread };
    files::write(folder, &analysis, &lists, share).map_err(|error| {
        let folder = folder.display();
        Error::Usage(format!(
            "cannot write the report in {folder}: {error}; the runs are kept, and `report` tries again"
        ))
    })?;

    let page = folder.join(PAGE);
    Ok(match form {
        Form::Text => format!("{}\nReport: {}\n", printed::text(&analysis), page.display()),
        Form::Markdown => printed::markdown(&analysis),
        Form::Json => {
            let runs = analysis.rows.iter().flat_map(|row| &row.records);
            let mut object = json!({
                "format": FORMAT,
                "machine": analysis.machines.first(),
                "machines": analysis.machines,
                "repeat": stored.repeat,
                "report": page.to_string_lossy(),
                "warnings": warnings::all(&analysis),
                "summary": Vec::from_iter(data::summary::objects(&analysis)),
                "runs": Vec::from_iter(runs.map(|run| run.to_json())),
            });
            for (file, objects) in lists {
                object[file.trim_end_matches(".csv")] = objects.into();
            }
            format!("{object}\n")
        }
    })
}
