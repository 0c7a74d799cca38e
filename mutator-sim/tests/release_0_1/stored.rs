//! Files that the release wrote or read still open, whole.

use caroni_sim::Record;
use serde_json::{Value, json};

use crate::{Home, assert_all_covered, assert_covers, assert_has, assert_mentions};

/// Of a sweep that `papers` made: two runs that ended, and two that ran out of memory.
const FOLDER: &str = "kept/claim/marking-1";

/// The runs of a folder, without their places in its experiment.
fn records(home: &Home, file: &str) -> Vec<Value> {
    let mut lines = home.lines(file);
    for line in &mut lines {
        line.as_object_mut().unwrap().retain(|name, _| name != "sweep" && name != "heap_multiple");
    }
    lines
}

/// The path of each field. Which kinds of pause occur differs from run to run.
fn fields(value: &Value, path: &str) -> String {
    match value {
        Value::Object(object) if !path.ends_with("by_kind/") => {
            object.iter().map(|(name, value)| fields(value, &format!("{path}{name}/"))).collect()
        }
        Value::Array(array) if !array.is_empty() => fields(&array[0], &format!("{path}0/")),
        _ => format!("{} ", path.trim_end_matches('/')),
    }
}

#[test]
fn a_record_loads_with_every_field() {
    let home = Home::new();
    let record: Record = serde_json::from_str(&home.read("record.json")).unwrap();
    assert_covers(&json!(record), &home.lines("record.json")[0]);
}

#[test]
fn a_record_repeats_its_run_and_the_new_record_has_all_its_fields() {
    let home = Home::new();
    let old = home.lines("record.json").remove(0);
    let mut command = format!("run {} --spans", old["workload"].as_str().unwrap());
    for (part, flag) in [("params", ""), ("config", "--set ")] {
        for (name, value) in old[part].as_object().unwrap() {
            let is_own_flag = ["preset", "mutators", "seed"].contains(&name.as_str());
            let flag = if is_own_flag { "--" } else { flag };
            command += &format!(" {flag}{name}={}", value.to_string().trim_matches('"'));
        }
    }
    let new = home.json(&command);
    assert_has(&new, &fields(&old, ""));
    for part in ["/params", "/config", "/result/checksum"] {
        assert_covers(new.pointer(part).unwrap(), old.pointer(part).unwrap());
    }
}

#[test]
fn a_results_folder_reports_every_run_and_every_column() {
    let home = Home::new();
    let summary = format!("{FOLDER}/summary.csv");
    let (runs, old) = (records(&home, &format!("{FOLDER}/runs.jsonl")), home.rows(&summary));
    std::fs::remove_file(home.path(&summary)).unwrap();

    let report = home.json(&format!("report {FOLDER}"));
    assert_all_covered(report["runs"].as_array().unwrap(), &runs);
    let new = home.rows(&summary);
    new.iter().for_each(|row| assert_has(row, &fields(&old[0], "")));
    let facts = "workload param_nodes heap heap_multiple gc_threads runs failed failure error";
    let facts = |row: &Value| Value::from_iter(facts.split(' ').map(|it| (it, row[it].clone())));
    assert_all_covered(&new, &Vec::from_iter(old.iter().map(facts)));
    assert_mentions(&home.read(&format!("{FOLDER}/report.html")), "graph");
}

#[test]
fn a_clusters_folder_is_merged() {
    let home = Home::new();
    let runs = records(&home, "kept/cluster/tasks/0.jsonl");
    for _ in 0..2 {
        assert_all_covered(home.json("report kept/cluster")["runs"].as_array().unwrap(), &runs);
    }
    assert_all_covered(&home.lines("kept/cluster/runs.jsonl"), &runs);
}

#[test]
fn an_old_folder_compares_with_a_new_one() {
    let home = Home::new();
    home.text("sweep ring window=10 count=1000 --gc-threads 1 --repeat 1 --out new");
    let comparison = home.json("compare kept/cluster new");
    assert_eq!(comparison["changes"][0]["workload"], "ring");
}

#[test]
fn a_note_is_filled_from_the_runs_and_the_shapes_that_were_stored() {
    let home = Home::new();
    home.text("papers --stored --out kept");
    let note = home.read("papers/claim/README.md");
    let (figures, shapes) = note.split_once("The verdict.").unwrap();
    // 32,767 nodes of 24 bytes, in a tree of 15 levels.
    assert_mentions(figures, "out-of-memory 0.75");
    assert_mentions(shapes, "32767 15");
}

#[test]
fn an_experiment_file_without_a_version_means_what_it_did() {
    let home = Home::new();
    home.text("sweep experiment.toml --out out");
    let inputs = [
        json!({"params": {"window": 10, "count": 1000}, "config": {"heap": 8 << 20}}),
        json!({"params": {"window": 20, "count": 1000}, "config": {"heap": 8 << 20}}),
        json!({"params": {"copies": 3}, "config": {"heap": 16 << 20, "verify": true}}),
    ];
    let mut expected = Vec::new();
    for input in inputs {
        for (worklist, target) in [("segmented", "500us"), ("deque", "1ms")].repeat(2) {
            let mut run = input.clone();
            let config = json!({
                "preset": "latency", "mutators": 1, "seed": 7, "gc-threads": 1,
                "worklist": worklist, "pause-target": target,
            });
            run["config"].as_object_mut().unwrap().extend(config.as_object().unwrap().clone());
            expected.push(run);
        }
    }
    assert_all_covered(&home.lines("out/runs.jsonl"), &expected);
    let procedure = json!({"repeat": 2, "warmup": 0, "timeout_ms": 600_000.0});
    assert_covers(&serde_json::from_str(&home.read("out/experiment.json")).unwrap(), &procedure);

    let script = home.text("sweep experiment.toml --slurm --dry-run");
    assert_mentions(&script, "--partition=compute --account=gc --time=30 --constraint=epyc");
    assert_mentions(&script, "--array=0-1");
}
