//! `summary.csv`: every figure of every row.

use serde_json::json;

use super::{Object, mark_if_simulated, object};
use crate::analysis::{Analysis, Estimate, Row, Sample, Series, TIMES, metric};
use crate::report::numbers::with_ends;

/// One at a time, since thousands together would fill much memory.
pub fn objects(analysis: &Analysis) -> impl Iterator<Item = Object> {
    let of_series = move |series| {
        let Series { rows } = series;
        rows.iter().map(move |row| of_row(analysis, series, row))
    };
    analysis.series().flat_map(of_series)
}

fn of_row(analysis: &Analysis, series: Series, row: &Row) -> Object {
    let machine = &analysis.machines[row.machine].machine;
    let gravest = row.failures.iter().min_by_key(|failure| failure.kind);
    let mut object = object([
        ("workload", json!(row.workload())),
        ("params", json!(row.params())),
        ("config", json!(row.config())),
        ("heap_multiple", json!(row.point.heap_multiple)),
        ("machine", json!(row.machine + 1)),
        ("processor", json!(machine.processor)),
        ("cores", json!(machine.cores)),
        ("load", json!(Sample::of(row.loads.clone()).map(|load| load.mean))),
        ("oversubscribed", json!(row.oversubscribed)),
        ("runs", json!(row.runs())),
        ("failed", json!(row.failures.len())),
        ("failure", json!(gravest.map(|failure| failure.kind))),
        ("error", json!(gravest.map(|failure| &failure.message))),
        ("figure", json!(row.figure())),
        ("pause_max_ms", json!(row.longest_pause_ms())),
        ("program", json!(row.build.map(|build| &build.name))),
        ("program_sha256", json!(row.build.map(|build| &build.sha256))),
        ("program_version", json!(row.build.map(|build| &build.version))),
        ("wrap", json!(row.build.map(|build| &build.wrap))),
        ("revision", json!(row.revision)),
        ("hyperthreaded", json!(row.hyperthreaded)),
        ("above_ideal", json!(TIMES.iter().any(|&(_, time)| series.is_above_ideal(row, time)))),
    ]);
    let mut add = |name: &str, estimate: Option<Estimate>| {
        let names = ["", "_low", "_high"].map(|end| format!("{name}{end}"));
        object.extend(names.into_iter().zip(with_ends(estimate)));
    };
    for &metric in metric::ALL {
        add(metric.column, row.mean(metric));
    }
    add("wall_overhead", row.overhead.wall);
    add("cpu_overhead", row.overhead.cpu);
    add("plain_loop_speedup", series.plain_loop(row));
    for (name, time) in TIMES {
        add(&format!("{name}_speedup"), series.speedup(row, time));
        add(&format!("{name}_efficiency"), series.efficiency(row, time));
    }
    for (name, time) in TIMES {
        let serial = series.amdahl(time).map(|law| law.serial);
        object.insert(format!("{name}_serial_share"), json!(serial));
    }
    // These come last, and only where they apply, so that other experiments keep their columns.
    if let Some(loss) = row.losses().first() {
        object.insert("largest_loss".into(), json!(loss.name));
        object.insert("largest_loss_ms".into(), json!(loss.ms));
    }
    mark_if_simulated(&mut object, row.simulated);
    object
}
