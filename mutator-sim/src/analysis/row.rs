//! The runs of one point by one build on one machine.

use itertools::Itertools;
use serde_json::{Map, Value};

use super::metric::{self, Metric};
use super::ratio::ByRound;
use super::{Estimate, Overhead, Ratio, Sample};
use crate::record::{Build, Reading, Record, Scaling};
use crate::request::{HEAPS, MUTATORS, unsaid};
use crate::settings::options::{GC_THREADS, HEAP};
use crate::store::{Failure, Point, Round, Run};
use crate::text::assignment::{Assignment, given};
use crate::workloads;

pub struct Row<'s> {
    /// An index into the analysis's machines.
    pub machine: usize,
    pub point: &'s Point,
    /// The point, with the defaults that its program resolved, where that tells.
    resolved: Point,
    /// Its values, as people would type them.
    spelt: Vec<Assignment>,
    pub build: Option<&'s Build>,
    /// The workload's.
    pub revision: Option<u32>,
    /// The parameters, the program and the settings that name it.
    pub given: Vec<Assignment>,
    pub threads: usize,
    pub mutators: usize,
    /// The machine's usable cores.
    pub cores: usize,
    /// It has more threads than that.
    pub oversubscribed: bool,
    /// It has not, but more than the physical cores.
    pub hyperthreaded: bool,
    /// Its machine is simulated.
    pub simulated: bool,
    /// The runs that succeeded.
    pub records: Vec<&'s Reading>,
    /// The round of each.
    rounds: Vec<Option<Round>>,
    pub failures: Vec<&'s Failure>,
    /// What as many independent threads gained over one, before each run.
    pub plain_loop: ByRound,
    /// The machine's load average before each run.
    pub loads: Vec<f64>,
    pub overhead: Overhead,
}

impl<'s> Row<'s> {
    /// Takes one run or more. The row has no name yet.
    pub fn of(point: &'s Point, machine: usize, runs: Vec<&'s Run>) -> Self {
        let (records, failures): (Vec<_>, _) =
            runs.iter().map(|run| run.outcome.as_ref()).partition_result();
        let (mut resolved, host) = (point.clone(), &runs[0].host);
        let first = records.first().and_then(|reading| reading.record.as_deref());
        if let Some(record) = first.filter(|_| point.program.is_some()) {
            (resolved.params, resolved.config) = (record.params.clone(), record.config.clone());
        }
        let count = |key| resolved.config.get(key).and_then(Value::as_u64).map(|it| it as usize);
        // Every collector takes all the cores unless it is told otherwise.
        let (threads, mutators) =
            (count(GC_THREADS).unwrap_or(host.machine.cores), count(MUTATORS).unwrap_or(1));
        // A wrapper may have left it fewer than the sweep had.
        let cores = first.map_or(host.machine.cores, |record| record.machine.cores);
        let busy = count(HEAPS).unwrap_or(1) * threads.max(mutators);
        let oversubscribed = busy > cores;
        let was_told = count(GC_THREADS).is_some() || mutators > host.physical_cores();
        Row {
            machine,
            point,
            build: runs[0].build.as_ref(),
            revision: records.first().and_then(|reading| reading.notes.revision),
            given: Vec::new(),
            threads,
            mutators,
            cores,
            oversubscribed,
            hyperthreaded: was_told && !oversubscribed && busy > host.physical_cores(),
            simulated: host.simulated,
            records,
            rounds: runs.iter().filter(|run| run.outcome.is_ok()).map(|run| run.round).collect(),
            failures,
            plain_loop: runs.iter().filter_map(|run| Some((run.round, run.plain_loop?))).collect(),
            loads: runs.iter().filter_map(|run| run.host.machine.load).collect(),
            overhead: Overhead::default(),
            spelt: resolved.spelt(),
            resolved,
        }
    }

    pub fn workload(&self) -> &'s str {
        &self.point.workload
    }

    pub fn params(&self) -> &Map<String, Value> {
        &self.resolved.params
    }

    pub fn config(&self) -> &Map<String, Value> {
        &self.resolved.config
    }

    /// The options whose effect is not what `config` says, if its runs tell.
    pub fn in_effect(&self) -> Option<&'s Map<String, Value>> {
        self.records.first()?.notes.in_effect.as_ref()
    }

    /// A parameter, a setting or the program, as people would type it.
    pub fn value(&self, key: &str) -> Option<&str> {
        let known = given(&self.given, key).or_else(|| given(&self.spelt, key));
        known.or(unsaid(key))
    }

    /// The name of the workload's own figure.
    pub fn figure(&self) -> Option<&'s str> {
        let known = || workloads::find(self.workload()).ok()?.figure;
        self.records.first().map_or_else(known, |reading| metric::figure(reading))
    }

    pub fn scaling(&self) -> Scaling {
        let known = || Some(workloads::find(self.workload()).ok()?.scaling);
        self.records.first().and_then(|it| it.notes.scaling).or_else(known).unwrap_or(Scaling::Weak)
    }

    /// What the rows of a series share.
    pub fn series(&self) -> (usize, &'s str, Vec<Assignment>) {
        (self.machine, self.workload(), self.given_but(GC_THREADS).into_iter().cloned().collect())
    }

    pub fn heap_limit(&self) -> Option<usize> {
        self.config().get(HEAP)?.as_u64()?.try_into().ok()
    }

    pub fn runs(&self) -> usize {
        self.records.len() + self.failures.len()
    }

    /// Those of its records that a build of Caroni printed.
    pub fn full_records(&self) -> impl Iterator<Item = &'s Record> + Clone {
        self.records.iter().filter_map(|reading| reading.record.as_deref())
    }

    pub fn by_round(&self, read: impl Fn(&Reading) -> Option<f64>) -> ByRound {
        let runs = self.rounds.iter().zip(&self.records);
        runs.filter_map(|(&round, reading)| Some((round, read(reading)?))).collect()
    }

    pub fn sample(&self, metric: Metric) -> Option<Sample> {
        Sample::of(self.records.iter().filter_map(|run| (metric.read)(run)))
    }

    pub fn mean(&self, metric: Metric) -> Option<Estimate> {
        self.sample(metric).map(Sample::estimate)
    }

    /// Its figure over the other's.
    pub fn over(&self, other: &Row, metric: Metric) -> Option<Ratio> {
        Ratio::of(&self.by_round(metric.read), &other.by_round(metric.read))
    }

    pub fn longest_pause_ms(&self) -> Option<f64> {
        self.records.iter().filter_map(|run| run.pauses.max_ms).reduce(f64::max)
    }

    /// The mean of the runs' curves, wherever all of them were measured.
    pub fn curve(&self, of: fn(&Record) -> &[(f64, f64)]) -> Vec<(f64, f64)> {
        let mean = |&(x, _): &(f64, f64)| {
            let values = self.full_records().map(|run| metric::at(of(run), x));
            Some((x, Sample::of(values.collect::<Option<Vec<_>>>()?)?.mean))
        };
        self.full_records().take(1).flat_map(of).filter_map(mean).collect()
    }

    /// The run of median wall time, for what cannot be averaged.
    pub fn typical(&self) -> Option<&'s Record> {
        let mut sorted = self.full_records().sorted_by(|a, b| a.wall_ms.total_cmp(&b.wall_ms));
        sorted.nth(self.records.len() / 2)
    }

    /// What is given, but for one setting.
    pub fn given_but(&self, key: &str) -> Vec<&Assignment> {
        self.given.iter().filter(|(name, _)| name != key).collect()
    }
}
