//! Short names for rows: what tells them apart, and what they share.

use itertools::Itertools;

use super::chart::Shading;
use super::words::phrase;
use crate::analysis::Row;
use crate::text::assignment::Assignment;

pub const OVERSUBSCRIBED: &str = "†";
pub const SIMULATED: &str = "Simulated: these times are virtual, and were not measured.";
const HYPERTHREADED: &str = "‡";

/// What a plot of these rows says of their marks.
pub fn footnotes(rows: &[&Row]) -> Vec<String> {
    let notes = [
        (Shading::Half, HYPERTHREADED, "a half-filled marker: on hyperthreads, which share cores"),
        (
            Shading::Hollow,
            OVERSUBSCRIBED,
            "a hollow marker: oversubscribed, with more threads than cores",
        ),
    ];
    let needed = notes.iter().filter(|note| rows.iter().any(|row| shading(row) == note.0));
    let simulated = rows.iter().any(|row| row.simulated).then(|| SIMULATED.into());
    simulated
        .into_iter()
        .chain(needed.map(|(_, sign, meaning)| format!("{sign} or {meaning}.")))
        .collect()
}

pub fn shading(row: &Row) -> Shading {
    match (row.oversubscribed, row.hyperthreaded) {
        (true, _) => Shading::Hollow,
        (false, true) => Shading::Half,
        (false, false) => Shading::Filled,
    }
}

/// Text with the sign of a row whose threads shared cores.
pub fn marked(text: &str, row: &Row) -> String {
    let sign = match shading(row) {
        Shading::Filled => "",
        Shading::Half => HYPERTHREADED,
        Shading::Hollow => OVERSUBSCRIBED,
    };
    format!("{text} {sign}").trim().into()
}

/// Names some rows among themselves.
pub struct Labels<'a> {
    workload: Option<&'a str>,
    pub shared: Vec<&'a Assignment>,
    /// The setting along a plot's axis, which no name need give.
    axis: &'a str,
}

impl<'a> Labels<'a> {
    pub fn of(rows: &[&'a Row], axis: &'a str) -> Self {
        let mut shared = rows.first().map(|row| row.given_but(axis)).unwrap_or_default();
        shared.retain(|assignment| rows.iter().all(|row| row.given.contains(assignment)));
        let workload = rows.iter().map(|row| row.workload()).all_equal_value().ok();
        Labels { workload, shared, axis }
    }

    /// What all have in common.
    pub fn subject(&self) -> String {
        phrase(self.workload, self.shared.iter().copied())
    }

    /// What only some have.
    pub fn own<'r>(&self, row: &'r Row) -> Vec<&'r Assignment> {
        row.given_but(self.axis).into_iter().filter(|given| !self.shared.contains(given)).collect()
    }

    /// Empty for a row that has no others to differ from.
    pub fn label(&self, row: &Row) -> String {
        phrase(self.workload.is_none().then_some(row.workload()), self.own(row))
    }

    /// The label of a row that is drawn whole.
    pub fn marked(&self, row: &Row) -> String {
        marked(&self.label(row), row)
    }
}
