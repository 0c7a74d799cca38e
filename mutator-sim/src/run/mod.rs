//! The `run` command: one workload on one heap, measured and checked.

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

pub use self::rehearsal::{Rehearsal, Venue};
use self::spans::SpanLog;
pub use self::summary::summary;
use self::timeline::TimelineFile;
use self::watch::Watch;
use crate::error::Error;
use crate::host::machine::{self, Machine};
use crate::record::{FORMAT, HeapSizes, Record};
use crate::request::Plan;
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
    let setup =
        Setup { params: &plan.params, heap: &heap, seed: plan.seed, mutators: plan.mutators };
    let workload = (plan.workload.prepare)(&setup).map_err(|error| error.in_heap(&heap))?;
    Ok((heap, workload.into()))
}

pub fn run(plan: &Plan, trace_gc: bool, recording: &Recording) -> Result<Record, Error> {
    let machine = Machine::detect();
    let (heap, workload) = prepare(plan)?;
    let timeline = recording.timeline.as_deref().map(TimelineFile::open).transpose()?;
    if trace_gc {
        heap.observe(trace);
    }

    let wants_spans = recording.spans || timeline.is_some();
    let watch = Watch::start(&heap, wants_spans.then(|| SpanLog::start(&heap, timeline.is_some())));
    let (wall, cpu) = (Instant::now(), ProcessTime::now());
    let outcomes = mutators::run(&heap, &workload, plan.mutators);
    let (wall, cpu) = (wall.elapsed(), cpu.elapsed());
    let stats = &heap.stats();
    let peak_rss_bytes = machine::peak_rss_bytes();
    let seen = watch.finish(wall);
    // That of a run that failed is the more interesting.
    timeline.map_or(Ok(()), |file| file.write(plan.workload.name, &seen.spans.all))?;

    Ok(Record {
        format: FORMAT,
        workload: plan.workload.name.into(),
        params: to_object(plan.params.values()),
        config: to_object(&plan.config()),
        oversubscribed: plan.oversubscribes(machine.cores),
        machine,
        result: mutators::agree(
            outcomes.map_err(|error| error.in_heap(&heap))?,
            workload.expected(),
        )?,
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
    })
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
