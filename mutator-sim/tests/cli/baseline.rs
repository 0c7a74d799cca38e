//! Which runs are divided by which.

use itertools::Itertools;

use crate::folder::{Home, rows};
use crate::sim::{assert_mentions, number};

/// A program whose time is the product of the numbers among its arguments.
fn multiplier() -> Home {
    let home = Home::new();
    let product = r#"ms=1; for word; do ms=$((ms * ${word#*=})); done; echo "{\"wall_ms\":$ms}""#;
    let programs = [("base", 1), ("slow", 3)].map(|(name, factor)| {
        format!("[[program]]\nname = '{name}'\ncommand = ['./product', '{factor}', '{{params}}', '{{gc-threads}}']\n")
    });
    let top =
        "workload = ['this', 'that']\nn = [5, 7]\ngc-threads = [1, 2]\nrepeat = 2\nwarmup = 0\n";
    home.script("product", product).write("my.toml", &format!("{top}{}", programs.concat()));
    home
}

fn ratios(home: &Home, file: &str) -> Vec<f64> {
    let wall = rows(&home.path(file)).into_iter().filter(|row| row["figure"] == "wall_ms");
    let ratio = |row: serde_json::Value| row["ratio"].as_str().unwrap().parse::<f64>().unwrap();
    wall.map(|row| (ratio(row) * 1e6).round() / 1e6).collect()
}

#[test]
fn each_point_is_divided_by_the_one_that_differs_only_in_the_baselines_keys() {
    let home = multiplier();
    home.exits(0, "sweep my.toml --baseline program=base --out out");
    assert_eq!(ratios(&home, "out/ratios.csv"), [3.0; 8]);
    // One for each thread count.
    assert_eq!(ratios(&home, "out/geomean.csv"), [3.0; 2]);

    for (baseline, expected) in [
        ("gc-threads=02", vec![0.5; 8]),
        ("n=5", vec![1.4; 8]),
        ("program=slow --baseline gc-threads=1", [0.333333, 0.666667, 2.0].repeat(4)),
    ] {
        home.exits(0, &format!("report out --baseline {baseline}"));
        assert_eq!(ratios(&home, "out/ratios.csv"), expected, "{baseline}");
    }
    home.exits(0, "report out");
    assert_eq!(ratios(&home, "out/ratios.csv"), [3.0; 8]);
}

#[test]
fn a_preset_is_a_baseline_although_it_changes_other_options_and_heaps_are_kept_apart() {
    let home = Home::new();
    let lists = "--preset default,throughput --heap 8M,16M --gc-threads 1 --repeat 1";
    home.exits(
        0,
        &format!("sweep binary-trees depth=4 {lists} --baseline preset=throughput --out out"),
    );
    let times =
        home.lines("out/runs.jsonl").iter().map(|run| number(&run["wall_ms"])).collect_vec();
    let expected = [0, 1].map(|heap| (times[heap] / times[heap + 2] * 1e6).round() / 1e6);
    assert_eq!(ratios(&home, "out/ratios.csv"), expected);
    home.exits(0, "report out --baseline heap=16MiB");
    assert_eq!(ratios(&home, "out/ratios.csv").len(), 2);
}

#[test]
fn a_baseline_that_nothing_or_everything_has_is_refused_with_those_that_would_do() {
    let home = multiplier();
    let refusal = home.exits(2, "sweep my.toml --baseline program=bsae --out out").stderr;
    assert_mentions(
        &refusal,
        &["`program=bsae` is not in the experiment", "program=base, program=slow"],
    );
    assert!(!home.path("out").exists());
    let refusal = home.exits(2, "sweep ring --baseline marking=concurrent").stderr;
    assert_mentions(&refusal, &["leaves nothing to compare", "gc-threads=1"]);

    home.exits(0, "sweep my.toml n=5 --repeat 1 --out out");
    assert_mentions(&home.exits(2, "report out --baseline n=7").stderr, &["`n=7`", "program=slow"]);
}
