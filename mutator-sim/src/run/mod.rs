//! The `run` command: one workload on one heap, measured and checked.

mod counters;
mod history;
mod mutators;
mod rehearsal;
mod spans;
mod summary;
mod timeline;
mod totals;
mod utilization;
mod volumes;
mod watch;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use caroni::{Event, Heap, Options, Sizing};
use clap::Args;
use cpu_time::ProcessTime;
use serde_json::json;

use self::counters::Counters;
pub use self::rehearsal::{Rehearsal, Venue};
use self::spans::SpanLog;
pub use self::summary::summary;
use self::timeline::TimelineFile;
use self::watch::Watch;
use crate::error::Error;
use crate::host::{Host, Usage, memory};
use crate::record::{FORMAT, HeapSizes, Notes, Outcome, Record};
use crate::request::Plan;
use crate::settings::options::in_effect;
use crate::text::value::{mebibytes, milliseconds, to_object};
use crate::workloads::{Setup, Workload};

/// What a run records beyond its totals. With neither, the collector keeps no spans.
#[derive(Args)]
pub struct Recording {
    /// Write what each thread did when, in Chrome's trace format, for Perfetto
    #[arg(long, value_name = "FILE")]
    timeline: Option<PathBuf>,
    /// Add the utilisation curve, and the longest pause thread by thread, to the JSON
    #[arg(long, requires = "json")]
    spans: bool,
}

/// As `Options::validate`, but a refusal names the flag that mends it.
fn validate(options: &Options) -> Result<(), Error> {
    if matches!(options.sizing, Sizing::Fixed) && options.heap_limit.is_none() {
        let remedy = "give one with --heap, or choose another sizing";
        return Err(Error::Usage(format!("sizing=fixed grows to the heap limit; {remedy}")));
    }
    Ok(options.validate()?)
}

fn new_heap(options: Options) -> Result<Heap, Error> {
    validate(&options)?;
    Ok(Heap::new(options)?)
}

/// Makes the heap and reads the workload's input: all that can refuse a plan before it runs.
pub fn prepare(plan: &Plan) -> Result<(Heap, Arc<dyn Workload>), Error> {
    let heap = new_heap(plan.options.clone())?;
    prepare_on(&heap, plan).map(|workload| (heap, workload))
}

fn prepare_on(heap: &Heap, plan: &Plan) -> Result<Arc<dyn Workload>, Error> {
    let setup = Setup { params: &plan.params, heap, seed: plan.seed, mutators: plan.mutators };
    Ok((plan.workload.prepare)(&setup).map_err(|error| error.in_heap(heap))?.into())
}

/// All that is known of a run in this process.
pub struct Measured {
    pub record: Record,
    pub host: Host,
    pub notes: Notes,
}

impl Measured {
    pub fn to_line(&self) -> String {
        let mut object = json!(self.record);
        object["machine"] = json!(self.host);
        if let (Some(object), serde_json::Value::Object(notes)) =
            (object.as_object_mut(), json!(self.notes))
        {
            object.extend(notes);
        }
        format!("{object}\n")
    }
}

pub fn run(plan: &Plan, trace_gc: bool, recording: &Recording) -> Result<Measured, Error> {
    let (host, counters) = (Host::detect(), Arc::new(Counters::open(plan.counted)));
    let (heap, mut workload) = prepare(plan)?;
    let timeline = recording.timeline.as_deref().map(TimelineFile::open).transpose()?;
    if trace_gc {
        heap.observe(trace);
    }

    let verdict = |outcomes: Result<Vec<Outcome>, Error>, workload: &dyn Workload| {
        mutators::agree(outcomes.map_err(|error| error.in_heap(&heap))?, workload.expected())
    };
    for _ in 1..plan.iterations {
        verdict(mutators::run(&heap, &workload, plan.mutators, &counters), &*workload)?;
        drop(workload);
        clear(&heap)?;
        workload = prepare_on(&heap, plan)?;
    }

    let wants_spans = recording.spans || timeline.is_some();
    let watch = Watch::start(&heap, wants_spans.then(|| SpanLog::start(&heap, timeline.is_some())));
    counters.start(&heap);
    let (usage, wall, cpu) = (Usage::of_self(), Instant::now(), ProcessTime::now());
    let outcomes = mutators::run(&heap, &workload, plan.mutators, &counters);
    let (wall, cpu, usage) = (wall.elapsed(), cpu.elapsed(), Usage::of_self() - usage);
    let notes = Notes {
        program: None,
        revision: Some(plan.workload.revision),
        figure: plan.workload.figure.map(Into::into),
        scaling: Some(plan.workload.scaling),
        in_effect: Some(to_object(&in_effect(&plan.options))),
        usage: Some(usage),
        counters: counters.read(),
    };
    let stats = &heap.stats();
    let peak_rss_bytes = memory::peak_rss_bytes();
    let seen = watch.finish(wall);
    // That of a run that failed is the more interesting.
    timeline.map_or(Ok(()), |file| file.write(plan.workload.name, &seen.spans.all))?;

    let record = Record {
        format: FORMAT,
        workload: plan.workload.name.into(),
        params: to_object(plan.params.values()),
        config: to_object(&plan.config()),
        oversubscribed: plan.oversubscribes(host.machine.cores),
        machine: host.machine.clone(),
        result: verdict(outcomes, &*workload)?,
        wall_ms: milliseconds(wall),
        cpu_ms: milliseconds(cpu),
        peak_rss_bytes,
        collections: stats.into(),
        pauses: stats.into(),
        phases: stats.into(),
        workers: stats.workers.iter().map(Into::into).collect(),
        heap: HeapSizes::of(&heap, stats, seen.history),
        volumes: seen.volumes,
        utilization: seen.spans.utilization,
        collection: seen.spans.collection,
    };
    Ok(Measured { record, host, notes })
}

/// Leaves nothing of an iteration but a warm heap.
fn clear(heap: &Heap) -> Result<(), Error> {
    let mut m = heap.attach()?;
    m.collect();
    // A census waits for the sweep, which would otherwise count towards the next iteration.
    m.census(|_| {});
    heap.reset_stats();
    Ok(())
}

fn trace(event: &Event) {
    let line = format!(
        "[{:10.3} ms] {} ({}): pause {:.3} ms, to safepoint {:.3} ms; used {:.1} -> {:.1} MiB, \
         survived {:.1}, promoted {:.1}, compacted {:.1}, committed {:.1}\n",
        milliseconds(event.start),
        event.kind,
        event.cause,
        milliseconds(event.pause),
        milliseconds(event.time_to_safepoint),
        mebibytes(event.used_before),
        mebibytes(event.used_after),
        mebibytes(event.survived),
        mebibytes(event.promoted),
        mebibytes(event.compacted),
        mebibytes(event.committed),
    );
    // The run is worth finishing even if nobody reads its trace any more.
    let _ = io::stderr().write_all(line.as_bytes());
}
