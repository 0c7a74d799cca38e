//! What changed between two experiments, beyond noise.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::metric::{self, Metric};
use super::naming::completed_settings;
use super::{Analysis, Estimate, Ratio, Row, discoveries};
use crate::host::Host;
use crate::request::{parse_setting, setting_names, unsaid};

/// Less is better in each.
const COMPARED: [Metric; 6] =
    [metric::WALL, metric::CPU, metric::PAUSED, metric::P99, metric::FIGURE, metric::PEAK_HEAP];

pub struct Comparison<'a> {
    /// Settings that have one value throughout each experiment, but not the same one.
    pub differences: Vec<(String, [Value; 2])>,
    pub pairs: Vec<[&'a Row<'a>; 2]>,
    /// How many rows of each have no partner.
    pub unpaired: [usize; 2],
    pub changes: Vec<Change<'a>>,
}

/// One metric of one pair.
pub struct Change<'a> {
    pub pair: [&'a Row<'a>; 2],
    pub metric: Metric,
    pub means: [f64; 2],
    /// The second over the first.
    pub ratio: Estimate,
    /// Needs two runs on each side, and some noise.
    pub p_value: Option<f64>,
    pub beyond_noise: bool,
}

impl Change<'_> {
    /// Simulated runs have no noise, so one run of each side tells whether they differ.
    pub fn is_exact(&self) -> bool {
        self.pair.iter().all(|row| row.simulated)
    }
}

impl<'a> Comparison<'a> {
    pub fn of(sides: [&'a Analysis<'a>; 2]) -> Self {
        let [first, second] = sides.map(constants);
        let differences = first.into_iter().filter_map(|(key, ours)| {
            let theirs = second.get(&key).filter(|&theirs| *theirs != ours)?.clone();
            Some((key, [ours, theirs]))
        });
        let differences = differences.collect_vec();

        // A setting that only one side has, and whose default is unknown, cannot tell rows apart either.
        let known = sides
            .map(|side| -> Map<_, _> { side.rows.iter().flat_map(|row| settings(row)).collect() });
        let matters = |key: &str| {
            known.iter().all(|side| side.contains_key(key))
                && differences.iter().all(|it| it.0 != key)
        };
        let identity = |machine: Option<usize>, row: &'a Row| {
            let mut settings = settings(row);
            settings.retain(|key, _| matters(key));
            (machine, row.workload(), &row.point.program, &row.point.params, settings)
        };
        let partners = sides[1].rows.iter().map(|row| (identity(Some(row.machine), row), row));
        let mut partners: HashMap<_, _> = partners.collect();
        let pair = |row: &'a Row| {
            Some([row, partners.remove(&identity(counterpart(sides, row.machine), row))?])
        };
        let pairs = sides[0].rows.iter().filter_map(pair).collect_vec();

        let changes = pairs.iter().cartesian_product(COMPARED);
        let mut changes = changes.filter_map(|(&pair, metric)| change(pair, metric)).collect_vec();
        let threshold = discoveries::threshold(changes.iter().filter_map(|it| it.p_value));
        for change in &mut changes {
            change.beyond_noise |= change.p_value.zip(threshold).is_some_and(|(p, most)| p <= most);
        }
        let unpaired = sides.map(|side| side.rows.len() - pairs.len());
        Comparison { differences, pairs, unpaired, changes }
    }
}

/// With those that its record leaves out.
fn settings(row: &Row) -> Map<String, Value> {
    let mut settings = completed_settings(row.point);
    for key in setting_names() {
        if let Some(Ok(value)) = unsaid(key).map(|text| parse_setting(key, text)) {
            settings.entry(key).or_insert(json!(value));
        }
    }
    settings
}

fn constants(side: &Analysis) -> Map<String, Value> {
    let common = side.rows.iter().map(|row| settings(row)).reduce(|mut common, next| {
        common.retain(|key, value| next.get(key) == Some(value));
        common
    });
    common.unwrap_or_default()
}

/// The machine of the second experiment with which to compare one of the first.
fn counterpart([first, second]: [&Analysis; 2], machine: usize) -> Option<usize> {
    let ours = first.machines[machine];
    let rebuilt = |theirs: &&Host| {
        let mut ours = ours.clone();
        ours.machine.version = theirs.machine.version.clone();
        ours.is_like(theirs)
    };
    let position = |like: &dyn Fn(&&Host) -> bool| second.machines.iter().position(like);
    let only = (first.machines.len() == 1 && second.machines.len() == 1).then_some(0);
    only.or_else(|| position(&|theirs| ours.is_like(theirs))).or_else(|| position(&rebuilt))
}

fn change<'a>(pair: [&'a Row<'a>; 2], metric: Metric) -> Option<Change<'a>> {
    let (before, after) = (pair[0].sample(metric)?, pair[1].sample(metric)?);
    let ratio = Ratio::of_means(after, before)?;
    let mut change = Change {
        pair,
        metric,
        means: [before.mean, after.mean],
        ratio: ratio.estimate(),
        p_value: ratio.p_value(),
        beyond_noise: false,
    };
    if change.is_exact() {
        (change.ratio.interval, change.p_value) = (None, None);
        // The mean of several equal runs may be rounded otherwise than one of them.
        change.beyond_noise = (change.ratio.value - 1.0).abs() > 1e-12;
    }
    Some(change)
}
