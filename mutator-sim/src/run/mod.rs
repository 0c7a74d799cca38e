//! The `run` command: one workload on one heap, measured and checked.

mod counters;
mod history;
mod instance;
mod mutators;
mod profile;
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

use caroni::Event;
use clap::Args;

use serde_json::json;

use self::counters::Counters;
pub use self::instance::{Instance, prepare};
pub use self::rehearsal::{Rehearsal, Venue};
use self::spans::SpanLog;
pub use self::summary::summary;
use self::timeline::TimelineFile;
use self::watch::Watch;
use crate::error::Error;
use crate::host::Host;
use crate::record::{FORMAT, HeapSizes, Notes, Outcome, Record};
use crate::request::Plan;
use crate::settings::options::in_effect;
use crate::stage::{self, Instant};
use crate::text::value::{mebibytes, milliseconds, to_object};

/// Follows whatever could be taken for a measurement, if it is none.
const SIMULATED: &str = if stage::IS_SIMULATED { " (simulated)" } else { "" };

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
    let (host, counters) = (plan.stage.host(), Arc::new(Counters::open(plan.counted)));
    let mut instances = (0..plan.heaps).map(|_| prepare(plan)).collect::<Result<Vec<_>, _>>()?;
    // The record has the statistics of the first.
    let heap = instances[0].heap.clone();
    let timeline = recording.timeline.as_deref().map(TimelineFile::open).transpose()?;
    if trace_gc {
        heap.observe(trace);
    }

    for _ in 1..plan.iterations {
        let outcomes = mutators::run(&instances, plan.mutators, &counters);
        verdict(outcomes, &instances)?;
        instances = instances
            .into_iter()
            .map(|instance| instance.renewed(plan))
            .collect::<Result<_, _>>()?;
    }

    let wants_spans = recording.spans || timeline.is_some();
    let watch = Watch::start(&heap, wants_spans.then(|| SpanLog::start(&heap, timeline.is_some())));
    counters.start(&heap);
    if plan.is_profiled {
        heap.record_profile();
        stage::take_stalls();
    }
    let (usage, cpu, wall) = (stage::usage(), stage::cpu_time(), Instant::now());
    let outcomes = mutators::run(&instances, plan.mutators, &counters);
    let (wall, cpu) = (wall.elapsed(), stage::cpu_time() - cpu);
    let usage = stage::usage().zip(usage).map(|(after, before)| after - before);
    let profile =
        plan.is_profiled.then(|| profile::of(&heap.profile(), stage::take_stalls(), plan, wall));
    let notes = Notes {
        program: None,
        revision: Some(plan.workload.revision),
        figure: plan.workload.figure.map(Into::into),
        scaling: Some(plan.workload.scaling),
        in_effect: Some(to_object(&in_effect(&plan.options))),
        usage,
        profile,
        counters: counters.read(),
    };
    let stats = &heap.stats();
    let peak_rss_bytes = stage::peak_rss_bytes();
    let seen = watch.finish(wall);
    // That of a run that failed is the more interesting.
    let title = format!("{}{SIMULATED}", plan.workload.name);
    timeline.map_or(Ok(()), |file| file.write(&title, &seen.spans.all))?;

    let record = Record {
        format: FORMAT,
        workload: plan.workload.name.into(),
        params: to_object(plan.params.values()),
        config: to_object(&plan.config()),
        oversubscribed: plan.oversubscribes(host.machine.cores),
        machine: host.machine.clone(),
        result: verdict(outcomes, &instances)?,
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

fn verdict(
    outcomes: Result<Vec<Outcome>, Error>,
    instances: &[Instance],
) -> Result<Outcome, Error> {
    let Instance { heap, workload } = &instances[0];
    mutators::agree(outcomes.map_err(|error| error.in_heap(heap))?, workload.expected())
}

fn trace(event: &Event) {
    let line = format!(
        "[{:10.3} ms{SIMULATED}] {} ({}): pause {:.3} ms, to safepoint {:.3} ms; used {:.1} -> {:.1} MiB, \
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
