//! Targets in experiment files.

use itertools::Itertools;
use serde_json::Value;

use crate::folder::{Home, rows};
use crate::sim::assert_mentions;

const PROGRAMS: &str = r#"repeat = 2
warmup = 0
[[program]]
name = "ours"
command = ["./fake", "2", "{params}"]
[[program]]
name = "quick"
command = ["./fake", "4", "{params}"]
[[program]]
name = "slow"
command = ["./fake", "8", "{params}"]
[[program]]
name = "greedy"
command = ["sh", "-c", "exit 3", "{params}"]
"#;

const TARGETS: &str = r#"include = "programs.toml"
[[target]]
name = "best"
work = "ours / the best"
of = "wall_ms"
a = "job n=1"
b = "job n=1 program=slow,greedy,quick"
at-most = 0.5
[[target]]
name = "memory"
work = "twice n times time / allowance"
a = { run = "job n=512", of = "result.n * wall_ms", times = 2 }
b = { size = "1K" }
always-at-most = 1.0
"#;

fn home(targets: &str) -> Home {
    let home = Home::new();
    home.script("fake", r#"echo "{\"wall_ms\":$1,\"result\":{\"n\":${2#n=}}}""#);
    home.write("programs.toml", PROGRAMS).write("speed.toml", targets);
    home.write("all.toml", "include = ['speed.toml', 'programs.toml', 'all.toml']");
    home
}

fn ratios(home: &Home) -> Vec<(Value, Option<f64>)> {
    let ratio = |row: &Value| {
        row["ratio"].as_str().unwrap().parse().ok().map(|it: f64| (it * 1e6).round() / 1e6)
    };
    rows(&home.path("out/targets.csv"))
        .iter()
        .map(|row| (row["target"].clone(), ratio(row)))
        .collect()
}

#[test]
fn a_file_of_targets_makes_the_runs_that_they_need_and_judges_them() {
    let home = home(TARGETS);
    let printed = home.exits(3, "sweep all.toml --out out").stdout;
    assert_eq!(ratios(&home), [("best".into(), Some(0.5)), ("memory".into(), Some(2.0))]);
    let line = |start: &str| printed.lines().find(|line| line.contains(start)).unwrap();
    assert_mentions(line("ours / the best"), &["quick", "met"]);
    assert_mentions(line("allowance"), &["missed"]);
    assert_eq!(home.lines("out/runs.jsonl").len(), 8);
}

#[test]
fn targets_are_chosen_by_name_or_file_and_stored_runs_can_be_judged_by_others() {
    let home = home(TARGETS);
    home.exits(
        0,
        "sweep all.toml --target best --skip program=greedy --skip 'job program=quick' --out out",
    );
    let programs =
        home.lines("out/runs.jsonl").into_iter().map(|mut run| run["program"]["name"].take());
    assert_eq!(programs.unique().collect_vec(), ["ours", "slow"]);
    assert_eq!(ratios(&home), [("best".into(), Some(0.25))]);

    home.exits(0, "report out --targets all.toml --target speed");
    assert_eq!(ratios(&home), [("best".into(), Some(0.25)), ("memory".into(), None)]);
    assert_mentions(
        &home.exits(2, "sweep all.toml --program new=fake").stderr,
        &["`new` is not among"],
    );
    assert_mentions(
        &home.exits(2, "sweep all.toml --target bset").stderr,
        &["`bset`", "speed, best, memory"],
    );
}

#[test]
fn a_figure_that_a_program_lacks_meets_no_target() {
    let home = home(&TARGETS.replace("result.n", "result.m"));
    assert_mentions(
        &home.exits(0, "sweep speed.toml --target memory --out out").stdout,
        &["reports no result.m"],
    );
}

#[test]
fn a_mistake_in_a_target_is_refused_with_its_line() {
    for (right, wrong, message) in [
        ("at-most = 0.5", "at-mots = 0.5", "speed.toml, line 8: unknown field `at-mots`"),
        ("at-most = 0.5", "at-most = 0.5\nbelow = 1", "line 2: a target has at most one bound"),
        ("of = \"wall_ms\"\n", "", "line 5: name a figure"),
        ("\"job n=1\"", "\"n=1\"", "line 6: begin with a workload"),
        ("\"job n=1\"", "\"job 1\"", "line 6: expected a workload and NAME=VALUE"),
        ("\"1K\"", "\"lots\"", "line 13: expected a size"),
        ("times = 2", "times = 0", "line 12: `times`"),
        ("slow,", "slwo,", "unknown program `slwo`"),
        ("include", "heap = '1G'\ninclude", "speed.toml, line 1: move `heap`"),
    ] {
        assert_mentions(
            &home(&TARGETS.replace(right, wrong)).exits(2, "sweep all.toml").stderr,
            &[message],
        );
    }
}

#[test]
fn a_file_that_judges_stored_runs_need_not_define_their_programs() {
    let home = home(TARGETS);
    home.exits(3, "sweep speed.toml --target best --out out");
    home.write("later.toml", TARGETS.trim_start_matches("include = \"programs.toml\""));
    let printed = home.exits(0, "report out --targets later.toml").stdout;
    assert_eq!(ratios(&home)[0].1, Some(0.5));
    assert_mentions(&printed, &["no run names exactly job n=512 program=ours"]);
}
