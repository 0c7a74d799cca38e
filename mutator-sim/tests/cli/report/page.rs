//! The page and its plots, as text.

use std::fs;

use itertools::Itertools;
use serde_json::json;

use super::runs::{Folder, HOSTILE, each, failed, hostile, oldest, run, with};
use crate::sim::{assert_mentions, command, finish};

#[test]
fn each_plot_is_on_the_page_and_in_a_file_with_labelled_axes() {
    let folder = Folder::reported(&hostile());
    let page = folder.read("report.html");
    for (name, words) in [
        ("pause-speedup", &["Collector threads", "Speed-up (×)", "ideal", "plain loop"][..]),
        ("wall-by-heap", &["Heap limit (MiB)", "Wall time (ms)"]),
        ("cpu-by-heap", &["Heap limit (MiB)", "CPU time (ms)"]),
        ("pauses", &["Percentile of pauses (%)", "Pause (ms)"]),
        ("utilization", &["Window (ms)", "Utilisation (%)"]),
        ("phases", &["Time (ms)", "scavenge", "background sweep"]),
        ("heap-history", &["Time (ms)", "Memory (MiB)"]),
    ] {
        let plot = folder.read(&format!("plots/ring-{name}.svg"));
        assert_mentions(&plot, words);
        assert_mentions(&plot, &["oversubscribed"]);
        assert!(page.contains(&plot), "{name}");
    }
    assert_mentions(
        &folder.read("plots/ring-timeline.svg"),
        &["in the pause (ms)", "2 collector threads"],
    );
    assert_mentions(&folder.read("plots/ring-workers.svg"), &["worker 1", "busy", "idle"]);
    assert_mentions(&page, &["mutator-sim sweep ring", "<mark>oversubscribed"]);
}

#[test]
fn hostile_names_stay_text() {
    let stranger = with(run(1, 50.0), json!({"workload": format!("../{HOSTILE}")}));
    let folder = Folder::reported(&[hostile(), vec![stranger]].concat());
    let plots = folder.plots().into_iter().map(|name| folder.read(&format!("plots/{name}")));
    for plot in plots {
        assert!(!plot.contains("<script") && !plot.contains('\u{1}'), "{plot}");
    }
    let page = folder.read("report.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;"));
    for column in ["param_file", "processor", "error"] {
        assert_eq!(folder.summary()[1][column], format!("'{HOSTILE}"));
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn a_plot_is_left_out_where_there_is_nothing_to_draw() {
    assert_eq!(Folder::reported(&[oldest()]).plots(), ["ring-phases.svg"]);
    assert!(Folder::reported(&[failed(oldest(), "no room")]).plots().is_empty());
    assert_mentions(&Folder::of(&[]).report().stdout, &["No run has ended"]);
}

#[test]
fn settings_are_named_only_where_the_experiment_changes_them() {
    let eager = with(run(1, 50.0), json!({"config": {"sweeping": "eager"}}));
    let table = Folder::of(&[run(1, 60.0), eager]).report().stdout;
    assert_mentions(&table, &["heap=16M nursery=1M", "sweeping=concurrent", "sweeping=eager"]);
    assert!(!table.contains("verify") && !table.contains("seed"), "{table}");
}

#[test]
fn hundreds_of_points_are_spread_over_plots_and_those_left_out_are_counted() {
    let seeded = |seed| each(vec![run(1, 90.0), run(2, 50.0)], json!({"config": {"seed": seed}}));
    let folder = Folder::reported(&(0..150).flat_map(seeded).collect_vec());
    assert_eq!(folder.summary().len(), 300);
    assert_eq!(folder.read("plots/ring-pauses-2.svg").matches(" collector thread").count(), 6);
    let page = folder.read("report.html");
    assert_mentions(&page, &["wall time: 24 more<", "distribution: 39 more, and 10 not drawn"]);
}

#[test]
fn a_machine_that_had_no_cores_to_give_is_named_as_the_limit() {
    let page = |gain| {
        let second = with(run(2, 90.0), json!({"sweep": {"plain_loop": gain}}));
        Folder::reported(&[run(1, 100.0), second]).read("report.html")
    };
    assert_mentions(&page(1.1), &["gained only 55% of the ideal"]);
    assert!(!page(1.9).contains("gained only"));
}

#[test]
fn a_command_that_works_only_in_the_folder_says_so() {
    let page = |fields| {
        let folder = Folder::of(&[oldest()]).planned(fields);
        folder.report();
        folder.read("report.html")
    };
    assert!(!page(json!({})).contains("in this folder"));
    let moved = page(json!({"command": "mutator-sim sweep my.toml"}));
    assert_mentions(&moved, &["in this folder", "sweep . --out", "sweep my.toml"]);
}

#[test]
fn a_report_that_cannot_be_written_is_a_clear_error() {
    let folder = Folder::of(&[oldest()]);
    fs::create_dir(folder.path().join("report.html")).unwrap();
    let refused = finish(command("report").arg(folder.path()), 2);
    assert_mentions(&refused.stderr, &["cannot write the report"]);
}
