//! `--timeline`, and the record's series that come from the same spans.

use std::fs;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::folder::swept;
use crate::sim::{assert_mentions, command, finish, number, run};

const SPLAY: &str = "splay runs=30 keys=800 --heap 16M --nursery 1M --gc-threads 2";

#[test]
fn each_thread_has_a_named_track_of_nested_spans_and_every_pause_is_on_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.json");
    let longer = r#"{"displayTimeUnit":"ms","traceEvents":["#.to_owned() + &"x".repeat(1 << 22);
    fs::write(&path, longer).unwrap();
    let record = run(&format!("{SPLAY} --timeline {}", path.display()));
    let trace: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let spans = Vec::from_iter(events.iter().filter(|event| event["ph"] == "X"));

    let is_pause = |span: &&&Value| span["name"].as_str().unwrap().starts_with("pause: ");
    let paused: f64 = spans.iter().filter(is_pause).map(|span| number(&span["dur"])).sum();
    assert_eq!(spans.iter().filter(is_pause).count() as f64, number(&record["pauses"]["count"]));
    assert!((paused / 1e3 - number(&record["pauses"]["total_ms"])).abs() < 1e-3);

    for (track, spans) in spans.iter().into_group_map_by(|span| span["tid"].as_u64()) {
        let names =
            |event: &Value| event["name"] == "thread_name" && event["tid"].as_u64() == track;
        assert!(events.iter().any(names));
        let nanoseconds = |value: &Value| (number(value) * 1e3).round() as u64;
        let times = spans.iter().map(|span| (nanoseconds(&span["ts"]), nanoseconds(&span["dur"])));
        for ((a, a_length), (b, b_length)) in times.sorted().tuple_combinations() {
            assert!(a == b || a + a_length <= b || b + b_length <= a + a_length, "spans cross");
        }
    }
}

#[test]
fn a_record_has_its_longest_collection_its_utilization_and_its_history() {
    let record = run(&format!("{SPLAY} --spans --set marking=stop-the-world --set sweeping=eager"));
    let (wall, pauses) = (number(&record["wall_ms"]), &record["pauses"]);
    let spans = record["collection"]["spans"].as_array().unwrap();
    assert_eq!((&spans[0]["thread"], &spans[0]["ms"]), (&"mutator-0".into(), &pauses["max_ms"]));
    assert!(spans.iter().any(|span| span["activity"] == "scavenge"));

    let overall = record["utilization"].as_array().unwrap().last().unwrap();
    assert!((number(&overall[1]) - (1.0 - number(&pauses["total_ms"]) / wall)).abs() < 0.01);
    let history = record["heap"]["history"].as_array().unwrap();
    assert!(history.len() > 10 && history.iter().all(|size| number(&size[1]) <= number(&size[2])));

    let phases = |worker: &Value| number(&worker["busy_ms"]) + number(&worker["idle_ms"]);
    let workers = record["workers"].as_array().unwrap();
    assert!((phases(&workers[0]) - phases(&workers[1])).abs() < 1e-3);
    assert!(0.0 < phases(&workers[0]) && phases(&workers[0]) <= number(&pauses["total_ms"]));
}

#[test]
fn a_run_keeps_spans_only_when_asked_and_a_sweep_asks() {
    let plain = run(SPLAY);
    assert_eq!((&plain["utilization"], &plain["collection"]), (&json!([]), &Value::Null));
    let asked = &swept(&format!("{SPLAY} --repeat 1"))["runs"][0];
    assert!(asked["utilization"][0].is_array() && asked["collection"]["spans"][0].is_object());
}

#[test]
fn a_timeline_that_cannot_be_written_is_refused_before_the_run() {
    let mut endless =
        command("run ring window=1 count=1000000000000 --timeline /no/such/folder/t.json");
    assert_mentions(&finish(&mut endless, 2).stderr, &["timeline", "/no/such"]);
}

#[test]
fn a_timeline_replaces_an_earlier_one_and_no_other_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.json");
    let arguments = format!("run graph nodes=100 --timeline {}", path.display());
    (0..2).for_each(|_| _ = finish(&mut command(&arguments), 0));
    fs::write(&path, r#"{"snapshot":{}}"#).unwrap();
    assert_mentions(&finish(&mut command(&arguments), 2).stderr, &["t.json", "something else"]);
    assert_eq!(fs::read_to_string(&path).unwrap(), r#"{"snapshot":{}}"#);
}
