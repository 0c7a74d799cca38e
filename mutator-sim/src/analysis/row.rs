//! The runs of one point on one machine.

use itertools::Itertools;
use serde_json::Value;

use super::metric::{self, Metric};
use super::{Estimate, Overhead, Sample};
use crate::record::Record;
use crate::request::MUTATORS;
use crate::settings::options::{GC_THREADS, HEAP};
use crate::store::{Failure, Point, Run};
use crate::text::assignment::Assignment;

pub struct Row<'s> {
    /// An index into the analysis's machines.
    pub machine: usize,
    pub point: &'s Point,
    /// The parameters and settings that name it.
    pub given: Vec<Assignment>,
    pub threads: usize,
    pub oversubscribed: bool,
    /// The runs that succeeded.
    pub records: Vec<&'s Record>,
    pub failures: Vec<&'s Failure>,
    /// What as many independent threads gained over one.
    pub plain_loop: Option<Sample>,
    /// The machine's load average before each run.
    pub loads: Vec<f64>,
    pub overhead: Overhead,
}

impl<'s> Row<'s> {
    /// Takes one run or more.
    pub fn of(
        point: &'s Point,
        given: Vec<Assignment>,
        machine: usize,
        runs: Vec<&'s Run>,
    ) -> Self {
        let count = |key| point.config.get(key).and_then(Value::as_u64).unwrap_or(1) as usize;
        let (records, failures) = runs.iter().map(|run| run.outcome.as_ref()).partition_result();
        Row {
            machine,
            point,
            given,
            threads: count(GC_THREADS),
            oversubscribed: count(GC_THREADS).max(count(MUTATORS)) > runs[0].machine.cores,
            records,
            failures,
            plain_loop: Sample::of(runs.iter().filter_map(|run| run.plain_loop)),
            loads: runs.iter().filter_map(|run| run.machine.load).collect(),
            overhead: Overhead::default(),
        }
    }

    pub fn workload(&self) -> &'s str {
        &self.point.workload
    }

    /// What the rows of a series share.
    pub fn series(&self) -> (usize, &'s str, Vec<Assignment>) {
        (self.machine, self.workload(), self.given_but(GC_THREADS).into_iter().cloned().collect())
    }

    pub fn heap_limit(&self) -> Option<usize> {
        self.point.config.get(HEAP)?.as_u64()?.try_into().ok()
    }

    pub fn runs(&self) -> usize {
        self.records.len() + self.failures.len()
    }

    pub fn sample(&self, metric: Metric) -> Option<Sample> {
        Sample::of(self.records.iter().filter_map(|run| (metric.read)(run)))
    }

    pub fn mean(&self, metric: Metric) -> Option<Estimate> {
        self.sample(metric).map(Sample::estimate)
    }

    pub fn longest_pause_ms(&self) -> Option<f64> {
        self.records.iter().map(|run| run.pauses.all.max_ms).reduce(f64::max)
    }

    /// The mean of the runs' curves, wherever all of them were measured.
    pub fn curve(&self, of: fn(&Record) -> &[(f64, f64)]) -> Vec<(f64, f64)> {
        let mean = |&(x, _): &(f64, f64)| {
            let values = self.records.iter().map(|run| metric::at(of(run), x));
            Some((x, Sample::of(values.collect::<Option<Vec<_>>>()?)?.mean))
        };
        self.records.first().into_iter().flat_map(|run| of(run)).filter_map(mean).collect()
    }

    /// The run of median wall time, for what cannot be averaged.
    pub fn typical(&self) -> Option<&'s Record> {
        let mut sorted = self.records.iter().sorted_by(|a, b| a.wall_ms.total_cmp(&b.wall_ms));
        sorted.nth(self.records.len() / 2).copied()
    }

    /// What is given, but for one setting.
    pub fn given_but(&self, key: &str) -> Vec<&Assignment> {
        self.given.iter().filter(|(name, _)| name != key).collect()
    }
}
