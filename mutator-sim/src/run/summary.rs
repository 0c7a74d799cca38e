//! A run's record, for people.

use caroni::Options;

use super::{Measured, SIMULATED, profile};
use crate::record::{Collections, Distribution, Phase, Record};
use crate::request::Plan;
use crate::settings::options::in_effect;
use crate::text::columns::{Align, columns};
use crate::text::value::{Value, mebibytes};

/// So many have a row whether or not they have worked.
const FEW_WORKERS: usize = 8;

pub fn summary(plan: &Plan, Measured { record, host, notes }: &Measured) -> String {
    let mut rows = Vec::new();
    let mut row = |label: &str, text: String| rows.push(vec![label.to_string(), text]);

    row("checksum", record.result.checksum.to_string());
    for (name, figure) in &record.result.figures {
        let fraction = figure.as_f64().filter(|_| figure.is_f64());
        row(name, fraction.map_or_else(|| figure.to_string(), |figure| format!("{figure:.3}")));
    }
    row("time", format!("{:.1} ms wall, {:.1} ms CPU{SIMULATED}", record.wall_ms, record.cpu_ms));
    if let Some(usage) = notes.usage {
        let times = format!("{:.1} ms user, {:.1} ms system", usage.user_ms, usage.system_ms);
        let faults = usage.minor_faults + usage.major_faults;
        let switches = usage.voluntary_switches + usage.involuntary_switches;
        row("kernel", format!("{times}; {faults} page faults, {switches} context switches"));
    }
    for (event, count) in &notes.counters {
        row(event, format!("{} in mutators, {} in the collector", count.mutators, count.collector));
    }
    let Collections { minor, major, last_resort } = record.collections;
    row("collections", format!("{minor} minor, {major} major"));
    if last_resort > 0 {
        let stops = format!("{last_resort} of the major collections stopped the world");
        row("last resort", format!("{stops} for lack of room; a larger --heap gives more"));
    }
    row("pauses", pauses(record.pauses.all));
    for (kind, &of_kind) in &record.pauses.by_kind {
        row(&format!("  {kind}"), pauses(of_kind));
    }
    if record.pauses.idle_ms > 0.0 {
        row("in idle time", format!("{:.1} ms of the pauses", record.pauses.idle_ms));
    }
    row("scavenge", phase(record.phases.scavenge));
    row("mark", phase(record.phases.mark));
    row("sweep", phase(record.phases.sweep));
    let (compacting, moved) =
        (record.phases.compact.blocking_ms, mebibytes(record.heap.compacted_bytes));
    row("compact", format!("{compacting:.1} ms blocking, {moved:.1} MiB moved"));
    // On a big machine most workers of a short run are never called.
    let last_busy = record.workers.iter().rposition(|worker| worker.busy_ms > 0.0).unwrap_or(0);
    for (index, worker) in record.workers.iter().enumerate().take(FEW_WORKERS.max(last_busy + 1)) {
        let work = format!(
            "{} copied, {} marked, {} compacted, {} steals",
            worker.copied_objects, worker.marked_objects, worker.compacted_objects, worker.steals
        );
        row(&format!("worker {index}"), work);
    }
    row("peak memory", memory(record));
    if record.nursery_was_cut() {
        let nursery = mebibytes(record.heap.nursery_bytes);
        row(
            "nursery",
            format!("cut to {nursery:.1} MiB for lack of room; a larger --heap gives more"),
        );
    }
    row("config", assignments(&plan.config()));
    // What `auto` comes to by default goes without saying.
    let (mut forced, usual) = (in_effect(&plan.options), in_effect(&Options::default()));
    forced.retain(|setting| !usual.contains(setting));
    if !forced.is_empty() {
        row("in effect", assignments(&forced));
    }
    row("machine", host.to_string());
    if record.oversubscribed {
        row("oversubscribed", "there are more threads than usable cores".into());
    }

    let title = format!("{} {}", record.workload, assignments(plan.params.values()));
    let profile =
        notes.profile.as_ref().map(|it| profile::text(it, record.wall_ms)).unwrap_or_default();
    format!("{title}\n{}{profile}", columns(&rows, Align::Left))
}

fn pauses(Distribution { count, total_ms, p50_ms, p99_ms, max_ms }: Distribution) -> String {
    format!(
        "{count}, {total_ms:.1} ms in all; \
         median {p50_ms:.3} ms, p99 {p99_ms:.3} ms, longest {max_ms:.3} ms"
    )
}

fn phase(Phase { blocking_ms, background_ms }: Phase) -> String {
    format!("{blocking_ms:.1} ms blocking, {background_ms:.1} ms in the background")
}

fn memory(record: &Record) -> String {
    let committed = format!("{:.1} MiB committed", mebibytes(record.heap.peak_committed_bytes));
    match record.peak_rss_bytes {
        Some(resident) => format!("{committed}, {:.1} MiB resident", mebibytes(resident)),
        None => committed,
    }
}

fn assignments(values: &[(&str, Value)]) -> String {
    Vec::from_iter(values.iter().map(|(name, value)| format!("{name}={value}"))).join(" ")
}
