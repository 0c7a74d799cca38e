//! What `run` and `list` print.

use caroni_sim::Record;
use serde_json::{Value, json};

use crate::sim::{assert_mentions, command, finish, number, run, succeed};

/// A record as the first release wrote it. It is never regenerated.
const FORMAT_1: &str = include_str!("format-1.json");
const FORMAT_1_RUN: &str = "ring window=4000 count=40000 --gc-threads 2 --heap 16M --nursery 1M";

#[test]
fn a_stored_record_of_format_1_still_loads() {
    let record: Record = serde_json::from_str(FORMAT_1).unwrap();
    assert_eq!((record.format, record.workload.as_str()), (1, "ring"));
    assert_eq!(record.workers.len(), 2);
    assert!(record.result.figures["worst_ms"].is_f64());
    assert_eq!((record.heap.compacted_bytes, record.workers[0].compacted_objects), (0, 0));
    assert!(record.heap.spaces.is_empty());
}

#[test]
fn a_new_record_has_every_field_of_format_1() {
    fn assert_covers(new: &Value, old: &Value, path: &str) {
        match (new, old) {
            (Value::Object(new), Value::Object(old)) => old.iter().for_each(|(name, old)| {
                let path = format!("{path}.{name}");
                assert_covers(new.get(name).unwrap_or_else(|| panic!("no {path}")), old, &path);
            }),
            (Value::Array(new), Value::Array(old)) => assert_covers(&new[0], &old[0], path),
            _ => assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old), "{path}"),
        }
    }
    assert_covers(&run(FORMAT_1_RUN), &serde_json::from_str(FORMAT_1).unwrap(), "");
}

#[test]
fn a_records_figures_agree_with_each_other() {
    let record = run(FORMAT_1_RUN);
    let at = |path: &str| number(record.pointer(path).unwrap());
    let ascending = |paths: &[&str]| {
        assert!(at(paths[0]) > 0.0, "{}: {record}", paths[0]);
        assert!(paths.iter().map(|path| at(path)).is_sorted(), "{paths:?}: {record}");
    };

    ascending(&[
        "/pauses/p50_ms",
        "/pauses/p99_ms",
        "/pauses/max_ms",
        "/pauses/total_ms",
        "/wall_ms",
    ]);
    ascending(&["/phases/scavenge/blocking_ms", "/pauses/total_ms"]);
    ascending(&["/phases/mark/blocking_ms", "/pauses/total_ms"]);
    ascending(&["/result/worst_ms", "/wall_ms"]);
    ascending(&["/heap/live_bytes", "/heap/peak_committed_bytes", "/heap/limit_bytes"]);
    ascending(&["/heap/live_bytes", "/peak_rss_bytes", "/machine/memory_bytes"]);
    ascending(&["/collections/major", "/collections/minor", "/pauses/count"]);
    assert!(at("/cpu_ms") > 0.0);
    let workers = record["workers"].as_array().unwrap();
    assert_eq!(workers.len(), 2);
    for work in ["copied_objects", "marked_objects"] {
        assert!(workers.iter().any(|worker| number(&worker[work]) > 0.0), "{work}: {record}");
    }
}

#[test]
fn a_record_tells_what_compaction_moved() {
    for (mode, moves) in [("always", true), ("off", false)] {
        let record = run(&format!("graph nodes=50000 --gc-threads 2 --set compaction={mode}"));
        assert_eq!(record["config"]["compaction"], mode);
        let workers = record["workers"].as_array().unwrap().iter();
        let objects: f64 = workers.map(|worker| number(&worker["compacted_objects"])).sum();
        let (bytes, phase) = (&record["heap"]["compacted_bytes"], &record["phases"]["compact"]);
        for figure in [objects, number(bytes), number(&phase["blocking_ms"])] {
            assert_eq!(figure > 0.0, moves, "{record}");
        }
        assert_eq!(phase["background_ms"], 0.0);
    }
}

#[test]
fn a_records_volumes_are_those_that_the_workload_is_built_to_have() {
    let near = |bytes: &Value, mebibytes: f64| {
        let error = number(bytes) / f64::from(1 << 20) / mebibytes - 1.0;
        assert!(error.abs() < 0.1, "{bytes} is not {mebibytes} MiB");
    };
    let volumes = &run("survival rate=0.25 rounds=10 --nursery 4M")["volumes"];
    near(&volumes["allocated_bytes"], 40.0);
    near(&volumes["survived_bytes"], 10.0);
    let volumes = &run(&format!("graph nodes={} --nursery 4M", 1 << 18))["volumes"];
    near(&volumes["promoted_bytes"], 6.0);
    near(&volumes["retained_bytes"], 6.0);
}

#[test]
fn a_record_gives_the_size_of_each_space() {
    let record = run("churn ops=100000 live=256K steer=0");
    let spaces = record["heap"]["spaces"].as_object().unwrap();
    let names: Vec<_> = spaces.keys().collect();
    assert_eq!(names, ["code", "large", "old", "read-only", "shape", "young"]);
    for name in ["code", "old", "read-only", "shape"] {
        let [used, committed] =
            ["used_bytes", "committed_bytes"].map(|key| number(&spaces[name][key]));
        assert!(0.0 < used && used <= committed, "{name}: {record}");
    }
}

#[test]
fn a_record_resolves_defaults_and_units() {
    let mut command = command("run ring count=10 --json --set pause-target=0.5ms --seed 9 --heap");
    let record = finish(command.arg("512 MiB"), 0).json();
    assert_eq!(record["params"], json!({"window": 200_000, "count": 10}));
    let config = &record["config"];
    assert_eq!(config["heap"], 512 << 20);
    assert_eq!(record["heap"]["limit_bytes"], 512 << 20);
    assert_eq!(config["pause-target"], "500us");
    assert_eq!(config["seed"], 9);
    assert_eq!(config["sweeping"], "concurrent");
    assert_eq!(config["gc-threads"], record["machine"]["cores"]);
    assert_eq!(record["machine"]["version"], env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_records_config_repeats_its_run() {
    let changed = "--preset default --gc-threads 3 --mutators 2 --heap 0.25G --nursery 2M --verify \
                   --set stress=50 --set huge-pages=off --set sweeping=lazy --set pause-target=1.5ms";
    for options in ["", changed, "--preset v8-2011", "--preset eden --set copy-buffer=none"] {
        let config = run(&format!("binary-trees depth=4 {options}"))["config"].take();
        let again = config.as_object().unwrap().iter().map(|(key, value)| {
            let value = value.as_str().map_or_else(|| value.to_string(), String::from);
            match key.as_str() {
                "preset" | "mutators" | "seed" => format!("--{key}={value}"),
                _ => format!("--set={key}={value}"),
            }
        });
        let mut command = command("run binary-trees depth=4 --json");
        assert_eq!(finish(command.args(again), 0).json()["config"], config);
    }
}

#[test]
fn more_threads_than_cores_are_marked() {
    let modest = run("binary-trees depth=4");
    assert_eq!(modest["oversubscribed"], false);
    let too_many = number(&modest["machine"]["cores"]) + 1.0;
    for flag in ["--gc-threads", "--mutators"] {
        assert_eq!(run(&format!("binary-trees depth=4 {flag} {too_many}"))["oversubscribed"], true);
    }
}

#[test]
fn the_summary_has_the_answer_and_the_workloads_figure() {
    let summary = succeed("run graph nodes=12345").stdout;
    assert_mentions(
        &summary,
        &["graph shape=tree nodes=12345", "checksum", "full_gc_ms", "6 major"],
    );
}

#[test]
fn the_trace_has_a_line_for_each_collection() {
    let finished = succeed("run survival rounds=5 --nursery 1M --trace-gc --json");
    let lines = |kind| finished.stderr.lines().filter(|line| line.contains(kind)).count();
    let record = finished.json();
    assert_eq!(
        record["collections"],
        json!({"minor": lines("] scavenge"), "major": lines("] full"), "last_resort": 0})
    );
    assert_eq!(lines("] scavenge"), 5);
    assert!(number(&record["result"]["scavenge_ms"]) > 0.0);
}

#[test]
fn list_shows_workloads_presets_and_options_with_defaults() {
    let list = succeed("list").stdout;
    assert_mentions(&list, &["binary-trees", "depth=19", "shape=tree", "scattered", "default"]);
    assert_mentions(&list, &["sweeping=concurrent", "lazy, eager", "heap=auto", "stress=off"]);
}

#[test]
fn a_fixed_nursery_that_the_heap_has_no_room_for_is_reported() {
    let summary =
        |heap| succeed(&format!("run survival rounds=3 --nursery 4M --heap {heap}")).stdout;
    assert!(summary("2M").contains("cut to") && !summary("64M").contains("cut to"));
}
