//! `ratios.csv` and `geomean.csv`: each figure over the baseline's.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{Object, mark_if_simulated, object, ratio_fields};
use crate::analysis::metric::Metric;
use crate::analysis::ratios::{FIGURES, Versus};
use crate::analysis::{Analysis, Ratio, Row};
use crate::settings::options::HEAP;
use crate::text::assignment::given;

pub fn by_workload(analysis: &Analysis) -> Vec<Object> {
    let all = analysis.ratios();
    let objects = all.iter().cartesian_product(FIGURES).filter_map(|(versus, metric)| {
        let is_named = |key: &str| {
            let names = [&versus.row.given, &versus.base.given, &versus.variant];
            names.iter().any(|names| given(names, key).is_some())
        };
        let subject = object([("workload", json!(versus.row.workload()))]);
        Some(line(subject, metric, versus.ratio(metric)?, versus, &is_named))
    });
    objects.collect()
}

pub fn geomeans(analysis: &Analysis) -> Vec<Object> {
    let all = analysis.geomeans();
    let objects = all.iter().cartesian_product(FIGURES).filter_map(|(geomean, metric)| {
        let first = &geomean.parts[0];
        let is_named =
            |key: &str| given(&first.variant, key).or(given(&first.setting, key)).is_some();
        let workloads = geomean.parts.iter().map(|part| part.row.workload()).unique().join(" ");
        let subject =
            object([("workloads", json!(workloads)), ("count", json!(geomean.parts.len()))]);
        Some(line(subject, metric, geomean.ratio(metric)?, first, &is_named))
    });
    objects.collect()
}

fn line(
    mut line: Object,
    metric: Metric,
    ratio: Ratio,
    versus: &Versus,
    is_named: &dyn Fn(&str) -> bool,
) -> Object {
    let estimate = ratio.estimate();
    line.insert("figure".into(), json!(metric.column));
    line.extend(ratio_fields(Some(estimate)));
    line.extend(object([
        ("beyond_noise", json!(estimate.interval.map(|_| estimate.excludes(1.0)))),
        ("rounds", json!(ratio.rounds)),
        ("paired", json!(ratio.rounds > 0)),
        ("machine", json!(versus.row.machine + 1)),
    ]));
    for (prefix, row) in [("", versus.row), ("baseline_", versus.base)] {
        line.extend(names(row, is_named).map(|(name, value)| (format!("{prefix}{name}"), value)));
    }
    mark_if_simulated(&mut line, versus.row.simulated);
    line
}

/// As `summary.csv` has them, so that the two can be joined.
fn names(row: &Row, is_named: &dyn Fn(&str) -> bool) -> [(&'static str, Value); 5] {
    let named =
        |values: &Object| values.clone().into_iter().filter(|(key, _)| is_named(key)).collect();
    [
        ("program", json!(row.build.map(|build| &build.name))),
        ("program_sha256", json!(row.build.map(|build| &build.sha256))),
        ("params", named(row.params())),
        ("config", named(row.config())),
        ("heap_multiple", json!(row.point.heap_multiple.filter(|_| is_named(HEAP)))),
    ]
}
