//! Options that an experiment leaves alone, but whose effect changes with those that it varies.

use itertools::Itertools;

use crate::analysis::{Analysis, Row, grouped};
use crate::store::spell_setting;

pub fn warnings(analysis: &Analysis) -> Vec<String> {
    let telling = analysis.rows.iter().filter(|row| row.in_effect().is_some());
    let mut warnings = Vec::new();
    for rows in grouped(telling, |row| (row.machine, row.workload(), &row.point.params)) {
        for key in rows.iter().filter_map(|row| row.in_effect()).flat_map(|it| it.keys()).unique() {
            // Plans can be made to mark alike. Their other differences are what they are.
            let plan = |row: &Row| {
                row.config().get("plan").filter(|_| key != "marking").map(ToString::to_string)
            };
            let alike = grouped(rows.iter().copied(), |row| (row.config().get(key), plan(row)));
            warnings.extend(alike.iter().filter_map(|rows| confound(rows, key)));
        }
    }
    warnings.into_iter().unique().collect()
}

/// All these rows ask for one value of the option.
fn confound(rows: &[&Row], key: &str) -> Option<String> {
    let effect =
        |row: &Row| Some(spell_setting(key, row.in_effect()?.get(key).or(row.config().get(key))?));
    let effects = rows.iter().filter_map(|row| effect(row)).unique().collect_vec();
    let mut listed = effects.iter().map(|value| {
        let (with, without): (Vec<_>, Vec<_>) =
            rows.iter().partition(|row| effect(row).as_ref() == Some(value));
        format!("{value} {}", cause(&with, &without))
    });
    (effects.len() > 1).then(|| {
        format!("Though it was not swept, {key} differs in effect: {}.", listed.join(", and "))
    })
}

/// The values that tell some rows from the others, if one setting does.
fn cause(rows: &[&Row], others: &[&Row]) -> String {
    let values = |rows: &[&Row], key: &str| {
        rows.iter().filter_map(|row| row.value(key)).unique().map(String::from).collect_vec()
    };
    let telling = rows[0].given.iter().find_map(|(key, _)| {
        let (ours, theirs) = (values(rows, key), values(others, key));
        let is_apart = !theirs.is_empty() && ours.iter().all(|value| !theirs.contains(value));
        is_apart.then(|| format!("with {key}={}", ours.join(",")))
    });
    telling.unwrap_or_else(|| format!("at {} of {} points", rows.len(), rows.len() + others.len()))
}
