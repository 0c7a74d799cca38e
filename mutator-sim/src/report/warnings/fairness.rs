//! What makes a comparison unfair: rows that did other work, or that took no turns.

use std::collections::{BTreeSet, HashSet};
use std::ptr;

use itertools::Itertools;

use super::{name, some_of};
use crate::analysis::{Analysis, Row, grouped, metric};
use crate::request::SEED;
use crate::text::assignment::words;
use crate::text::value::as_typed;
use crate::workloads::is_built_in;

pub fn warnings(analysis: &Analysis) -> Vec<String> {
    let measured = analysis.rows.iter().filter(|row| !row.records.is_empty());
    let mut warnings = Vec::new();
    for rows in grouped(measured, |row| row.workload()) {
        let workload = rows[0].workload();
        let revisions = disagreement(&rows, |row| Vec::from_iter(row.revision));
        warnings.extend(
            revisions.map(|it| {
                format!("The revisions of {workload} differ, and so may its work: {it}.")
            }),
        );
        for rows in grouped(rows, |row| &row.point.params) {
            warnings.extend(parameters(&rows));
            let alike =
                grouped(rows, |row| (row.mutators, row.value(SEED).filter(|&seed| seed != "0")));
            warnings.extend(alike.iter().filter_map(|rows| checksums(rows)));
        }
    }
    let is_unchecked =
        |row: &&Row| row.records.iter().any(|run| !run.result.contains_key("checksum"));
    let unchecked = analysis.rows.iter().filter(is_unchecked).filter_map(|row| row.build);
    let unchecked = unchecked
        .map(|build| format!("{} prints no checksum, so its work is unchecked.", build.name));
    warnings.extend(unchecked);
    warnings.into_iter().unique().chain(ratios(analysis)).collect()
}

/// Those that the programs resolved for themselves. A foreign one does not tell.
fn parameters(rows: &[&Row]) -> Vec<String> {
    let rows = rows.iter().copied().filter(|row| row.typical().is_some()).collect_vec();
    let keys = rows.iter().flat_map(|row| row.params().keys()).unique();
    let warnings = keys.filter_map(|key| {
        let value = |row: &Row| vec![row.params().get(key).map_or("none".into(), as_typed)];
        let (workload, values) = (rows[0].workload(), disagreement(&rows, value)?);
        Some(format!("The programs ran {workload} with different values of {key}: {values}."))
    });
    warnings.collect()
}

/// A built-in workload's checksum may go with a setting. Nothing may know the right one for another
/// workload, so all its runs are held against each other.
fn checksums(rows: &[&Row]) -> Option<String> {
    let checksums = |row: &Row| row.records.iter().filter_map(|run| run.checksum()).collect_vec();
    let programs = grouped(rows, |row| row.build).into_iter();
    let sets = programs.map(|rows| BTreeSet::from_iter(rows.iter().flat_map(|row| checksums(row))));
    let agree = is_built_in(rows[0].workload()) && sets.filter(|set| !set.is_empty()).all_equal();
    let found = disagreement(rows, checksums).filter(|_| !agree)?;
    let params = rows[0].point.spelt_params().collect_vec();
    Some(format!(
        "The checksums of {} disagree: {found}.",
        words(Some(rows[0].workload()), &params)
    ))
}

/// Each value with the programs that gave it, if there are several.
fn disagreement<T: ToString>(rows: &[&Row], values: impl Fn(&Row) -> Vec<T>) -> Option<String> {
    let found = rows.iter().flat_map(|row| {
        let program = row.build.map_or("an unnamed build", |build| &build.name);
        values(row).into_iter().map(move |value| (value.to_string(), program))
    });
    let groups = grouped(found.unique(), |(value, _)| value.clone());
    let listed = groups.iter().map(|group| {
        format!("{} in {}", group[0].0, group.iter().map(|(_, program)| program).join(" and "))
    });
    (groups.len() > 1).then(|| some_of(listed))
}

fn ratios(analysis: &Analysis) -> Vec<String> {
    let all = analysis.ratios();
    let mut warnings = Vec::new();
    let unpaired =
        all.iter().filter(|it| it.ratio(metric::WALL).is_some_and(|ratio| ratio.rounds == 0));
    if let count @ 1.. = unpaired.count() {
        warnings.push(format!(
            "{count} of {} points share no round with their baseline, so drift in the machine's \
             speed shows in their ratios.",
            all.len()
        ));
    }
    let compared: HashSet<_> = all.iter().map(|versus| ptr::from_ref(versus.row)).collect();
    let is_alone =
        |row: &&Row| !analysis.is_baseline(row) && !compared.contains(&ptr::from_ref(row));
    let alone = analysis.rows.iter().filter(|_| !analysis.baseline.is_empty()).filter(is_alone);
    if alone.clone().next().is_some() {
        let baseline = words(None, analysis.baseline);
        warnings.push(format!(
            "There is no baseline with {baseline} for: {}.",
            some_of(alone.map(name))
        ));
    }
    warnings
}
