//! Short names for rows: what tells them apart, and what they share.

use std::iter;

use itertools::Itertools;

use crate::analysis::Row;
use crate::text::assignment::{Assignment, words};

pub const OVERSUBSCRIBED: &str = "†";

/// What a plot with oversubscribed rows says of their marks.
pub fn oversubscribed_footnote() -> String {
    format!("{OVERSUBSCRIBED} or a hollow marker: oversubscribed, with more threads than cores.")
}

/// Names some rows among themselves.
pub struct Labels<'a> {
    workload: Option<&'a str>,
    shared: Vec<&'a Assignment>,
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
        words(self.workload, self.shared.iter().copied())
    }

    /// The same, without the workload.
    pub fn shared(&self) -> String {
        words(None, self.shared.iter().copied())
    }

    /// Empty for a row that has no others to differ from.
    pub fn label(&self, row: &Row) -> String {
        let own = row.given_but(self.axis).into_iter().filter(|given| !self.shared.contains(given));
        words(self.workload.is_none().then_some(row.workload()), own)
    }

    /// The label of a row that is drawn whole.
    pub fn marked(&self, row: &Row) -> String {
        let mark = row.oversubscribed.then(|| OVERSUBSCRIBED.into());
        iter::once(self.label(row)).chain(mark).join(" ").trim().into()
    }
}
