//! One side of a target: a figure for each round, taken from the runs.

use anyhow::{Context, Result, anyhow, ensure};
use itertools::Itertools;
use serde_json::Value;

use crate::collector::Collector;
use crate::program::{Program, Workload};
use crate::runs::Runs;
use crate::statistics::median;

#[derive(Clone, Copy)]
pub enum Side {
    /// The number at this dotted path in the program's JSON.
    Figure(Program, &'static str),
    /// Twice that: the time that the program would take to do its work two times.
    Twice(Program, &'static str),
    /// That of the peer whose median is least, of those that finish in so many MiB.
    BestPeer(Workload, u32, &'static str),
    /// The first program's figure over the second's.
    Gain([Program; 2], &'static str),
    /// What two independent threads gained just before these programs' runs.
    PlainLoop([Program; 2]),
    /// The objects that the program's workers marked, copied or compacted, with a charge for each
    /// segment that one of them stole.
    Work(Program),
    Bytes(f64),
}

/// A steal takes locks and may wake a thread, so it is charged as a full segment of objects.
const OBJECTS_PER_STEAL: f64 = 256.0;

pub struct Figures {
    pub by_round: Vec<f64>,
    /// Which peer was the best.
    pub peer: Option<Collector>,
}

impl Side {
    pub fn programs(self) -> Vec<Program> {
        match self {
            Side::Figure(program, _) | Side::Twice(program, _) | Side::Work(program) => {
                vec![program]
            }
            Side::BestPeer(workload, heap_mib, _) => Collector::all()
                .filter(|&one| {
                    !one.is_caroni() && one != Collector::Floor && one.runs(workload.name)
                })
                .map(|peer| workload.on(peer, heap_mib))
                .collect(),
            Side::Gain(programs, _) | Side::PlainLoop(programs) => programs.into(),
            Side::Bytes(_) => vec![],
        }
    }

    /// Whether the programs that are `there` are enough for it.
    pub fn is_covered(self, there: impl Fn(&Program) -> bool) -> bool {
        match self {
            Side::BestPeer(..) => self.programs().iter().any(there),
            _ => self.programs().iter().all(there),
        }
    }

    /// Takes runs that cover it.
    pub fn figures(self, runs: &Runs) -> Result<Figures> {
        let by_round = match self {
            Side::Figure(program, path) => figures_of(runs, &program, path)?,
            Side::Twice(program, path) => {
                figures_of(runs, &program, path)?.iter().map(|time| 2.0 * time).collect()
            }
            Side::BestPeer(_, _, path) => return best(runs, &self.programs(), path),
            Side::Gain([first, second], path) => {
                let pairs = figures_of(runs, &first, path)?
                    .into_iter()
                    .zip(figures_of(runs, &second, path)?);
                pairs.map(|(first, second)| first / second).collect()
            }
            Side::PlainLoop([first, second]) => {
                let pairs = runs.of(&first).zip(runs.of(&second));
                pairs.map(|(first, second)| first.plain_loop.midpoint(second.plain_loop)).collect()
            }
            Side::Work(program) => each_record(runs, &program, work)?,
            Side::Bytes(bytes) => vec![bytes; runs.rounds().map_or(0, |(_, most)| most)],
        };
        Ok(Figures { by_round, peer: None })
    }
}

/// One peer for all rounds: the least of each round would favour the peers by their noise.
fn best(runs: &Runs, peers: &[Program], path: &str) -> Result<Figures> {
    let lost = |peer| runs.records(peer).is_err_and(|failure| !failure.is_bug());
    let finishers: Vec<_> = peers
        .iter()
        .filter(|peer| runs.has(peer) && !lost(peer))
        .map(|peer| {
            figures_of(runs, peer, path)
                .map(|by_round| Figures { by_round, peer: Some(peer.collector) })
        })
        .try_collect()?;
    let best =
        finishers.into_iter().min_by(|a, b| median(&a.by_round).total_cmp(&median(&b.by_round)));
    best.context("no peer finished")
}

fn figures_of(runs: &Runs, program: &Program, path: &str) -> Result<Vec<f64>> {
    each_record(runs, program, |record| figure(record, path))
}

fn each_record(
    runs: &Runs,
    program: &Program,
    read: impl Fn(&Value) -> Result<f64>,
) -> Result<Vec<f64>> {
    match runs.records(program) {
        Ok(records) => records.into_iter().map(read).collect(),
        Err(failure) => Err(anyhow!("{failure}")),
    }
    .with_context(|| program.to_string())
}

fn work(record: &Value) -> Result<f64> {
    let weights = [
        ("marked_objects", 1.0),
        ("copied_objects", 1.0),
        ("compacted_objects", 1.0),
        ("steals", OBJECTS_PER_STEAL),
    ];
    let workers = record["workers"].as_array().context("it reports no workers")?;
    let terms = workers.iter().cartesian_product(weights);
    terms.map(|(worker, (counter, weight))| Ok(weight * figure(worker, counter)?)).sum()
}

pub fn figure(record: &Value, path: &str) -> Result<f64> {
    let (parent, value) =
        path.split('.').fold((record, record), |(_, value), key| (value, &value[key]));
    // The median of no pauses would meet any target.
    ensure!(parent["count"] != 0, "{path} is taken over no pauses");
    value.as_f64().with_context(|| format!("it reports no {path}"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::collector::Collector::*;
    use crate::program::RING;
    use crate::runs::{Ending, FailureKind};

    #[test]
    fn a_figure_that_is_absent_null_or_over_no_pauses_is_an_error() {
        let record = json!({
            "result": { "scavenge_ms": null },
            "pauses": { "count": 3, "max_ms": 2.5, "full": { "count": 0, "max_ms": 0.0 } },
        });
        assert_eq!(figure(&record, "pauses.max_ms").unwrap(), 2.5);
        for path in ["wall_ms", "result.scavenge_ms", "pauses.full.max_ms"] {
            assert!(figure(&record, path).unwrap_err().to_string().contains(path));
        }
    }

    #[test]
    fn the_best_peer_has_the_least_median_of_those_that_finish_and_a_broken_one_is_an_error() {
        let side = Side::BestPeer(RING, 64, "wall_ms");
        let runs = Runs::default()
            .with_times(RING.on(Floor, 64), &[1.0; 3])
            .with_times(RING.on(CaroniDefault, 64), &[1.0; 3])
            .with_times(RING.on(Go, 64), &[1.0, 5.0, 5.0])
            .with_times(RING.on(Boehm, 64), &[4.0, 4.0, 9.0])
            .with(RING.on(HotspotZgc, 64), [Ending::failure(FailureKind::OutOfMemory, "")]);
        let Figures { by_round, peer } = side.figures(&runs).unwrap();
        assert_eq!((by_round, peer), (vec![4.0, 4.0, 9.0], Some(Boehm)));

        let runs = runs.with(RING.on(V8Tuned, 64), [Ending::failure(FailureKind::WrongAnswer, "")]);
        assert!(side.figures(&runs).err().unwrap().to_string().contains("v8-tuned"));
    }

    #[test]
    fn work_is_summed_over_the_workers_and_a_steal_counts_as_a_segment() {
        let worker = |steals| json!({ "marked_objects": 1, "copied_objects": 2, "compacted_objects": 4, "steals": steals });
        assert_eq!(work(&json!({ "workers": [worker(0), worker(2)] })).unwrap(), 14.0 + 512.0);
        assert!(work(&json!({ "workers": [{ "marked_objects": 1 }] })).is_err());
    }

    #[test]
    fn gains_are_taken_round_by_round() {
        let programs = ["one", "two"].map(|flags| RING.on_caroni(flags));
        let runs = Runs::default()
            .with_times(programs[0], &[6.0, 8.0])
            .with_times(programs[1], &[3.0, 8.0]);
        let figures = |side: Side| side.figures(&runs).unwrap().by_round;
        assert_eq!(figures(Side::Gain(programs, "wall_ms")), [2.0, 1.0]);
        assert_eq!(figures(Side::PlainLoop(programs)), [1.6, 1.6]);
        assert_eq!(figures(Side::Twice(programs[0], "wall_ms")), [12.0, 16.0]);
    }
}
