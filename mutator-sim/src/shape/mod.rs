//! The `shape` command: how far a workload's heap can be traced in parallel.
//!
//! The workload runs up to its checkpoint once for each thread count that the machine has, and the
//! heaps wait there side by side. One gives the graph. All are marked in turns, which gives the cost
//! of marking and the measured speed-ups that the predictions are checked against.

mod costs;
mod specimen;
mod text;

use std::iter;
use std::num::NonZeroUsize;
use std::time::Duration;

use caroni::Topology;
use clap::Args;
use serde::Serialize;
use serde_json::{Map, Value};

use self::specimen::Specimen;
use crate::error::Error;
use crate::host::Host;
use crate::host::parallel::Share;
use crate::host::plain_loop;
use crate::request::flags::MachineFlag;
use crate::request::hints;
use crate::request::{self, Plan, Request};
use crate::text::assignment::Assignment;
use crate::text::value::{milliseconds, to_object};

/// The version of the JSON.
const FORMAT: u32 = 1;
const MOST_THREADS: usize = 1024;
const MARKINGS: usize = 7;

/// A deeper graph has its levels put together into this many bands.
const MOST_BANDS: usize = 64;

#[derive(Args)]
pub struct Shape {
    /// The workload; `list` shows them all
    workload: String,
    /// The workload's parameters
    #[arg(value_name = "NAME=VALUE", value_parser = hints::parameter)]
    params: Vec<Assignment>,
    /// For workloads that draw random numbers [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    #[command(flatten)]
    machine: MachineFlag,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Profile {
    format: u32,
    workload: &'static str,
    params: Map<String, Value>,
    machine: Host,
    objects: usize,
    edges: usize,
    depth: usize,
    widths: Vec<Band>,
    /// By thread count, as are the next two.
    utilization: ByThreads<f64>,
    predicted_speedup: ByThreads<f64>,
    measured: ByThreads<Measured>,
    costs: Costs,
}

type ByThreads<T> = std::collections::BTreeMap<usize, T>;

/// Adjacent levels of the graph.
#[derive(Serialize)]
struct Band {
    first_level: usize,
    levels: usize,
    objects: usize,
}

#[derive(Serialize)]
struct Measured {
    mark_ms: f64,
    speedup: f64,
    plain_loop_speedup: f64,
    /// The predicted speed-up over this one, less one.
    prediction_error: f64,
}

#[derive(Serialize)]
struct Costs {
    alone_ms: f64,
    handover_ms: f64,
    wake_up_ms: f64,
}

impl Shape {
    pub fn run(self) -> Result<String, Error> {
        let flags = [(request::SEED, self.seed), (request::MACHINE, self.machine.machine)];
        let settings =
            flags.into_iter().filter_map(|(key, text)| Some((key.into(), text?))).collect();
        let request = Request { workload: self.workload, params: self.params, settings };
        hints::refuse_experiment(&request)?;
        let plan = request.resolve()?;
        plan.stage.perform(|| Shape::describe(&request, &plan, self.json))
    }

    fn describe(request: &Request, plan: &Plan, json: bool) -> Result<String, Error> {
        let host = plan.stage.host();
        let at_hand: Vec<usize> = thread_counts()
            .map(usize::from)
            .take_while(|&threads| threads <= host.machine.cores)
            .collect();
        let specimens: Vec<_> = at_hand
            .iter()
            .map(|&threads| Specimen::grow(request, threads))
            .collect::<Result<_, _>>()?;
        let topology = specimens[0].probe(|m| m.topology());
        let times = marking_times(&specimens);
        let rates: Vec<f64> = at_hand
            .iter()
            .map(|&threads| plain_loop::rate(threads, &host).map_err(Error::Usage))
            .collect::<Result<_, _>>()?;
        let gains = rates.iter().map(|rate| rate / rates[0]);

        let costs = costs::measure(times[0]);
        let speedup = |time: Duration| times[0].div_duration_f64(time);
        // Nothing is measured from here on. A simulation has only one of the host's threads.
        let share = if host.simulated { Share::ThisThread } else { Share::AllCores };
        let by_threads = |figure: &(dyn Fn(NonZeroUsize) -> f64 + Sync)| {
            let counts = Vec::from_iter(thread_counts());
            ByThreads::from_iter(share.map(&counts, |&it| (it.get(), figure(it))))
        };
        let predicted_speedup = by_threads(&|threads| predicted_speedup(&topology, threads, costs));
        let measured =
            itertools::izip!(at_hand, &times, gains).map(|(threads, &time, plain_loop_speedup)| {
                let (mark_ms, speedup) = (milliseconds(time), speedup(time));
                let prediction_error = predicted_speedup[&threads] / speedup - 1.0;
                (threads, Measured { mark_ms, speedup, plain_loop_speedup, prediction_error })
            });
        let widths = topology.widths();
        let profile = Profile {
            format: FORMAT,
            workload: plan.workload.name,
            params: to_object(plan.params.values()),
            machine: host,
            objects: topology.objects(),
            edges: topology.edges(),
            depth: widths.len(),
            widths: bands(&widths),
            utilization: by_threads(&|threads| topology.ideal_utilization(threads)),
            measured: measured.collect(),
            predicted_speedup,
            costs: Costs {
                alone_ms: milliseconds(costs.alone),
                handover_ms: milliseconds(costs.handover),
                wake_up_ms: milliseconds(costs.wake_up),
            },
        };
        Ok(match json {
            true => serde_json::to_string(&profile).expect("its keys are text or numbers") + "\n",
            false => text::tables(&profile),
        })
    }
}

fn thread_counts() -> impl Iterator<Item = NonZeroUsize> {
    let powers = iter::successors(Some(1), |threads| Some(2 * threads));
    powers.take_while(|&threads| threads <= MOST_THREADS).filter_map(NonZeroUsize::new)
}

/// The median for each specimen.
fn marking_times(specimens: &[Specimen]) -> Vec<Duration> {
    let rounds: Vec<Vec<_>> =
        (0..MARKINGS).map(|_| specimens.iter().map(Specimen::time_marking).collect()).collect();
    let median = |index: usize| {
        let mut times = Vec::from_iter(rounds.iter().map(|round| round[index]));
        *times.select_nth_unstable(MARKINGS / 2).1
    };
    (0..specimens.len()).map(median).collect()
}

fn predicted_speedup(
    topology: &Topology,
    threads: NonZeroUsize,
    costs: caroni::MarkingCosts,
) -> f64 {
    match topology.predict_marking(threads, costs) {
        Duration::ZERO => 1.0,
        time => costs.alone.div_duration_f64(time),
    }
}

fn bands(widths: &[usize]) -> Vec<Band> {
    let levels = widths.len().div_ceil(MOST_BANDS).max(1);
    let band = |(index, widths): (usize, &[usize])| Band {
        first_level: index * levels,
        levels: widths.len(),
        objects: widths.iter().sum(),
    };
    widths.chunks(levels).enumerate().map(band).collect()
}
