//! The summary for programs: an object, or a line of CSV, for each row.

use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::analysis::{Analysis, Estimate, Row, Sample, Series, TIMES, metric};
use crate::store::Point;

type Object = Map<String, Value>;

/// One at a time, since thousands together would fill much memory.
pub fn objects(analysis: &Analysis) -> impl Iterator<Item = Object> {
    let of_series = move |series| {
        let Series { rows } = series;
        rows.iter().map(move |row| object(analysis, series, row))
    };
    analysis.series().flat_map(of_series)
}

fn object(analysis: &Analysis, series: Series, row: &Row) -> Object {
    let machine = &analysis.machines[row.machine].machine;
    let gravest = row.failures.iter().min_by_key(|failure| failure.kind);
    let facts = [
        ("workload", json!(row.workload())),
        ("params", json!(row.point.params)),
        ("config", json!(row.point.config)),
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
    ];
    let mut object = Object::from_iter(facts.map(|(name, value)| (name.into(), value)));
    let mut add = |name: &str, estimate: Option<Estimate>| {
        let interval = estimate.and_then(|estimate| estimate.interval);
        object.insert(name.into(), json!(estimate.map(|estimate| estimate.value)));
        object.insert(format!("{name}_low"), json!(interval.map(|[low, _]| low)));
        object.insert(format!("{name}_high"), json!(interval.map(|[_, high]| high)));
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
    object
}

/// Has a column for each variable, whose name is an identifier in R and pandas.
pub fn csv(analysis: &Analysis) -> Vec<u8> {
    let first = objects(analysis).next().unwrap_or_default();
    let mut columns: Vec<(String, &str, Option<&str>)> = Vec::new();
    for name in first.keys() {
        let (prefix, members): (_, fn(&Point) -> &Object) = match name.as_str() {
            "params" => ("param_", |point| &point.params),
            "config" => ("", |point| &point.config),
            _ => {
                columns.push((name.clone(), name, None));
                continue;
            }
        };
        // Workloads differ in their parameters, so no one row need have them all.
        for member in analysis.rows.iter().flat_map(|row| members(row.point).keys()).unique() {
            columns.push((format!("{prefix}{member}").replace('-', "_"), name, Some(member)));
        }
    }
    let write = || {
        let mut csv = csv::Writer::from_writer(Vec::new());
        csv.write_record(columns.iter().map(|(heading, ..)| text(heading)))?;
        for object in objects(analysis) {
            csv.write_record(columns.iter().map(|&(_, name, member)| {
                cell(member.map_or(&object[name], |member| &object[name][member]))
            }))?;
        }
        csv.into_inner().map_err(csv::IntoInnerError::into_error)
    };
    write().expect("writing to memory cannot fail")
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(value) => text(value),
        other => other.to_string(),
    }
}

/// Keeps a spreadsheet from taking text for a formula.
fn text(text: &str) -> String {
    let formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']);
    if formula { format!("'{text}") } else { text.into() }
}
