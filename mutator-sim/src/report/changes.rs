//! What `compare` prints.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use super::labels::SIMULATED;
use super::legend::EXACT;
use super::numbers::{factor, plain};
use crate::analysis::{Analysis, Change, Comparison, Row};
use crate::record::FORMAT;
use crate::store::spell_setting;
use crate::text::assignment::words;
use crate::text::columns::{Align, columns};

const DRIFT: &str = "A and B did not run in turns, so drift in the machine's speed also shows.";

pub fn text(folders: [&Path; 2], sides: [&Analysis; 2], comparison: &Comparison) -> String {
    let mut lines = Vec::new();
    for ((name, folder), side) in ["A", "B"].iter().zip(folders).zip(sides) {
        lines.push(format!("{name}: {}", folder.display()));
        lines.extend(side.machines.iter().map(|machine| format!("   {machine}")));
    }
    let covered = |[ours, theirs]: [&Analysis; 2]| {
        ours.machines.iter().all(|machine| theirs.machines.iter().any(|it| it.is_like(machine)))
    };
    if !covered(sides) || !covered([sides[1], sides[0]]) {
        lines.push("The machines or the builds differ, which may explain any change.".into());
    }
    for (key, values) in &comparison.differences {
        let [before, after] = values.each_ref().map(|value| spell_setting(key, value));
        lines.push(format!("{key} is {before} in A and {after} in B."));
    }
    if sides.iter().flat_map(|side| &side.machines).any(|machine| machine.simulated) {
        lines.push(SIMULATED.into());
    }
    lines.push(String::new());

    let found = comparison.changes.iter().filter(|change| change.beyond_noise).collect_vec();
    for changes in found.chunk_by(|a, b| std::ptr::eq(a.pair[0], b.pair[0])) {
        let interval = if changes[0].is_exact() { "" } else { "95% interval" };
        let header = ["", "A", "B", "B/A", interval, ""].map(String::from).into();
        let rows = [header].into_iter().chain(changes.iter().map(|change| cells(change)));
        lines.extend([title(changes[0].pair), columns(&rows.collect_vec(), Align::Right)]);
    }
    for &pair in
        comparison.pairs.iter().filter(|pair| pair.iter().any(|row| !row.failures.is_empty()))
    {
        let [a, b] = pair.map(|row| format!("{} of {}", row.failures.len(), row.runs()));
        lines.push(format!("{}\n  FAILED: {a} runs in A, {b} in B\n", title(pair)));
    }

    let is_tested = |change: &&Change| change.p_value.is_some() || change.is_exact();
    let tested = comparison.changes.iter().filter(is_tested).count();
    let (found, pairs) = (found.len(), comparison.pairs.len());
    lines.push(format!("Points in both: {pairs}. Figures beyond noise: {found} of {tested}."));
    if let untested @ 1.. = comparison.changes.len() - tested {
        lines.push(format!("Figures with too few runs to judge: {untested}; raise --repeat."));
    }
    if let [a, b] = comparison.unpaired
        && a + b > 0
    {
        lines.push(format!("Points only in A: {a}. Only in B: {b}."));
    }
    let is_exact = sides.iter().flat_map(|side| &side.machines).all(|machine| machine.simulated);
    lines.push(if is_exact { EXACT } else { DRIFT }.into());
    lines.join("\n") + "\n"
}

fn title(pair: [&Row; 2]) -> String {
    let note = if pair.iter().any(|row| row.oversubscribed) { " (oversubscribed)" } else { "" };
    words(Some(pair[0].workload()), &pair[0].given) + note
}

fn cells(Change { metric, means, ratio, .. }: &Change) -> Vec<String> {
    vec![
        metric.column.into(),
        plain(Some(means[0])),
        plain(Some(means[1])),
        factor(Some(ratio.value)),
        ratio.interval.iter().flatten().map(|&end| factor(Some(end))).join(" to "),
        if ratio.value < 1.0 { "better" } else { "worse" }.into(),
    ]
}

pub fn json(sides: [&Analysis; 2], comparison: &Comparison) -> String {
    let changes = comparison.changes.iter().map(|change| {
        let mut line = json!({
            "workload": change.pair[0].workload(),
            "params": change.pair[0].point.params,
            "config": change.pair[0].point.config,
            "machine": change.pair.map(|row| row.machine + 1),
            "oversubscribed": change.pair.map(|row| row.oversubscribed),
            "metric": change.metric.column,
            "means": change.means,
            "ratio": change.ratio.value,
            "interval": change.ratio.interval,
            "p_value": change.p_value,
            "beyond_noise": change.beyond_noise,
        });
        if change.pair.iter().any(|row| row.simulated) {
            line["simulated"] = json!(change.pair.map(|row| row.simulated));
        }
        line
    });
    let differences = comparison.differences.iter().map(|(key, values)| (key, json!(values)));
    let object = json!({
        "format": FORMAT,
        "machines": sides.map(|side| &side.machines),
        "differences": Value::from_iter(differences),
        "unpaired": comparison.unpaired,
        "failed": sides.map(Analysis::failed),
        "changes": changes.collect_vec(),
    });
    format!("{object}\n")
}
