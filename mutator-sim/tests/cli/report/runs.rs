//! Folders of made-up runs.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::sim::{Finished, command, finish};

/// Text that a page, a shell, a spreadsheet, Markdown or LaTeX could take for code.
pub const HOSTILE: &str =
    "=1+\"'</svg></code><script>document.title='x'</script>$(ls)&amp;\u{1}|`\\input{x}%";

/// A run of `ring` on eight cores, with only the fields that the first records had.
pub fn oldest() -> Value {
    let run = serde_json::from_str(include_str!("../format-1.json")).unwrap();
    with(run, json!({"machine": {"cores": 8, "debug_build": false}}))
}

/// A run that was paused for half its time.
pub fn run(threads: u64, wall_ms: f64) -> Value {
    let span = |thread, activity, start_ms, ms| json!({"thread": thread, "activity": activity, "start_ms": start_ms, "ms": ms});
    let worker = |objects, steals, busy_ms, idle_ms| {
        json!({
            "copied_objects": objects, "marked_objects": 100, "steals": steals,
            "ephemeron_visits": 0, "busy_ms": busy_ms, "idle_ms": idle_ms,
        })
    };
    let paused = wall_ms / 2.0;
    let changes = json!({
        "config": {"gc-threads": threads},
        "oversubscribed": threads > 8,
        "wall_ms": wall_ms,
        "cpu_ms": wall_ms + 30.0,
        "pauses": {
            "total_ms": paused,
            "thread_ms": paused + 20.0,
            "quantiles": [[0.0, 0.1], [0.9, wall_ms / 100.0], [1.0, 55.0]],
        },
        "utilization": [[1.0, 0.0], [10.0, 10.0 / wall_ms], [wall_ms, 0.5]],
        "heap": {"history": [[0.0, 0, 1 << 20], [wall_ms, 3 << 20, 4 << 20]]},
        "workers": [worker(700, 1, 9.0, 1.0), worker(300, 4, 6.0, 4.0)],
        "collection": {
            "kind": "full",
            "spans": [span("mutator-0", "pause: full", 0.0, 5.0), span("helper", "mark", 1.0, 3.0)],
        },
        "sweep": {"point": 0, "repetition": 0, "plain_loop": 0.1 + 0.9 * threads as f64},
    });
    with(oldest(), changes)
}

pub fn runs(threads: u64, times: &[f64]) -> Vec<Value> {
    times.iter().map(|&wall_ms| run(threads, wall_ms)).collect()
}

/// A run in each round, by a build that was told nothing.
pub fn turns(program: &str, times: &[f64]) -> Vec<Value> {
    let sha256 = format!("{:08x}", crc32fast::hash(program.as_bytes())).repeat(8);
    let turn = |(round, &wall_ms)| {
        let changes = json!({
            "program": {"name": program, "sha256": sha256},
            "named": {"params": {}, "config": {}},
            "sweep": {"repetition": round},
        });
        with(run(2, wall_ms), changes)
    };
    times.iter().enumerate().map(turn).collect()
}

/// The same runs, as if the experiment had named a setting.
pub fn told(runs: Vec<Value>, key: &str, value: impl Into<Value>) -> Vec<Value> {
    let config = json!({key: value.into()});
    each(runs, json!({"config": config, "named": {"config": config}}))
}

/// The same runs by a program that prints little more than its wall time.
pub fn foreign(mut runs: Vec<Value>) -> Vec<Value> {
    let kept = "format workload params config machine wall_ms result program named sweep";
    for run in &mut runs {
        run.as_object_mut().unwrap().retain(|name, _| kept.split(' ').any(|kept| kept == name));
    }
    runs
}

pub fn failed(run: Value, message: &str) -> Value {
    with(run, json!({"failure": {"kind": "out-of-memory", "message": message}}))
}

/// Two heap sizes, with hostile text wherever a record can hold it.
pub fn hostile() -> Vec<Value> {
    let span = json!({"thread": HOSTILE, "activity": HOSTILE, "start_ms": 0.0, "ms": 1.0});
    let text = json!({
        "params": {"file": HOSTILE},
        "machine": {"processor": HOSTILE},
        "collection": {"kind": HOSTILE, "spans": [span]},
    });
    let mut all = [runs(1, &[100.0, 104.0]), runs(2, &[60.0, 63.0]), runs(16, &[70.0])].concat();
    all.push(failed(run(2, 1.0), HOSTILE));
    all.extend(each(all.clone(), json!({"config": {"heap": 32 << 20}})));
    each(all, text)
}

/// Replaces fields, at any depth.
pub fn with(mut run: Value, changes: Value) -> Value {
    let (Value::Object(fields), Value::Object(named)) = (&mut run, &changes) else {
        return changes;
    };
    for (name, change) in named {
        let field = fields.entry(name).or_insert(Value::Null);
        *field = with(field.take(), change.clone());
    }
    run
}

pub fn each(runs: Vec<Value>, changes: Value) -> Vec<Value> {
    runs.into_iter().map(|run| with(run, changes.clone())).collect()
}

/// A line of CSV, by its headings.
pub type Line = HashMap<String, String>;

#[track_caller]
pub fn assert_figures(line: &Line, figures: &[(&str, f64)]) {
    for &(column, expected) in figures {
        let found: f64 = line[column].parse().unwrap_or(f64::NAN);
        assert!((found - expected).abs() < 1e-5, "{column} is {found}, not {expected}");
    }
}

/// One column of some lines, with commas between.
pub fn cells(lines: &[Line], column: &str) -> String {
    Vec::from_iter(lines.iter().map(|line| line[column].as_str())).join(",")
}

pub struct Folder(TempDir);

impl Folder {
    pub fn of(runs: &[Value]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let lines = String::from_iter(runs.iter().map(|run| format!("{run}\n")));
        fs::write(folder.path().join("runs.jsonl"), lines).unwrap();
        Folder(folder)
    }

    pub fn reported(runs: &[Value]) -> Self {
        let folder = Folder::of(runs);
        folder.report();
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn report(&self) -> Finished {
        self.report_with("")
    }

    pub fn report_with(&self, flags: &str) -> Finished {
        finish(command(&format!("report {flags}")).arg(self.path()), 0)
    }

    /// Gives it a manifest with these fields.
    pub fn planned(self, fields: Value) -> Self {
        let bare = json!({
            "format": 1, "command": "mutator-sim sweep ring", "repeat": 1, "warmup": 0,
            "timeout_ms": 1000.0, "program_crc32": 0, "inputs_crc32": {}, "points": [],
        });
        fs::write(self.path().join("experiment.json"), with(bare, fields).to_string()).unwrap();
        self
    }

    pub fn has(&self, file: &str) -> bool {
        self.path().join(file).exists()
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path().join(file)).unwrap()
    }

    pub fn summary(&self) -> Vec<Line> {
        self.csv("summary.csv")
    }

    pub fn csv(&self, file: &str) -> Vec<Line> {
        let mut csv = csv::Reader::from_path(self.path().join(file)).unwrap();
        csv.deserialize().map(Result::unwrap).collect()
    }

    pub fn plots(&self) -> Vec<String> {
        let files = fs::read_dir(self.path().join("plots")).unwrap();
        let mut names =
            Vec::from_iter(files.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.retain(|name| name != "paper");
        names.sort();
        names
    }
}
