//! The figures in `summary.csv`. Intervals and fits are from SciPy, and the rest by hand.

use serde_json::json;

use super::runs::{Folder, assert_figures, cells, each, failed, oldest, run, runs, with};
use crate::sim::assert_mentions;

fn column(folder: &Folder, name: &str) -> String {
    cells(&folder.summary(), name)
}

#[test]
fn means_speed_ups_and_efficiencies_have_intervals() {
    let slow = runs(1, &[102.0, 98.0, 110.0, 95.0, 105.0]);
    let folder = Folder::of(&[runs(2, &[61.0, 55.0, 58.0]), slow].concat());
    let table = folder.report().stdout;
    assert_mentions(
        &table,
        &["102.0 ±7%", "1.76x (1.59 to 1.95)", "1.90x", "means of 3 to 5 runs"],
    );

    let rows = folder.summary();
    assert_figures(&rows[0], &[("wall_ms", 102.0), ("wall_speedup", 1.0)]);
    assert_figures(&rows[0], &[("wall_ms_low", 94.706875), ("wall_ms_high", 109.293125)]);
    assert_eq!(rows[0]["wall_speedup_low"], "");
    assert_figures(&rows[1], &[("wall_speedup_low", 1.586659), ("pause_speedup_high", 1.949220)]);
    assert_figures(&rows[1], &[("wall_efficiency", 0.879310), ("wall_efficiency_low", 0.793329)]);
    assert_figures(&rows[1], &[("figure_speedup", 1.0), ("plain_loop_speedup", 1.9)]);
}

#[test]
fn efficiency_and_the_plain_loop_are_against_the_fewest_threads() {
    let rows = Folder::reported(&[run(2, 90.0), run(8, 30.0)]).summary();
    assert_figures(&rows[1], &[("wall_efficiency", 0.75), ("plain_loop_speedup", 7.3 / 1.9)]);
}

#[test]
fn amdahls_law_is_fitted_without_the_oversubscribed_points() {
    let times = [(1, 100.0), (2, 62.0), (4, 39.0), (8, 31.0), (16, 500.0)];
    let folder = Folder::of(&times.map(|(threads, time)| run(threads, time)));
    assert_mentions(&folder.report().stdout, &["Amdahl's law: 20% of wall time"]);
    assert_figures(&folder.summary()[0], &[("wall_serial_share", 0.204780)]);
    assert_eq!(column(&folder, "oversubscribed"), "false,false,false,false,true");

    let too_few = Folder::reported(&[run(1, 100.0), run(2, 62.0), run(16, 39.0)]);
    assert_eq!(column(&too_few, "wall_serial_share"), ",,");
}

#[test]
fn hyperthreads_are_told_apart_and_left_out_of_the_fit() {
    let runs = [(1, 100.0), (2, 60.0), (4, 40.0), (8, 39.0)].map(|(threads, ms)| run(threads, ms));
    let topology =
        json!({"sockets": 1, "numa_nodes": 1, "physical_cores": 4, "hardware_threads": 8});
    let folder = Folder::of(&each(runs.into(), json!({"machine": topology})));
    assert_mentions(
        &folder.report().stdout,
        &["  hyperthreads\n", "physical cores: 1 of 4 points"],
    );
    assert_eq!(column(&folder, "hyperthreaded"), "false,false,false,true");
    assert_figures(&folder.summary()[0], &[("wall_serial_share", 0.2)]);
    assert_mentions(
        &folder.read("plots/ring-speedup.svg"),
        &["half-filled marker: on hyperthreads"],
    );
    let marks = folder.csv("plots/paper/ring-wall-by-threads.csv");
    assert_eq!(cells(&marks, "marker"), "filled,filled,filled,half");
}

#[test]
fn a_speed_up_above_the_ideal_is_flagged_on_its_row_and_in_the_warnings() {
    let folder = Folder::of(&[run(1, 100.0), run(2, 31.0), run(4, 30.0)]);
    let text = folder.report().stdout;
    let flagged = Vec::from_iter(text.lines().filter(|line| line.contains("above the ideal")));
    assert_eq!(flagged.len(), 2, "{text}");
    assert_mentions(flagged[0], &["3.23x", "above the ideal in wall time and paused time"]);
    assert_mentions(flagged[1], &["gc-threads=2"]);
    assert_eq!(column(&folder, "above_ideal"), "false,true,false");
}

#[test]
fn pauses_utilisation_and_workers_are_means_over_the_runs() {
    let longest = with(run(2, 50.0), json!({"pauses": {"max_ms": 70.0, "p99_ms": 5.0}}));
    let rows = Folder::reported(&[run(2, 100.0), longest]).summary();
    assert_figures(&rows[0], &[("pause_p90_ms", 0.75), ("pause_p99_ms", 30.0146755)]);
    assert_figures(&rows[0], &[("pause_max_ms", 70.0), ("mmu_1ms", 0.0), ("mmu_10ms", 0.15)]);
    assert_figures(&rows[0], &[("worker_balance", 0.75), ("worker_idle_share", 0.25)]);
    assert_figures(&rows[0], &[("steals", 5.0)]);
}

#[test]
fn overhead_is_against_the_least_cost_outside_pauses_of_the_same_program() {
    let other_program = with(run(1, 20.0), json!({"params": {"count": 1}}));
    let two_heaps = with(run(1, 200.0), json!({"config": {"heaps": 2}}));
    let rows = Folder::reported(&[run(1, 100.0), run(2, 80.0), other_program, two_heaps]).summary();
    // The baselines are 80 - 40 and 110 - 60.
    assert_figures(&rows[0], &[("wall_overhead", 1.5), ("cpu_overhead", 1.6)]);
    assert_figures(&rows[1], &[("wall_overhead", 1.0), ("cpu_overhead", 1.2)]);
    assert_figures(&rows[2], &[("wall_overhead", 1.0)]);
    assert_figures(&rows[3], &[("wall_overhead", 1.0)]);
}

#[test]
fn overhead_leaves_out_pauses_that_may_have_cost_nothing() {
    let steps =
        json!({"count": 1, "total_ms": 20.0, "p50_ms": 20.0, "p99_ms": 20.0, "max_ms": 20.0});
    for kind in ["mark-step", "sweep-step", "finalizers"] {
        let changes = json!({
            "config": {"mutators": 2},
            "cpu_ms": 60.0,
            "pauses": {"idle_ms": 10.0, "by_kind": {kind: steps}},
        });
        let rows = Folder::reported(&[with(run(1, 100.0), changes)]).summary();
        // The baselines are 100 - (50 - 20 - 10), and 60 - (70 - 40).
        assert_figures(&rows[0], &[("wall_overhead", 0.25), ("cpu_overhead", 1.0)]);
    }
}

#[test]
fn what_an_old_record_lacks_is_left_empty() {
    let rows = Folder::reported(&[oldest()]).summary();
    assert_figures(&rows[0], &[("wall_ms", 160.209598)]);
    for column in ["cpu_overhead", "mmu_10ms", "pause_p90_ms", "worker_idle_share", "wall_ms_low"] {
        assert_eq!(rows[0][column], "", "{column}");
    }
}

#[test]
fn machines_are_kept_apart() {
    let other = each(vec![run(1, 300.0), run(2, 100.0)], json!({"machine": {"processor": "Slow"}}));
    let folder = Folder::reported(&[vec![run(1, 100.0), run(2, 50.0)], other].concat());
    assert_eq!(column(&folder, "machine"), "1,1,2,2");
    for (row, speedup) in folder.summary().iter().zip([1.0, 2.0, 1.0, 3.0]) {
        assert_figures(row, &[("wall_speedup", speedup)]);
    }
    assert_eq!(column(&folder, "wall_overhead"), "3.0,1.0,5.0,1.0");
    assert!(folder.plots().contains(&"ring-on-machine-2-speedup.svg".into()));
}

#[test]
fn multiples_of_the_minimum_heap_make_one_series_whatever_their_bytes() {
    let at = |threads, wall_ms, heap: u64| {
        with(run(threads, wall_ms), json!({"heap_multiple": 1.5, "config": {"heap": heap}}))
    };
    let folder = Folder::of(&[at(1, 100.0, 30 << 20), at(2, 50.0, 33 << 20)]);
    assert_mentions(&folder.report().stdout, &["heap=1.5x", "heap MiB", " 30.0 ", " 33.0 "]);
    assert_eq!(column(&folder, "wall_speedup"), "1.0,2.0");
}

#[test]
fn only_the_columns_that_are_there_are_explained() {
    for (runs, scaling) in [(vec![run(1, 9.0)], false), (vec![run(1, 9.0), run(2, 6.0)], true)] {
        let folder = Folder::of(&runs);
        for text in [folder.report().stdout, folder.read("report.html")] {
            assert_eq!(text.contains("plain loop"), scaling, "{text}");
            assert!(!text.contains("multiple"), "{text}");
        }
    }
}

#[test]
fn shares_and_sums_are_worked_out_from_the_record() {
    let phase = json!({"blocking_ms": 1.0, "background_ms": 2.0});
    let pauses = json!({"count": 3, "total_ms": 9.0, "p50_ms": 2.0, "p99_ms": 5.0, "max_ms": 5.0});
    let changes = json!({
        "volumes": {
            "allocated_bytes": 800, "survived_bytes": 400, "promoted_bytes": 100,
            "mean_used_bytes": 70, "retained_bytes": 60,
        },
        "heap": {"spaces": {"old": {"committed_bytes": 400, "used_bytes": 100}}},
        "phases": {"mark": phase, "sweep": phase, "compact": phase},
        "pauses": {"by_kind": {"finish-marking": pauses}},
    });
    let folder = Folder::reported(&[with(run(1, 100.0), changes)]);
    for (name, expected) in [
        ("mutator_ms", "50.0"),
        ("final_pause_ms", "2.0"),
        ("major_ms", "9.0"),
        ("mean_used_bytes", "70.0"),
        ("retained_bytes", "60.0"),
        ("survived_share", "0.5"),
        ("promoted_share", "0.125"),
        ("fragmentation_share", "0.75"),
    ] {
        assert_eq!(column(&folder, name), expected, "{name}");
    }
}

#[test]
fn failures_show_everywhere_and_are_in_no_mean() {
    let failure = |threads| failed(run(threads, 1.0), "no room");
    let folder = Folder::of(&[run(1, 100.0), failure(1), run(2, 50.0), failure(4)]);
    let table = folder.report().stdout;
    assert_mentions(
        &table,
        &["1 of 2 FAILED: out of memory: no room", "1 of 1 FAILED", "2 of 4 runs failed"],
    );
    assert_eq!(column(&folder, "wall_ms"), "100.0,50.0,");
    assert_eq!(column(&folder, "failure"), "out-of-memory,,out-of-memory");
    assert_mentions(
        &folder.read("report.html"),
        &["2 of 4 runs failed", "FAILED: out of memory: no"],
    );
    assert_mentions(&folder.read("plots/ring-speedup.svg"), &["2 of 4 runs failed"]);
}

#[test]
fn every_column_has_its_method_in_the_manual() {
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/metrics.md");
    let (manual, record) = (std::fs::read_to_string(manual).unwrap(), oldest());
    for column in Folder::reported(&[oldest()]).summary()[0].keys() {
        let setting = record["config"].get(column.replace('_', "-")).is_some();
        if !setting && !column.starts_with("param_") {
            let name = column.trim_end_matches("_low").trim_end_matches("_high");
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }
}
