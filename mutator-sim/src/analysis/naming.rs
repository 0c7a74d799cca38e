//! What to call a point: its parameters, and the settings that the experiment moves off their
//! defaults. A record has a dozen more, which would bury these.

use std::collections::HashSet;

use caroni::{Options, Preset};
use serde_json::{Map, Value, json};

use super::grouped;
use crate::request::{MUTATORS, PRESET, SEED};
use crate::settings::options::{GC_THREADS, OPTIONS};
use crate::store::Point;
use crate::text::assignment::Assignment;

/// By workload, the settings that some point changes.
pub struct Naming<'s>(HashSet<(&'s str, &'s str)>);

impl<'s> Naming<'s> {
    pub fn of(points: &'s [Point]) -> Self {
        let mut changed = HashSet::new();
        // Once for each preset, since working out its defaults asks the system for its cores.
        for points in grouped(points, |point| point.config.get(PRESET)) {
            let defaults = defaults(points[0].config.get(PRESET));
            for point in points {
                let keys =
                    point.config.iter().filter(|&(key, value)| defaults.get(key) != Some(value));
                changed.extend(keys.map(|(key, _)| (point.workload.as_str(), key.as_str())));
            }
        }
        Naming(changed)
    }

    /// The collector threads come last.
    pub fn name(&self, point: &Point) -> Vec<Assignment> {
        let mut named = point.spelt_settings();
        named.retain(|(key, _)| self.0.contains(&(&point.workload, key)));
        named.sort_by_key(|(key, _)| key == GC_THREADS);
        point.spelt_params().chain(named).collect()
    }
}

/// Whether a point leaves a setting as its preset has it.
pub fn is_default(point: &Point, key: &str) -> bool {
    defaults(point.config.get(PRESET)).get(key) == point.config.get(key)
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
