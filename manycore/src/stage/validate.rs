//! The `validate` command: simulated speed-ups beside measured ones, on the machine at hand.
//!
//! No constant is fitted to these cases. What the further threads add to a measured speed-up is scaled up by
//! as much as they fell short on a plain loop just before, since the simulation has no busy neighbours.

use std::io::{self, Write};
use std::iter;

use clap::Args;
use itertools::Itertools;
use serde::Serialize;
use serde_json::json;

use super::real::{Case, Time, median};
use super::{Stage, calibrate};
use crate::error::Error;
use crate::experiment;
use crate::host::parallel::Share;
use crate::host::{Host, plain_loop};
use crate::request::{MUTATORS, Request};
use crate::settings::options::GC_THREADS;
use crate::text::columns::{Align, columns};
use crate::text::value;

/// A round counts only if a transfer takes what the file says, to within this factor, before and after it.
const DRIFT: f64 = 1.5;
/// Once this many times the rounds have not counted, no more are tried.
const PATIENCE: usize = 3;

const fn case(workload: &'static str, settings: &'static str, time: Time) -> Case {
    Case { workload, settings, time }
}

/// In those that are judged by their wall time, each thread is a mutator too.
const CASES: [Case; 16] = [
    case("graph shape=tree nodes=4194303", "", Time::Figure),
    case("graph shape=scattered nodes=2097151", "", Time::Figure),
    case("graph shape=list nodes=2000000", "", Time::Figure),
    case("graph shape=array nodes=2000000", "", Time::Figure),
    case("graph nodes=2097151", "batching=off", Time::Figure),
    case("graph nodes=262143", "worklist=shared", Time::Figure),
    case("graph nodes=1048575", "worklist=deque batching=off", Time::Figure),
    case("graph shape=scattered nodes=1048575", "worklist=lock-free", Time::Figure),
    case("graph nodes=2097151", "plan=semispace", Time::Figure),
    case("survival rate=0.9 rounds=7", "nursery=16M pretenuring=off", Time::Figure),
    case("survival rate=0.2 rounds=5", "nursery=64M", Time::Figure),
    case("survival rate=0.5 rounds=40", "nursery=1M", Time::Figure),
    case("survival rate=0.5 rounds=5", "nursery=4M copy-buffer=none", Time::Figure),
    case("gcbench", "preset=throughput nursery=16M", Time::Paused),
    case("splay runs=100", "preset=throughput nursery=16M pretenuring=off", Time::Paused),
    case("binary-trees depth=15", "preset=throughput", Time::Wall),
];

#[derive(Args)]
pub struct Validate {
    /// The file that `calibrate` wrote here [default: calibrate first]
    #[arg(long, value_name = "FILE")]
    machine: Option<String>,
    /// The counts of threads to compare with one [default: 2, 4 and so on, up to the cores]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = value::threads)]
    threads: Vec<usize>,
    /// Measured runs of each
    #[arg(long, value_name = "N", default_value = "9", value_parser = experiment::repeat)]
    repeat: usize,
    /// Only the cases whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Comparison {
    case: String,
    threads: usize,
    /// Otherwise no round counted, and these are of the others.
    as_calibrated: bool,
    /// With one thread.
    measured_ms: f64,
    simulated_ms: f64,
    /// As it was timed, and then allowing for the plain loop.
    raw_speedup: f64,
    measured_speedup: f64,
    simulated_speedup: f64,
    /// The simulated one over the measured one, less one.
    error: f64,
}

fn name(case: &Case) -> String {
    format!("{} {}", case.workload, case.settings).trim().into()
}

fn request(case: &Case, threads: usize) -> Request {
    let request = case.request().with(GC_THREADS, threads);
    if matches!(case.time, Time::Wall) { request.with(MUTATORS, threads) } else { request }
}

impl Validate {
    pub fn run(self) -> Result<String, Error> {
        let host = Host::detect();
        let cases = CASES.into_iter().filter(|case| name(case).contains(&self.only)).collect_vec();
        if cases.is_empty() {
            return Err(Error::unknown(
                "case",
                &self.only,
                CASES.iter().map(name).collect_vec().iter().map(String::as_str),
            ));
        }
        let threads = self.thread_counts(host.physical_cores())?;
        let file = self
            .machine
            .is_none()
            .then(|| calibrate::to_file(&calibrate::measure()?))
            .transpose()?;
        let stage = Stage::named(
            self.machine.as_deref().or(file.as_ref().and_then(|it| it.path().to_str())),
        )?;
        let (cores, most) = (stage.machine.cores.count(), threads[threads.len() - 1]);
        if cores < most {
            return Err(Error::Usage(format!(
                "{} has only {cores} cores; give fewer --threads",
                stage.name
            )));
        }

        let mut all = Vec::new();
        for case in &cases {
            let _ = writeln!(io::stderr(), "{}", name(case));
            all.extend(self.compare(case, &threads, &host, &stage)?);
        }
        let errors = || all.iter().map(|it| it.error.abs());
        let (median, worst) = (median(errors()), errors().fold(0.0, f64::max));
        if self.json {
            let object = json!({"format": 1, "measured_on": host, "simulated_on": stage.host(), "cases": all, "median_error": median, "worst_error": worst});
            return Ok(format!("{object}\n"));
        }
        let mut verdict =
            format!("Median error {:.0}%, worst {:.0}%.", 100.0 * median, 100.0 * worst);
        if all.iter().any(|it| !it.as_calibrated) {
            verdict += "\n* Transfers between this machine's cores never took what the file says; calibrate again.";
        }
        Ok(format!("Measured on {host}\n\n{}\n{verdict}\n", table(&all)))
    }

    /// From one upwards.
    fn thread_counts(&self, cores: usize) -> Result<Vec<usize>, Error> {
        let usual =
            iter::successors(Some(1), |&count| (count < cores).then(|| cores.min(2 * count)));
        let counts = if self.threads.is_empty() { usual.collect() } else { self.threads.clone() };
        let counts = counts.into_iter().chain([1]).sorted().dedup().collect_vec();
        match counts[..] {
            [_] => Err(Error::Usage("a speed-up needs two cores and two threads, or more".into())),
            [.., most] if most > cores => Err(Error::Usage(format!(
                "this machine has only {cores} physical cores; give fewer --threads"
            ))),
            _ => Ok(counts),
        }
    }

    fn compare(
        &self,
        case: &Case,
        threads: &[usize],
        host: &Host,
        stage: &Stage,
    ) -> Result<Vec<Comparison>, Error> {
        let measure = |&count: &usize| {
            let efficiency = plain_loop::gain(count, host).map_err(Error::Usage)? / count as f64;
            Ok::<_, Error>((case.time(&request(case, count), None)?, efficiency))
        };
        let is_as_calibrated = || {
            let ratio = calibrate::nearest_transfer_ns()
                .map(|ns| ns / stage.machine.transfers.within_group_ns);
            ratio.is_none_or(|ratio| (1.0 / DRIFT..DRIFT).contains(&ratio))
        };
        let (mut rounds, mut others) = (Vec::new(), Vec::new());
        while rounds.len() < self.repeat && others.len() < PATIENCE * self.repeat {
            let was_as_calibrated = is_as_calibrated();
            let round: Vec<_> = threads.iter().map(measure).try_collect()?;
            if was_as_calibrated && is_as_calibrated() { &mut rounds } else { &mut others }
                .push(round);
        }
        let as_calibrated = !rounds.is_empty();
        let rounds = if as_calibrated { rounds } else { others };
        let simulated =
            Share::AllCores.map(threads, |&count| case.time(&request(case, count), stage.name()));
        let simulated: Vec<f64> = simulated.into_iter().try_collect()?;
        let comparisons = threads.iter().enumerate().skip(1).map(|(index, &count)| {
            let work = if matches!(case.time, Time::Wall) { count as f64 } else { 1.0 };
            let raw_speedup = median(rounds.iter().map(|round| work * round[0].0 / round[index].0));
            let efficiency = median(rounds.iter().map(|round| round[index].1)).min(1.0);
            // What the further threads have added is what the machine has cut short.
            let measured_speedup = raw_speedup.min(1.0)
                + (raw_speedup - 1.0).max(0.0) * (count as f64 - 1.0)
                    / (count as f64 * efficiency - 1.0).max(0.5);
            let simulated_speedup = work * simulated[0] / simulated[index];
            Comparison {
                case: name(case),
                threads: count,
                as_calibrated,
                measured_ms: median(rounds.iter().map(|round| round[0].0)),
                simulated_ms: simulated[0],
                raw_speedup,
                measured_speedup,
                simulated_speedup,
                error: simulated_speedup / measured_speedup - 1.0,
            }
        });
        Ok(comparisons.collect())
    }
}

fn table(all: &[Comparison]) -> String {
    let width = all.iter().map(|it| it.case.len()).max().unwrap_or(0);
    let headings = [
        &format!("{:width$}", "case"),
        "ms alone",
        "simulated",
        "threads",
        "speed-up",
        "scaled",
        "simulated",
        "error",
    ];
    let rows = all.iter().map(|it| {
        vec![
            format!("{:width$}", it.case),
            format!("{:.2}", it.measured_ms),
            format!("{:.2}", it.simulated_ms),
            it.threads.to_string(),
            format!("{:.2}", it.raw_speedup),
            format!("{:.2}", it.measured_speedup),
            format!("{:.2}", it.simulated_speedup),
            format!("{:+.0}%{}", 100.0 * it.error, if it.as_calibrated { "" } else { " *" }),
        ]
    });
    columns(&iter::once(headings.map(String::from).into()).chain(rows).collect_vec(), Align::Right)
}
