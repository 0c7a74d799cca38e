//! Targets, in tables and in `targets.csv`.

use serde_json::{Value, json};

use super::runs::{Folder, assert_figures, cells, failed, turns};
use crate::sim::assert_mentions;

fn target(name: &str, others: &[&str], bound: f64) -> Value {
    let side = |programs: &[&str]| {
        let point = |name| json!({"workload": "ring", "program": name, "params": {}, "config": {}});
        json!({"points": Vec::from_iter(programs.iter().map(point)), "figures": ["wall_ms"], "factor": 1.0})
    };
    json!({"name": name, "work": "wall", "sides": [side(&["ours"]), side(others)], "bound": {"at-most": bound}})
}

#[test]
fn each_target_has_a_verdict_and_names_the_best_program() {
    let broken = turns("broken", &[1.0]).into_iter().map(|run| failed(run, "no room")).collect();
    let runs = [
        turns("ours", &[110.0, 222.0, 436.0]),
        turns("slow", &[500.0; 3]),
        turns("fast", &[100.0, 200.0, 400.0]),
        broken,
    ];
    let targets = [
        target("easy", &["slow", "fast"], 2.0),
        target("hard", &["fast"], 1.0),
        target("close", &["fast"], 1.11),
        target("spoilt", &["broken"], 1.0),
        target("absent", &["missing"], 1.0),
    ];
    let folder = Folder::of(&runs.concat()).planned(json!({"targets": targets}));
    let rows = [
        "| easy | wall | 256.0 (ours) | 233.3 (fast) | 1.100 (1.075 to 1.125) | ≤ 2 | met |",
        "| ≤ 1 | missed |",
        "| ≤ 1.11 | met, within noise |",
        "| failed: ring program=broken: no room |",
        "| absent | wall | - | - | - | ≤ 1 | left out: no run names exactly ring program=missing |",
    ];
    assert_mentions(&folder.report_with("--markdown").stdout, &rows);
    assert_mentions(&folder.read("tables/overview-targets.tex"), &[r"$\le$ 2 & met \\"]);

    let lines = folder.csv("targets.csv");
    assert_eq!(cells(&lines, "verdict"), "met,missed,met,failed,left out");
    assert_eq!(cells(&lines, "within_noise"), "false,false,true,,");
    assert_figures(&lines[0], &[("a", 256.0), ("high", 1.125094)]);
    assert_eq!(folder.report_with("--json").json()["targets"][0]["b_program"], "fast");

    let folder = folder.planned(json!({}));
    assert!(!folder.report().stdout.contains("Targets") && !folder.has("targets.csv"));
}
