//! `compare`.

use serde_json::{Value, json};

use super::runs::{Folder, each, failed, run, runs};
use crate::sim::{Finished, assert_mentions, command, finish, number};

const SLOW: [f64; 5] = [102.0, 98.0, 110.0, 95.0, 105.0];
const FAST: [f64; 3] = [61.0, 55.0, 58.0];

fn compare(flags: &str, a: &[Value], b: &[Value], status: i32) -> Finished {
    let folders = [a, b].map(Folder::of);
    finish(command(&format!("compare {flags}")).args(folders.iter().map(Folder::path)), status)
}

#[test]
fn a_change_is_reported_and_noise_is_not() {
    let a = [runs(1, &SLOW), runs(2, &FAST), runs(4, &FAST)].concat();
    let b = [runs(1, &[99.0, 108.0, 104.0]), runs(2, &SLOW)].concat();
    let text = compare("", &a, &b, 0).stdout;
    assert_mentions(&text, &["gc-threads=2", "1.76x  1.59x to 1.95x  worse", "3 of 12"]);
    assert_mentions(&text, &["only in A: 1. Only in B: 0"]);
    assert!(!text.contains("gc-threads=1") && !text.contains("differ"), "{text}");

    // SciPy's, as in the unit tests of ratios.
    let wall = &compare("--json", &a, &b, 0).json()["changes"][6];
    assert_eq!((&wall["metric"], &wall["beyond_noise"]), (&json!("wall_ms"), &json!(true)));
    assert!((number(&wall["p_value"]) - 4.255406e-5).abs() < 1e-10);
}

#[test]
fn sweeps_that_differ_in_a_setting_and_a_machine_are_paired_with_a_warning() {
    let changes = json!({"config": {"sweeping": "eager", "new": 1}, "machine": {"cores": 4}});
    let text = compare("", &runs(1, &SLOW), &each(runs(1, &FAST), changes), 0).stdout;
    assert_mentions(&text, &["sweeping is concurrent in A and eager in B", "differ", "better"]);
}

#[test]
fn a_setting_that_records_leave_out_at_its_default_tells_points_apart() {
    let both = [runs(1, &FAST), each(runs(1, &SLOW), json!({"config": {"heaps": 2}}))].concat();
    assert_mentions(&compare("", &both, &both, 0).stdout, &["Points in both: 2", "noise: 0 of 12"]);
    let warm = each(runs(1, &FAST), json!({"config": {"iterations": 3, "counters": "off"}}));
    let text = compare("", &runs(1, &SLOW), &warm, 0).stdout;
    assert_mentions(
        &text,
        &["iterations is 1 in A and 3 in B", "counters is hardware in A and off in B"],
    );
}

#[test]
fn each_of_several_machines_is_compared_with_itself() {
    let other = |times| each(runs(1, times), json!({"machine": {"processor": "Fast"}}));
    let a = [runs(1, &SLOW), other(&FAST)].concat();
    let b = each([other(&FAST), runs(1, &SLOW)].concat(), json!({"machine": {"version": "9"}}));
    assert_mentions(&compare("", &a, &b, 0).stdout, &["Points in both: 2", "noise: 0 of 12"]);
}

#[test]
fn single_runs_and_failures_are_not_passed_off_as_unchanged() {
    let b = [run(1, 500.0), failed(run(2, 1.0), "no room")];
    let text = compare("", &[run(1, 100.0), run(2, 50.0)], &b, 0).stdout;
    assert_mentions(&text, &["too few runs to judge: 6", "0 of 1 runs in A, 1 of 1 in B"]);
}

#[test]
fn sweeps_with_nothing_in_common_are_refused() {
    let b = each(runs(1, &FAST), json!({"params": {"count": 1}}));
    assert_mentions(&compare("", &runs(1, &FAST), &b, 2).stderr, &["no point in common"]);
}
