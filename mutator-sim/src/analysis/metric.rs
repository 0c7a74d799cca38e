//! The figures that are read from each run and averaged. To add a column to `summary.csv`, add one.

use crate::record::{Reading, Record, Worker};
use crate::request::MUTATORS;
use crate::workloads;

#[derive(Clone, Copy)]
pub struct Metric {
    pub column: &'static str,
    /// In words, without a unit.
    pub title: &'static str,
    /// Gives nothing where the run does not tell.
    pub read: fn(&Reading) -> Option<f64>,
}

const fn metric(
    column: &'static str,
    title: &'static str,
    read: fn(&Reading) -> Option<f64>,
) -> Metric {
    Metric { column, title, read }
}

/// One that only a build of Caroni reports.
macro_rules! ours {
    ($column:literal, $title:literal, |$run:ident| $figure:expr) => {
        metric($column, $title, |reading| {
            let $run = reading.record.as_deref()?;
            $figure
        })
    };
}

/// One of the kernel's counters.
macro_rules! counter {
    ($column:literal, $title:literal, $event:literal, $part:ident) => {
        metric($column, $title, |run| Some(run.notes.counters.get($event)?.$part as f64))
    };
}

pub const WALL: Metric = metric("wall_ms", "wall time", |run| Some(run.wall_ms));
pub const CPU: Metric = metric("cpu_ms", "CPU time", |run| run.cpu_ms);
pub const MUTATOR: Metric = metric("mutator_ms", "time outside pauses", outside_pauses);
pub const PAUSED: Metric = metric("pause_total_ms", "paused time", |run| run.pauses.total_ms);
pub const FIGURE: Metric =
    metric("figure_ms", "the workload's own time", |run| run.result.get(figure(run)?)?.as_f64());
pub const P99: Metric =
    metric("pause_p99_ms", "99th-percentile pause", |run| paused(run, run.pauses.p99_ms));
pub const LONGEST: Metric =
    metric("pause_longest_ms", "longest pause", |run| paused(run, run.pauses.max_ms));
pub const SCAVENGE: Metric =
    ours!("scavenge_ms", "scavenging", |run| Some(run.phases.scavenge.blocking_ms));
pub const MARK: Metric = ours!("mark_ms", "marking", |run| Some(run.phases.mark.blocking_ms));
pub const SWEEP: Metric = ours!("sweep_ms", "sweeping", |run| Some(run.phases.sweep.blocking_ms));
pub const COMPACT: Metric =
    ours!("compact_ms", "compaction", |run| Some(run.phases.compact.blocking_ms));
pub const BACKGROUND_MARK: Metric =
    ours!("mark_background_ms", "background marking", |run| Some(run.phases.mark.background_ms));
pub const BACKGROUND_SWEEP: Metric =
    ours!("sweep_background_ms", "background sweeping", |run| Some(run.phases.sweep.background_ms));
pub const PEAK_HEAP: Metric =
    ours!("peak_committed_bytes", "peak heap", |run| Some(run.heap.peak_committed_bytes as f64));
pub const PEAK_RSS: Metric =
    metric("peak_rss_bytes", "peak resident memory", |run| run.peak_rss_bytes);
pub const BALANCE: Metric = ours!("worker_balance", "balance", |run| balance(&run.workers));
pub const IDLE: Metric = ours!("worker_idle_share", "idle share", |run| idle_share(&run.workers));
pub const STEALS: Metric = ours!("steals", "steals", |run| Some(steals(&run.workers)));
pub const CYCLES: Metric = counter!("cycles", "cycles", "cycles", total);
pub const INSTRUCTIONS: Metric = counter!("instructions", "instructions", "instructions", total);

/// In the order of the columns.
pub const ALL: &[Metric] = &[
    WALL,
    CPU,
    MUTATOR,
    PAUSED,
    FIGURE,
    metric("pause_p50_ms", "median pause", |run| paused(run, run.pauses.p50_ms)),
    metric("pause_p90_ms", "90th-percentile pause", |run| percentile(run, 0.9)),
    P99,
    metric("pause_p999_ms", "99.9th-percentile pause", |run| percentile(run, 0.999)),
    LONGEST,
    ours!("final_pause_ms", "final pause", |run| Some(
        run.pauses.by_kind.get("finish-marking")?.p50_ms
    )),
    ours!("mmu_1ms", "utilisation in 1 ms", |run| at(&run.utilization, 1.0)),
    ours!("mmu_10ms", "utilisation in 10 ms", |run| at(&run.utilization, 10.0)),
    ours!("mmu_100ms", "utilisation in 100 ms", |run| at(&run.utilization, 100.0)),
    SCAVENGE,
    MARK,
    SWEEP,
    COMPACT,
    BACKGROUND_MARK,
    BACKGROUND_SWEEP,
    ours!("major_ms", "work on major collections", |run| major_work(run)),
    metric("minor_collections", "minor collections", |run| run.collections.minor),
    metric("major_collections", "major collections", |run| run.collections.major),
    PEAK_HEAP,
    PEAK_RSS,
    ours!("mean_used_bytes", "mean heap", |run| Some(run.volumes?.mean_used_bytes as f64)),
    ours!("retained_bytes", "retained memory", |run| Some(run.volumes?.retained_bytes? as f64)),
    ours!("survived_share", "share that survived", |run| {
        share(run.volumes?.survived_bytes, run.volumes?.allocated_bytes)
    }),
    ours!("promoted_share", "share that was promoted", |run| {
        share(run.volumes?.promoted_bytes, run.volumes?.allocated_bytes)
    }),
    ours!("fragmentation_share", "fragmentation", |run| fragmentation(run)),
    BALANCE,
    IDLE,
    STEALS,
    ours!("work_objects", "the workers' work", |run| Some(work(&run.workers))),
    metric("user_ms", "user time", |run| Some(run.notes.usage?.user_ms)),
    metric("system_ms", "system time", |run| Some(run.notes.usage?.system_ms)),
    metric("page_faults", "page faults", |run| {
        run.notes.usage.map(|usage| (usage.minor_faults + usage.major_faults) as f64)
    }),
    metric("context_switches", "context switches", |run| {
        run.notes.usage.map(|usage| (usage.voluntary_switches + usage.involuntary_switches) as f64)
    }),
    CYCLES,
    counter!("collector_cycles", "the collector's cycles", "cycles", collector),
    INSTRUCTIONS,
    counter!("collector_instructions", "the collector's instructions", "instructions", collector),
    counter!("cache_misses", "cache misses", "cache_misses", total),
    counter!("collector_cache_misses", "the collector's cache misses", "cache_misses", collector),
];

/// The name of the workload's own figure. The first release's records leave it to the reader.
pub fn figure(run: &Reading) -> Option<&str> {
    let known = || workloads::find(&run.workload).ok()?.figure;
    run.notes.figure.as_deref().or_else(known)
}

/// A curve's value at `x`, if it was measured there.
pub fn at(curve: &[(f64, f64)], x: f64) -> Option<f64> {
    curve.iter().find(|(other, _)| (other - x).abs() <= 1e-6 * x).map(|&(_, y)| y)
}

/// A run without pauses has no percentiles.
fn paused(run: &Reading, percentile: Option<f64>) -> Option<f64> {
    percentile.filter(|_| run.pauses.count != Some(0.0))
}

fn percentile(run: &Reading, share: f64) -> Option<f64> {
    paused(run, at(&run.record.as_ref()?.pauses.quantiles, share))
}

fn outside_pauses(run: &Reading) -> Option<f64> {
    let free = run.record.as_deref().map_or(0.0, harmless_pauses);
    Some(run.wall_ms - (run.pauses.total_ms? - free).max(0.0)).filter(|&cost| cost > 0.0)
}

/// The time in pauses that does not lengthen the run.
fn harmless_pauses(run: &Record) -> f64 {
    /// The pauses that hold one mutator while the others run.
    const STEPS: [&str; 3] = ["mark-step", "sweep-step", "finalizers"];
    let alone = run.config.get(MUTATORS).is_some_and(|mutators| mutators == 1);
    let steps = STEPS.iter().filter(|_| !alone).filter_map(|&kind| run.pauses.by_kind.get(kind));
    steps.map(|steps| steps.total_ms).sum::<f64>() + run.pauses.idle_ms
}

fn major_work(run: &Record) -> Option<f64> {
    let phases = [run.phases.mark, run.phases.sweep, run.phases.compact];
    Some(phases.iter().map(|phase| phase.blocking_ms + phase.background_ms).sum())
}

fn fragmentation(run: &Record) -> Option<f64> {
    let old = run.heap.spaces.get("old")?;
    share(old.committed_bytes.saturating_sub(old.used_bytes), old.committed_bytes)
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn objects(worker: &Worker) -> f64 {
    worker.copied_objects as f64 + worker.marked_objects as f64 + worker.compacted_objects as f64
}

fn steals(workers: &[Worker]) -> f64 {
    workers.iter().map(|worker| worker.steals as f64).sum()
}

/// A steal takes locks and may wake a thread, so it is charged as a full segment of objects.
fn work(workers: &[Worker]) -> f64 {
    const OBJECTS_PER_STEAL: f64 = 256.0;
    workers.iter().map(objects).sum::<f64>() + OBJECTS_PER_STEAL * steals(workers)
}

/// The objects that the mean worker handled, over those that the busiest did.
fn balance(workers: &[Worker]) -> Option<f64> {
    let work = workers.iter().map(objects);
    let most = work.clone().reduce(f64::max).filter(|&most| most > 0.0)?;
    Some(work.sum::<f64>() / workers.len() as f64 / most)
}

fn idle_share(workers: &[Worker]) -> Option<f64> {
    let idle: f64 = workers.iter().map(|worker| worker.idle_ms).sum();
    let busy: f64 = workers.iter().map(|worker| worker.busy_ms).sum();
    (idle + busy > 0.0).then(|| idle / (idle + busy))
}
