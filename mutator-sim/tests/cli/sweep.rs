//! Experiments.

use std::fs;

use itertools::Itertools;

use crate::folder::{lines, slots, summary_column, sweep, swept};
use crate::sim::{assert_mentions, finish, number};

#[test]
fn every_combination_runs_once_before_any_runs_again() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "binary-trees depth=4,6 --set sweeping=lazy,eager --gc-threads 2,1 --repeat 2";
    finish(&mut sweep(folder.path(), arguments), 0);

    let runs = lines(&folder.path().join("runs.jsonl"));
    let points = runs.iter().map(|run| (&run["params"], &run["config"])).collect_vec();
    assert_eq!(points.len(), 16);
    assert!(points[..8].iter().all_unique());
    assert!(points[8..].iter().all_unique());

    let column = |name| summary_column(folder.path(), name).join(" ");
    assert_eq!(column("param_depth"), "4 4 4 4 6 6 6 6");
    assert_eq!(column("sweeping"), "lazy lazy eager eager lazy lazy eager eager");
    assert_eq!(column("gc_threads"), "1 2 1 2 1 2 1 2");
    assert_eq!(column("runs"), "2 2 2 2 2 2 2 2");
}

#[test]
fn each_round_has_its_own_order_which_the_seed_decides_and_compared_runs_are_neighbours() {
    let rounds = |seed: u64| {
        let folder = tempfile::tempdir().unwrap();
        let arguments =
            "binary-trees depth=4 --heap 1M,2M,3M --gc-threads 1,2 --repeat 4 --warmup 0";
        finish(sweep(folder.path(), arguments).arg(format!("--order-seed={seed}")), 0);
        let points = slots(&folder.path().join("runs.jsonl")).into_iter().map(|(point, _)| point);
        points.collect_vec().chunks(6).map(<[_]>::to_vec).collect_vec()
    };
    let first = rounds(0);
    assert!(first.iter().all_unique(), "{first:?}");
    // Each heap has two points, one for each thread count.
    assert!(first.concat().chunks(2).all(|pair| pair[0] / 2 == pair[1] / 2), "{first:?}");
    assert_eq!(rounds(0), first);
    assert_ne!(rounds(1), first);
}

#[test]
fn a_time_limit_ends_a_sweep_after_a_whole_round_and_the_same_command_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "binary-trees depth=4,5 --gc-threads 1 --repeat 9 --time-limit 1ms";
    for runs in [2, 4] {
        let printed = finish(&mut sweep(folder.path(), arguments), 0).stdout;
        assert_mentions(&printed, &[&format!("Only {runs} of 18 runs")]);
    }
}

#[test]
fn a_sweep_that_gives_up_runs_a_failing_combination_once() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "graph nodes=100000 --heap 1M,64M --gc-threads 1 --give-up";
    for _ in 0..2 {
        assert!(!finish(&mut sweep(folder.path(), arguments), 3).stdout.contains("Only "));
        assert_eq!(summary_column(folder.path(), "runs"), ["1", "3"]);
    }
}

#[test]
fn speed_ups_come_from_the_ratios_of_each_round() {
    let sweep = swept("graph nodes=20000 --gc-threads 1,3 --repeat 2");
    let runs = sweep["runs"].as_array().unwrap();
    let mean = |threads: u64, field: &str| {
        let runs = runs.iter().filter(|run| run["config"]["gc-threads"] == threads);
        runs.map(|run| number(run.pointer(field).unwrap())).sum::<f64>() / 2.0
    };
    let product = |threads: u64, field: &str| {
        let runs = runs.iter().filter(|run| run["config"]["gc-threads"] == threads);
        runs.map(|run| number(run.pointer(field).unwrap())).product::<f64>()
    };
    let row = &sweep["summary"][1];
    for (field, time, speedup) in [
        ("/wall_ms", "wall_ms", "wall_speedup"),
        ("/pauses/total_ms", "pause_total_ms", "pause_speedup"),
        ("/result/full_gc_ms", "figure_ms", "figure_speedup"),
    ] {
        assert!((number(&row[time]) - mean(3, field)).abs() < 1e-9, "{time}: {sweep}");
        let expected = (product(1, field) / product(3, field)).sqrt();
        assert!((number(&row[speedup]) - expected).abs() < 1e-9, "{sweep}");
    }
    assert_eq!(sweep["summary"][0]["plain_loop_speedup"], 1.0);
    assert!(number(&row["plain_loop_speedup"]) > 0.0);
}

#[test]
fn the_table_labels_oversubscribed_rows() {
    let too_many = std::thread::available_parallelism().unwrap().get() + 1;
    let folder = tempfile::tempdir().unwrap();
    let arguments = format!("graph nodes=100 --gc-threads 1,{too_many} --repeat 1");
    let table = finish(&mut sweep(folder.path(), &arguments), 0).stdout;
    assert_mentions(
        &table,
        &["nodes=100", "wall ms", "Speed-ups", "full collection", "plain loop"],
    );
    let labelled = table.lines().filter(|line| line.ends_with("oversubscribed"));
    let threads = labelled.map(|line| line.split_whitespace().next().unwrap()).collect_vec();
    // Among the means, and among the speed-ups.
    assert_eq!(threads, vec![too_many.to_string(); 2]);
}

#[test]
fn threads_default_to_one_up_to_the_cores() {
    let sweep = swept("binary-trees depth=4 --repeat 1");
    let rows = sweep["summary"].as_array().unwrap();
    let threads = rows.iter().map(|row| number(&row["config"]["gc-threads"])).collect_vec();
    assert_eq!(threads[..2], [1.0, 2.0]);
    assert_eq!(threads.last(), Some(&number(&sweep["machine"]["cores"]).max(2.0)));
}

#[test]
fn without_a_workload_the_built_in_ones_run_with_the_given_options() {
    let sweep = swept("--gc-threads 2 --nursery 4M --repeat 1");
    let runs = sweep["runs"].as_array().unwrap();
    let workloads = runs.iter().map(|run| run["workload"].as_str().unwrap()).collect_vec();
    assert_eq!(workloads, ["binary-trees", "gcbench", "splay", "graph", "survival"]);
    assert!(runs.iter().all(|run| run["config"]["nursery"] == 4 << 20));
}

#[test]
fn a_failed_run_is_shown_and_sets_the_status_while_the_rest_go_on() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "graph nodes=500000 --heap 8M,64M --gc-threads 1 --repeat 1";
    let finished = finish(&mut sweep(folder.path(), arguments), 3);
    assert_mentions(&finished.stdout, &["1 of 1 FAILED: out of memory", "heap=64M"]);
    assert_mentions(&finished.stderr, &["1 of 2 runs failed"]);
    assert_eq!(summary_column(folder.path(), "failed"), ["1", "0"]);
    assert_eq!(summary_column(folder.path(), "wall_ms")[0], "");
    assert_eq!(lines(&folder.path().join("runs.jsonl")).len(), 1);
}

#[test]
fn a_bad_experiment_is_refused_before_anything_runs() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("results");
    let thousand = (1..=1000).join(",");
    for (arguments, cause) in [
        ("binary-trees depth=4,99", "`99`"),
        ("binary-trees depth=4,", "depth"),
        ("binary-trees depth=4 --set sweeping=lazy,never", "`never`"),
        ("binary-trees depth=4 --gc-threads 1,0", "gc-threads"),
        ("binary-trees depth=4 --nursery 1M,0", "nursery"),
        ("snapshot file=missing.heapsnapshot", "check the path"),
        ("binary-trees depth=4 --heap 2x,1e9x", "`1e9x`"),
        ("binary-trees,ring nodes=4", "`nodes`"),
        ("binary-trees depth=4 --pin 1023", "core 1023"),
        ("missing.toml", "cannot read missing.toml"),
        ("snapshot file=/dev/null --heap 1K", "/dev/null"),
        ("binary-trees depth=4 --heap 1,024M", "heap=1 is less than one 256 KiB page"),
        ("binary-trees depth=4 --repeat 0", "--repeat"),
        ("--preset default,best", "`best`"),
        (&format!("ring window={thousand} count={thousand} --seed {thousand}"), "1000000 runs"),
    ] {
        assert_mentions(&finish(&mut sweep(&folder, arguments), 2).stderr, &[cause]);
        assert!(!folder.exists(), "{arguments}");
    }
}

#[test]
fn the_trace_of_each_recorded_run_is_passed_on() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "survival rounds=3 --nursery 1M --gc-threads 1,2 --repeat 1 --trace-gc";
    let trace = finish(&mut sweep(folder.path(), arguments), 0).stderr;
    assert_eq!(trace.matches("] scavenge").count(), 6, "{trace}");
}

#[test]
fn a_parameter_applies_to_each_workload_that_has_it_and_a_value_counts_once() {
    let sweep = swept("ring,binary-trees count=9 depth=4,5,4 --gc-threads 1 --repeat 1");
    let params = sweep["runs"].as_array().unwrap().iter().map(|run| &run["params"]).join(" ");
    assert_eq!(
        params,
        r#"{"window":200000,"count":9} {"depth":4,"api":"typed"} {"depth":5,"api":"typed"}"#
    );
}

#[test]
fn a_run_that_outlasts_the_timeout_is_recorded_as_such() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "ring window=9 count=1000000000000 --gc-threads 1 --repeat 2 --timeout 50ms";
    assert_mentions(&finish(&mut sweep(folder.path(), arguments), 1).stdout, &["timed out"]);
    let failures = lines(&folder.path().join("failures.jsonl"));
    assert_eq!(failures.iter().map(|run| &run["failure"]["kind"]).collect_vec(), ["timeout"; 2]);
}

#[test]
#[cfg(target_os = "linux")]
fn pinned_runs_have_only_those_cores() {
    let allowed = rustix::thread::sched_getaffinity(None).unwrap();
    let core = (0..).find(|&core| allowed.is_set(core)).unwrap();
    let sweep = swept(&format!("binary-trees depth=4 --pin {core} --repeat 1"));
    let runs = sweep["runs"].as_array().unwrap();
    assert_eq!(runs.iter().map(|run| &run["machine"]["cores"]).collect_vec(), [1, 1]);
    assert_eq!(runs.iter().map(|run| &run["oversubscribed"]).collect_vec(), [false, true]);
    assert!(number(&runs[0]["machine"]["load"]) >= 0.0);
}

#[test]
fn a_record_larger_than_a_pipe_holds_is_read_whole() {
    let sweep = swept("binary-trees depth=4 --gc-threads 700 --repeat 1");
    assert!(sweep["runs"][0].to_string().len() > 1 << 16);
}

#[test]
fn the_stored_command_repeats_the_experiment_in_a_new_folder() {
    let folder = tempfile::tempdir().unwrap();
    let mut sweep = sweep(folder.path(), "binary-trees depth=4,5 --gc-threads 1 --repeat 1");
    finish(sweep.args(["--heap", "8 MiB"]), 0);
    assert_mentions(
        &fs::read_to_string(folder.path().join("experiment.json")).unwrap(),
        &[r#""mutator-sim sweep binary-trees depth=4,5 --gc-threads 1 --repeat 1 --heap '8 MiB'""#],
    );
}
