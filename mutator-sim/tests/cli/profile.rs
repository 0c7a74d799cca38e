//! `--profile` and `--heaps` on the real machine.

use std::fs;

use serde_json::Value;

use crate::sim::{assert_mentions, command, finish, items, number, run, succeed};

const CASE: &str = "splay keys=2000 runs=30 --mutators 2 --gc-threads 3 --nursery 2M";

#[track_caller]
fn assert_adds_up(whole: &Value, parts: &[&str]) {
    let sum: f64 = parts.iter().map(|part| number(&whole[format!("{part}_ms")])).sum();
    assert!((sum - number(&whole["total_ms"])).abs() < 1e-3, "{whole}");
}

#[test]
fn a_profile_divides_all_of_each_thread_and_of_each_pause() {
    for plan in ["generational", "sticky-immix"] {
        let record = run(&format!("{CASE} --set plan={plan} --profile"));
        let (profile, pauses) = (&record["profile"], &record["profile"]["pauses"]);
        assert!(items(&profile["threads"]).count() >= 4);
        for thread in items(&profile["threads"]) {
            assert_adds_up(
                thread,
                &["work", "lock", "failed_steals", "spinning", "sleeping", "waking"],
            );
        }
        assert_adds_up(pauses, &["safepoint", "serial", "parallel", "other"]);
        assert!(number(&pauses["parallel_ms"]) > 0.0 && number(&pauses["serial_ms"]) > 0.0);
        assert!(
            items(&profile["locks"])
                .any(|lock| lock["name"] == "free pages" && number(&lock["acquisitions"]) > 0.0)
        );
        let losses = Vec::from_iter(items(&profile["losses"]).map(|loss| number(&loss["ms"])));
        assert!(!losses.is_empty() && losses.is_sorted_by(|one, next| one >= next));
    }
}

#[test]
fn there_is_no_profile_unless_it_is_asked_for() {
    assert!(run(CASE).get("profile").is_none());
    assert!(!succeed(&format!("run {CASE}")).stdout.contains("largest loss"));
    assert_mentions(
        &succeed(&format!("run {CASE} --profile")).stdout,
        &["largest loss", "to safepoint", "failed steals"],
    );
}

#[test]
fn the_report_stacks_the_losses_against_the_threads() {
    let folder = tempfile::tempdir().unwrap();
    let mut sweep = command("sweep graph nodes=100000 --gc-threads 1,2 --repeat 2 --profile --out");
    finish(sweep.arg(folder.path()), 0);
    let report = fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert_mentions(&report, &["Losses in", "serial parts"]);
    assert!(!report.contains("imulated"));
}

#[test]
fn separate_heaps_each_give_the_checksum() {
    let [one, three] = [1, 3].map(|heaps| run(&format!("binary-trees depth=10 --heaps {heaps}")));
    assert_eq!(three["config"]["heaps"], 3);
    assert_eq!(one["result"]["checksum"], three["result"]["checksum"]);
}

#[test]
fn a_machine_to_simulate_is_refused() {
    assert_mentions(
        &finish(&mut command("run graph --machine flat-64"), 2).stderr,
        &["manycore-sim"],
    );
}
