//! What to call a row: its parameters, its program, and the settings that the experiment moves off their
//! defaults. A record has dozens more, which would bury these.

use std::collections::HashSet;
use std::iter;

use caroni::{Options, Preset};
use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::{Row, grouped};
use crate::record::Build;
use crate::request::{MUTATORS, PRESET, PROGRAM, SEED};
use crate::settings::options::{GC_THREADS, OPTIONS};
use crate::store::Point;
use crate::text::assignment::Assignment;

/// What tells two revisions of a workload apart, if nothing else does.
const REVISION: &str = "revision";

/// Gives each row its name. The collector threads come last.
pub fn assign(rows: &mut [Row], points: &[Point]) {
    let changed = changed(points);
    let builds = rows.iter().map(|row| row.build).unique().collect_vec();
    let revisions = rows.iter().map(|row| (row.workload(), row.build, row.revision));
    let revisions = revisions.filter(|(.., revision)| revision.is_some()).unique().collect_vec();
    for row in rows {
        let point = row.point;
        let mut settings = point.spelt_settings();
        // A program's point has only what the experiment names.
        settings.retain(|(key, _)| {
            point.program.is_some() || changed.contains(&(&point.workload, key))
        });
        settings.sort_by_key(|(key, _)| key == GC_THREADS);

        let mut given = point.spelt_params().collect_vec();
        if point.program.is_some() || builds.len() > 1 {
            given.extend(build_names(row.build, &builds));
        }
        let alike = revisions.iter().filter(|it| (it.0, it.1) == (row.workload(), row.build));
        let revision = row.revision.filter(|_| alike.count() > 1);
        given.extend(revision.map(|revision| (REVISION.into(), revision.to_string())));
        row.given = [given, settings].concat();
    }
}

/// Its name, and as much more as tells it from others of that name.
fn build_names(build: Option<&Build>, all: &[Option<&Build>]) -> Vec<Assignment> {
    let Some(build @ Build { name, sha256, .. }) = build else {
        return vec![(PROGRAM.into(), "unnamed".into())];
    };
    let namesakes = || all.iter().flatten().filter(|other| other.name == *name);
    let name = match namesakes().all(|other| other.sha256 == *sha256) {
        true => name.clone(),
        false => format!("{name}@{}", String::from_iter(sha256.chars().take(8))),
    };
    type Detail = fn(&Build) -> &Option<String>;
    let details: [(_, Detail); 2] = [("setup", |it| &it.setup), ("wrap", |it| &it.wrap)];
    let differing = details.into_iter().filter(|(_, of)| namesakes().any(|it| of(it) != of(build)));
    let details =
        differing.map(|(key, of)| (key.into(), of(build).clone().unwrap_or("none".into())));
    iter::once((PROGRAM.into(), name)).chain(details).collect()
}

/// By workload, the settings that some point changes.
fn changed(points: &[Point]) -> HashSet<(&str, &str)> {
    let mut changed = HashSet::new();
    let own = points.iter().filter(|point| point.program.is_none());
    // Once for each preset, since working out its defaults asks the system for its cores.
    for points in grouped(own, |point| point.config.get(PRESET)) {
        let defaults = defaults(points[0].config.get(PRESET));
        for point in points {
            let keys = point.config.iter().filter(|&(key, value)| defaults.get(key) != Some(value));
            changed.extend(keys.map(|(key, _)| (point.workload.as_str(), key.as_str())));
        }
    }
    changed
}

/// Whether a point leaves a setting as its preset has it.
pub fn is_default(point: &Point, key: &str) -> bool {
    defaults(point.config.get(PRESET)).get(key) == point.config.get(key)
}

/// A point's settings, with the default of each option that the build which ran it had not. That is
/// what such a build does.
pub fn completed_settings(point: &Point) -> Map<String, Value> {
    let mut settings = point.settings();
    if point.program.is_none() && OPTIONS.iter().any(|option| !settings.contains_key(option.key)) {
        for (key, value) in defaults(point.config.get(PRESET)) {
            settings.entry(key).or_insert(value);
        }
    }
    settings
}

/// What goes without saying under a preset. The collector threads never do.
fn defaults(preset: Option<&Value>) -> Map<String, Value> {
    let preset = preset.and_then(|name| name.as_str()?.parse::<Preset>().ok());
    let collector = preset.map(Options::from).into_iter().flat_map(|options| {
        let others = OPTIONS.iter().filter(|option| option.key != GC_THREADS);
        others.map(move |option| (option.key, json!((option.print)(&options))))
    });
    let own =
        [(PRESET, json!(Preset::Default.to_string())), (MUTATORS, json!(1)), (SEED, json!(0))];
    own.into_iter().chain(collector).map(|(key, value)| (key.into(), value)).collect()
}
