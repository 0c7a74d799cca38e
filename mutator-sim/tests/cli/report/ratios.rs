//! Ratios to a baseline. The intervals are Student's, of the logarithms of each round's ratio.

use std::fs;

use itertools::Itertools;
use serde_json::{Value, json};

use super::runs::{Folder, Line, assert_figures, cells, each, failed, told, turns};
use crate::sim::{assert_mentions, number};

const BASELINE: &str = "--baseline program=base";
/// The machine's speed drifts far more than the builds differ.
const BASE: [f64; 3] = [100.0, 200.0, 400.0];
const SLOWER: [f64; 3] = [110.0, 222.0, 436.0];
const ALIKE: [f64; 3] = [98.0, 206.0, 400.0];

fn two_workloads() -> Vec<Value> {
    let of = |times| [turns("base", &BASE), turns("mine", times)].concat();
    [of(&SLOWER), each(of(&ALIKE), json!({"workload": "splay"}))].concat()
}

fn wall_lines(folder: &Folder, file: &str) -> Vec<Line> {
    folder.csv(file).into_iter().filter(|line| line["figure"] == "wall_ms").collect()
}

#[test]
fn each_workload_has_its_ratio_and_all_have_a_geometric_mean() {
    let folder = Folder::of(&two_workloads());
    let json = folder.report_with(&format!("{BASELINE} --json")).json();
    let lines = wall_lines(&folder, "ratios.csv");
    assert_figures(&lines[0], &[("ratio", 1.099970), ("low", 1.075406), ("high", 1.125094)]);
    for (column, expected) in [
        ("workload", "ring,splay"),
        ("beyond_noise", "true,false"),
        ("rounds", "3,3"),
        ("paired", "true,true"),
        ("program", "mine,mine"),
        ("baseline_program", "base,base"),
    ] {
        assert_eq!(cells(&lines, column), expected);
    }
    let [mean] = &wall_lines(&folder, "geomean.csv")[..] else { panic!("one variant") };
    assert_figures(mean, &[("ratio", 1.050431), ("count", 2.0)]);
    assert_eq!(number(&json["geomean"][0]["low"]), mean["low"].parse::<f64>().unwrap());
    assert_eq!(json["ratios"].as_array().unwrap().len(), folder.csv("ratios.csv").len());

    let dots = folder.csv("plots/paper/overview-wall-ratios.csv");
    assert_eq!(cells(&dots, "group"), "ring,splay,geometric mean of 2");
    assert_eq!(dots[2]["high"], mean["high"]);
}

#[test]
fn the_tables_say_which_ratios_are_beyond_noise() {
    let folder = Folder::of(&two_workloads());
    let text = folder.report_with(BASELINE).stdout;
    let table = text.lines().skip_while(|line| !line.starts_with("Time: ratios")).collect_vec();
    assert_mentions(table[2], &["ring", "mine", "1.100 (1.075 to 1.125)", "higher wall time"]);
    assert_mentions(table[3], &["splay", "  none"]);
    assert_mentions(table[4], &["geometric mean of 2", "1.050 ("]);

    let markdown = folder.report_with(&format!("{BASELINE} --markdown")).stdout;
    assert_mentions(&markdown, &["| ring | mine | 1.100 (1.075 to 1.125) |", "| base | 233.3 ±"]);
    assert_mentions(&folder.read("report.html"), &["(1.075 to 1.125)", "higher wall time"]);
    let latex = folder.read("tables/overview-time-ratios.tex");
    assert_mentions(
        &latex,
        &["\\midrule\nring & mine & 1.100 (1.075 to 1.125) & ", "\\bottomrule"],
    );
}

#[test]
fn a_line_names_the_settings_of_its_point_and_of_its_baseline() {
    let runs = ["eager", "lazy"].into_iter().cartesian_product([1 << 20, 2 << 20]);
    let runs = runs.flat_map(|(sweeping, heap)| {
        told(told(turns("a", &BASE), "sweeping", sweeping), "heap", heap)
    });
    let folder = Folder::of(&runs.collect_vec());
    folder.report_with("--baseline sweeping=eager");
    let lines = wall_lines(&folder, "ratios.csv");
    assert_eq!(
        [cells(&lines, "sweeping"), cells(&lines, "baseline_sweeping")],
        ["lazy,lazy", "eager,eager"]
    );
    assert_eq!([cells(&lines, "heap"), cells(&lines, "baseline_heap")], ["1048576,2097152"; 2]);
    let plot = folder.read("plots/overview-wall-ratios.svg");
    assert_mentions(&plot, &["ring, 2 MiB heap", "lazy sweeping", "Wall time ÷ eager sweeping"]);
}

#[test]
fn a_workload_that_failed_leaves_no_geometric_mean() {
    let mut runs = two_workloads();
    runs[9..].iter_mut().for_each(|run| *run = failed(run.take(), "no room"));
    let folder = Folder::of(&runs);
    assert_mentions(
        &folder.report_with(BASELINE).stdout,
        &["no ratio", "3 of 3 FAILED: out of memory"],
    );
    assert!(!folder.has("geomean.csv"));
    assert_mentions(&folder.read("plots/overview-wall-ratios.svg"), &["3 of 12 runs failed"]);
    assert_eq!(cells(&wall_lines(&folder, "ratios.csv"), "workload"), "ring");
}

#[test]
fn runs_that_took_no_turns_and_rows_without_a_baseline_are_warned_of() {
    let later = each(turns("mine", &SLOWER), json!({"sweep": {"id": 7}}));
    let alone = each(turns("mine", &BASE), json!({"workload": "splay"}));
    let folder = Folder::of(&[turns("base", &BASE), later, alone].concat());
    let text = folder.report_with(BASELINE).stdout;
    assert_mentions(
        &text,
        &["1 of 1 points share no round", "program=base for: splay program=mine."],
    );
    assert_eq!(cells(&wall_lines(&folder, "ratios.csv"), "paired"), "false");
    assert!(!Folder::of(&two_workloads()).report_with(BASELINE).stdout.contains("no baseline"));
}

#[test]
fn what_an_earlier_report_wrote_goes_and_other_files_stay() {
    let folder = Folder::of(&two_workloads());
    folder.report_with(BASELINE);
    let ours = [
        "ratios.csv",
        "geomean.csv",
        "plots/overview-wall-ratios.svg",
        "plots/paper/overview-wall-ratios.pdf",
        "tables/overview-time-ratios.tex",
    ];
    assert_eq!(ours.map(|file| folder.has(file)), [true; 5]);
    let theirs = ["plots/ring-mine.svg", "tables/mine.tex", "kept.svg"];
    theirs.iter().for_each(|file| fs::write(folder.path().join(file), "").unwrap());
    let page = folder.read("report.html") + "<code>plots/../kept.svg</code>";
    fs::write(folder.path().join("report.html"), page).unwrap();

    folder.report();
    assert_eq!(ours.map(|file| folder.has(file)), [false; 5]);
    assert_eq!(theirs.map(|file| folder.has(file)), [true; 3]);
}
