//! Every other row over its baseline, and the geometric means of those ratios over the workloads.

use itertools::Itertools;

use super::metric::{self, Metric};
use super::{Analysis, Ratio, Row, grouped};
use crate::settings::options::HEAP;
use crate::store::respell;
use crate::text::assignment::Assignment;

/// The figures that have ratios. Less is better in each.
pub const FIGURES: [Metric; 10] = [
    metric::WALL,
    metric::CPU,
    metric::PAUSED,
    metric::P99,
    metric::LONGEST,
    metric::FIGURE,
    metric::PEAK_HEAP,
    metric::PEAK_RSS,
    metric::CYCLES,
    metric::INSTRUCTIONS,
];

/// A row, and the one that it is divided by.
pub struct Versus<'a> {
    pub row: &'a Row<'a>,
    pub base: &'a Row<'a>,
    /// What `row` has in place of `base`'s: the thing that is compared.
    pub variant: Vec<Assignment>,
    /// The settings that tell `base` from the other baselines of its workload and parameters.
    pub setting: Vec<Assignment>,
}

impl Versus<'_> {
    pub fn ratio(&self, metric: Metric) -> Option<Ratio> {
        self.row.over(self.base, metric)
    }
}

/// One variant in one setting on one machine, over two or more workloads or sets of parameters.
pub struct Geomean<'a> {
    pub parts: Vec<Versus<'a>>,
}

impl Geomean<'_> {
    /// Only if every part has one: leaving out the workloads that failed would flatter a variant.
    pub fn ratio(&self, metric: Metric) -> Option<Ratio> {
        let ratios: Option<Vec<_>> = self.parts.iter().map(|part| part.ratio(metric)).collect();
        Ratio::geometric_mean(&ratios?)
    }
}

impl Analysis<'_> {
    pub fn is_baseline(&self, row: &Row) -> bool {
        let has =
            |(key, text): &Assignment| row.value(key) == Some(&respell(row.workload(), key, text));
        !self.baseline.is_empty() && self.baseline.iter().all(has)
    }

    /// A row's baseline has the same parameters and heap. Where several have, it also agrees in all
    /// that tells those apart. A row that lacks such a setting is compared with each.
    pub fn ratios(&self) -> Vec<Versus<'_>> {
        let is_compared = |key: &str| self.baseline.iter().any(|(name, _)| name == key);
        let input = |row: &&Row| {
            let params = row.point.spelt_params().filter(|(name, _)| !is_compared(name));
            (row.machine, row.workload().to_owned(), params.sorted().collect_vec())
        };
        let mut all = Vec::new();
        for rows in grouped(&self.rows, input) {
            let (bases, others): (Vec<_>, Vec<_>) =
                rows.into_iter().partition(|row| self.is_baseline(row));
            let keys = bases.iter().flat_map(|base| &base.given).map(|(key, _)| key.as_str());
            let axes =
                keys.unique().filter(|key| !bases.iter().map(|it| it.value(key)).all_equal());
            let axes = axes.collect_vec();
            let matched = axes.iter().copied().chain([HEAP]).filter(|key| !is_compared(key));
            let matched = matched.collect_vec();
            for (row, base) in others.into_iter().cartesian_product(bases.iter().copied()) {
                let agrees =
                    |key: &&str| row.value(key).zip(base.value(key)).is_none_or(|(a, b)| a == b);
                if matched.iter().all(agrees) {
                    all.push(Versus::of(row, base, &axes, self.baseline));
                }
            }
        }
        all
    }

    pub fn geomeans(&self) -> Vec<Geomean<'_>> {
        let key = |it: &Versus| (it.row.machine, it.variant.clone(), it.setting.clone());
        let groups = grouped(self.ratios(), key).into_iter().filter(|parts| parts.len() > 1);
        groups.map(|parts| Geomean { parts }).collect()
    }
}

impl<'a> Versus<'a> {
    fn of(row: &'a Row, base: &'a Row, axes: &[&str], baseline: &[Assignment]) -> Self {
        let keys = baseline.iter().chain(&row.given).map(|(key, _)| key).unique();
        let own = keys.filter_map(|key| Some((key.clone(), row.value(key)?.to_owned())));
        let variant = own.filter(|(key, text)| base.value(key) != Some(text)).collect();
        let setting =
            axes.iter().filter_map(|&key| Some((key.into(), base.value(key)?.into()))).collect();
        Versus { row, base, variant, setting }
    }
}
