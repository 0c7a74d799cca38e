//! Whether an experiment's targets are met.

use itertools::Itertools;

use super::ratio::{ByRound, pairs};
use super::{Analysis, Estimate, Ratio, Row, Sample, metric};
use crate::record::Reading;
use crate::store::{Bound, Side, Target};
use crate::text::assignment::words;

/// One target on one machine.
pub struct Verdict<'a> {
    pub target: &'a Target,
    pub machine: usize,
    pub outcome: Result<Measured<'a>, Unmeasured>,
}

pub enum Unmeasured {
    /// A side has no runs. It says which.
    LeftOut(String),
    /// Its runs failed, or lack the figure.
    Failed(String),
}

impl Unmeasured {
    pub fn reason(&self) -> &str {
        let (Unmeasured::LeftOut(reason) | Unmeasured::Failed(reason)) = self;
        reason
    }
}

pub struct Measured<'a> {
    pub sides: [Figure<'a>; 2],
    /// Under a bound that must always hold, that of the worst round.
    pub ratio: Estimate,
    /// Absent without a bound.
    pub is_met: Option<bool>,
    /// The bound lies inside the interval.
    pub is_within_noise: bool,
}

pub struct Figure<'a> {
    pub mean: f64,
    /// The one that counted. A constant has none.
    pub row: Option<&'a Row<'a>>,
    by_round: ByRound,
}

impl Analysis<'_> {
    pub fn targets(&self) -> Vec<Verdict<'_>> {
        let keys = self.rows.iter().map(|row| row.point.planned_key()).collect_vec();
        let verdict = |(machine, target)| {
            let rows = |side: &Side| {
                let wanted = side.points.iter().map(|point| point.planned_key()).collect_vec();
                let rows = self.rows.iter().zip(&keys).filter(|(_, key)| wanted.contains(key));
                rows.map(|(row, _)| row).filter(|row| row.machine == machine).collect()
            };
            Verdict { target, machine, outcome: measure(target, rows) }
        };
        (0..self.machines.len()).cartesian_product(self.stored_targets).map(verdict).collect()
    }
}

fn measure<'a>(
    target: &Target,
    rows: impl Fn(&Side) -> Vec<&'a Row<'a>>,
) -> Result<Measured<'a>, Unmeasured> {
    let [a, b] = target.sides.each_ref().map(|side| (side, rows(side)));
    if let Some((side, _)) =
        [&a, &b].iter().find(|(side, rows)| !side.figures.is_empty() && rows.is_empty())
    {
        let wanted = side.points.first().filter(|point| point.program.is_some());
        return Err(Unmeasured::LeftOut(match wanted {
            Some(point) => {
                format!("no run names exactly {}", words(Some(&point.workload), &point.spelt()))
            }
            None => "a side has no runs".into(),
        }));
    }
    let [mut a, mut b] = [best(a.0, a.1)?, best(b.0, b.1)?];
    let constant =
        |value, other: &ByRound| other.iter().map(|&(round, _)| (round, value)).collect();
    match (a.row, b.row) {
        (None, _) => a.by_round = constant(a.mean, &b.by_round),
        (_, None) => b.by_round = constant(b.mean, &a.by_round),
        _ => {}
    }
    let ratio = Ratio::of(&a.by_round, &b.by_round).map(Ratio::estimate);
    let ratio = ratio.ok_or_else(|| Unmeasured::Failed("there is no ratio to zero".into()))?;
    let worst =
        pairs(&a.by_round, &b.by_round).iter().map(|[a, b]| a / b).fold(ratio.value, f64::max);
    let is_strict = matches!(target.bound, Some(Bound::AlwaysAtMost(_)));
    let ratio = if is_strict { Estimate::exact(worst) } else { ratio };
    let straddles =
        |(bound, [low, high]): (Bound, [f64; 2])| bound.admits(low) != bound.admits(high);
    Ok(Measured {
        is_met: target.bound.map(|bound| bound.admits(ratio.value)),
        is_within_noise: target.bound.zip(ratio.interval).is_some_and(straddles),
        sides: [a, b],
        ratio,
    })
}

/// One row for all rounds: the least of each round would favour the side by its noise. A row that
/// ran out of memory or time drops out, but a broken one spoils the side.
fn best<'a>(side: &Side, rows: Vec<&'a Row<'a>>) -> Result<Figure<'a>, Unmeasured> {
    let failed = |row: &Row, why: &str| {
        Unmeasured::Failed(format!("{}: {why}", words(Some(row.workload()), &row.given)))
    };
    let mut failures = rows.iter().flat_map(|row| row.failures.iter().map(move |it| (row, it)));
    let is_hopeless = rows.iter().all(|row| !row.failures.is_empty());
    if let Some((row, failure)) = failures.find(|(_, it)| is_hopeless || it.kind.is_bug()) {
        return Err(failed(row, &failure.message));
    }
    let figure = |row: &'a Row<'a>| {
        let product = |run: &Reading| side.figures.iter().map(|name| read(run, name)).product();
        let by_round = row.by_round(|run| Option::map(product(run), |it: f64| it * side.factor));
        let mean = Sample::of(by_round.iter().map(|&(_, figure)| figure));
        let mean = mean.filter(|_| by_round.len() == row.records.len());
        let lacking = || failed(row, &format!("it reports no {}", side.figures.join(" or ")));
        Ok(Figure { mean: mean.ok_or_else(lacking)?.mean, row: Some(row), by_round })
    };
    let finishers = rows.iter().copied().filter(|row| row.failures.is_empty());
    let figures: Vec<Figure> = finishers.map(figure).try_collect()?;
    let least = figures.into_iter().min_by(|a, b| a.mean.total_cmp(&b.mean));
    Ok(least.unwrap_or(Figure { mean: side.factor, row: None, by_round: Vec::new() }))
}

fn read(run: &Reading, name: &str) -> Option<f64> {
    if let Some(metric) = metric::ALL.iter().find(|metric| metric.column == name) {
        return (metric.read)(run);
    }
    // The longest of no pauses would meet any target.
    let count =
        name.rsplit_once('.').and_then(|(parent, _)| run.number(&format!("{parent}.count")));
    run.number(name).filter(|_| count != Some(0.0) || !name.starts_with("pauses."))
}
