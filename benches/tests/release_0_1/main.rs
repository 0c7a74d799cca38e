//! An unfinished file of runs that release 0.1 of the runner saved, but for the folders in its commands.
//!
//! Never edit this folder, and never make the file anew: later releases must open it, whole.

use std::process::Command;

use serde_json::Value;

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_0_1/runs.jsonl");

fn printed(arguments: &[&str]) -> String {
    let mut runner = Command::new(env!("CARGO_BIN_EXE_caroni-benches"));
    let output = runner.args(arguments).args(["--from", FILE]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Whether the text gives a collector's wall time. Of up to two runs, the median is the mean.
fn shows_time(text: &str, collector: &str) -> bool {
    let runs = include_str!("runs.jsonl").lines().map(|line| serde_json::from_str(line).unwrap());
    let runs = runs.filter(|run: &Value| run["collector"] == collector);
    let times = Vec::from_iter(runs.filter_map(|run| run["record"]["wall_ms"].as_f64()));
    let time = times.iter().sum::<f64>() / times.len() as f64;
    let numbers = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    numbers.filter_map(|word| word.parse::<f64>().ok()).any(|it| (it / time - 1.0).abs() < 0.001)
}

#[test]
fn the_times_the_failures_and_the_setting_are_all_reported() {
    let text = printed(&["compare"]);
    assert!(shows_time(&text, "caroni-default") && shows_time(&text, "v8-default"), "{text}");
    for words in ["gcbench", "out of memory", "node v20.20.2"] {
        assert!(text.replace('-', " ").contains(words), "no {words} in:\n{text}");
    }
}

#[test]
fn a_peer_can_be_left_out() {
    let text = printed(&["compare", "gcbench", "--heaps", "64M", "--peers", "none"]);
    assert!(shows_time(&text, "caroni-default") && !shows_time(&text, "v8-default"), "{text}");
}
