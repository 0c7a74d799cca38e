//! Lower-bound overhead, after Cai and others.
//!
//! No collector can do better than the program alone, and that costs no more than any run does
//! outside its pauses. So the least such *distilled* cost, over all collector settings, is a
//! baseline that can only understate what collecting costs.

use itertools::Itertools;

use super::metric::{self, Metric};
use super::{Estimate, Row};
use crate::record::Reading;
use crate::request::{HEAPS, ITERATIONS, SEED};

/// Of a foreign program that does not tell its pauses, the whole cost is all that is known.
const DISTILLED_WALL: Metric = Metric {
    read: |run| {
        (metric::MUTATOR.read)(run)
            .or(run.record.is_none().then_some(run.wall_ms))
            .filter(|&it| it > 0.0)
    },
    ..metric::WALL
};
const DISTILLED_CPU: Metric = Metric { read: distilled_cpu, ..metric::CPU };

/// Shares of the baseline: 0.25 means a quarter more.
#[derive(Clone, Copy, Default)]
pub struct Overhead {
    pub wall: Option<Estimate>,
    pub cpu: Option<Estimate>,
}

pub fn assign(rows: &mut [Row]) {
    let program = |row: &Row| {
        let settings = (
            row.mutators,
            row.value(SEED).unwrap_or("0").to_owned(),
            [HEAPS, ITERATIONS].map(|key| row.value(key).map(String::from)),
        );
        (row.machine, row.workload().to_string(), row.point.params.clone(), settings)
    };
    for alike in rows.iter_mut().into_group_map_by(|row| program(row)).into_values() {
        let baseline = |distilled| {
            let costs = alike.iter().filter_map(|row| row.sample(distilled));
            costs.map(|cost| cost.mean).reduce(f64::min)
        };
        let (wall, cpu) = (baseline(DISTILLED_WALL), baseline(DISTILLED_CPU));
        for row in alike {
            let over = |total, baseline: Option<f64>| {
                let baseline = baseline?;
                Some(row.mean(total)?.map(|total| total / baseline - 1.0))
            };
            row.overhead = Overhead { wall: over(metric::WALL, wall), cpu: over(metric::CPU, cpu) };
        }
    }
}

fn distilled_cpu(reading: &Reading) -> Option<f64> {
    let Some(run) = &reading.record else { return reading.cpu_ms.filter(|&cost| cost > 0.0) };
    let recorded = run.pauses.thread_ms > 0.0 || run.pauses.all.count == 0;
    // Pauses are timed by the clock, and a thread that waits for a core uses no CPU time. Taking
    // all the time that the process lost to have been in them keeps the bound a lower one.
    let lost = (run.wall_ms - run.cpu_ms).max(0.0);
    let cost = run.cpu_ms - (run.pauses.thread_ms - lost).max(0.0);
    (recorded && !run.oversubscribed && cost > 0.0).then_some(cost)
}
