//! An experiment's rows, sorted into what can be compared and named by what tells them apart.

use std::path::Path;

use itertools::Itertools;

use crate::analysis::{Analysis, Row, grouped, is_default};
use crate::report::labels::OVERSUBSCRIBED;
use crate::text::assignment::{Assignment, given, words};

/// One workload with its parameters on one machine, under each of the settings.
pub struct Case<'a> {
    workload: &'a str,
    /// Those that differ among the cases of its workload.
    params: Vec<Assignment>,
    /// The first is what the others are compared with.
    pub variants: Vec<Variant<'a>>,
}

pub struct Variant<'a> {
    pub row: &'a Row<'a>,
    /// Those that differ within its case.
    settings: Vec<Assignment>,
}

impl<'a> Case<'a> {
    pub fn all(analysis: &'a Analysis) -> Vec<Self> {
        let case = |rows: Vec<&'a Row>| {
            let (first, workload) = (rows[0], rows[0].workload());
            let others =
                analysis.rows.iter().filter(|row| row.workload() == workload).collect_vec();
            let mut params = varied(first, &others);
            params.retain(|(name, _)| first.point.params.contains_key(name));
            let variants = rows.iter().map(|row| Variant::of(row, &rows)).collect();
            Case { workload, params, variants }
        };
        let input = |row: &&'a Row| (row.machine, row.workload(), &row.point.params);
        grouped(&analysis.rows, input).into_iter().map(case).collect()
    }

    /// Leaves out the parameter along a plot's `axis`.
    pub fn name(&self, axis: &str) -> String {
        let params = self.params.iter().filter(|(name, _)| name != axis);
        words(Some(self.workload), &params.map(shortened).collect_vec())
    }
}

impl<'a> Variant<'a> {
    /// A default is named only if some other row differs in nothing else. Where none does, the
    /// setting may not even apply.
    fn of(row: &'a Row, case: &[&Row]) -> Self {
        let mut settings = varied(row, case);
        settings.retain(|(key, _)| {
            let alike = case.iter().filter(|other| other.given_but(key) == row.given_but(key));
            !is_default(row.point, key) || alike.count() > 1
        });
        Variant { row, settings }
    }

    /// Leaves out the setting along a plot's `axis`.
    pub fn name(&self, axis: &str) -> String {
        words(None, self.settings.iter().filter(|(key, _)| key != axis))
    }

    /// The whole name, marked if its threads shared cores.
    pub fn label(&self) -> String {
        let mark = if self.row.oversubscribed { OVERSUBSCRIBED } else { "" };
        let name = Some(self.name("")).filter(|name| !name.is_empty());
        format!("{} {mark}", name.as_deref().unwrap_or("default")).trim_end().into()
    }
}

/// What is given to `row`, and is not the same in all the `others`.
fn varied(row: &Row, others: &[&Row]) -> Vec<Assignment> {
    let differs = |(name, text): &&Assignment| {
        others.iter().any(|other| given(&other.given, name) != Some(text))
    };
    row.given.iter().filter(differs).cloned().collect()
}

/// A file goes by its stem.
pub fn shortened((name, text): &Assignment) -> Assignment {
    let stem = Path::new(text).file_stem().filter(|_| name == "file");
    (name.clone(), stem.map_or(text.into(), |stem| stem.to_string_lossy().into()))
}
