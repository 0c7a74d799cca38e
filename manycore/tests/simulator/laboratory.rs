//! The laboratory's commands, records and reports on a simulated machine.

use std::fs;

use crate::sim::{assert_mentions, command, finish, number, run};

const CASE: &str = "splay keys=500 runs=10 --mutators 3 --gc-threads 8 --nursery 1M";

#[test]
fn a_run_repeats_exactly_and_another_seed_gives_another() {
    let record = run(&format!("{CASE} --profile"));
    assert_eq!(record["machine"]["simulated"], true);
    assert_eq!(record, run(&format!("{CASE} --profile")));
    assert_ne!(record["wall_ms"], run(&format!("{CASE} --seed 1"))["wall_ms"]);
}

#[test]
fn separate_heaps_share_only_the_machine() {
    let time = |heaps| {
        number(
            &run(&format!("graph nodes=20000 --gc-threads 1 --heaps {heaps}"))["result"]["full_gc_ms"],
        )
    };
    assert!((0.95..1.1).contains(&(time(8) / time(1))));
}

#[test]
fn a_sweep_is_marked_as_simulated_wherever_it_shows_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let mut sweep = command("sweep graph nodes=100000 --gc-threads 1,4,16 --profile --out");
    assert_mentions(&finish(sweep.arg(folder.path()), 0).stdout, &["imulated"]);
    let files =
        walkdir::WalkDir::new(folder.path()).into_iter().map(|entry| entry.unwrap().into_path());
    let shown = Vec::from_iter(files.filter(|path| {
        path.extension()
            .is_some_and(|it| ["html", "svg", "csv", "tex"].iter().any(|&known| it == known))
    }));
    assert!(shown.len() >= 3, "{shown:?}");
    for path in shown {
        assert!(fs::read_to_string(&path).unwrap().contains("imulated"), "{path:?}");
    }
}

#[test]
fn ratios_and_changes_are_marked_as_simulated_and_ask_for_no_more_runs() {
    let home = tempfile::tempdir().unwrap();
    let said = |line: &str| finish(command(line).current_dir(&home), 0).stdout;
    let sweep =
        "sweep graph nodes=100000 --set worklist=segmented,shared --baseline worklist=segmented";
    for (folder, more) in [("a", "4"), ("again", "4 --repeat 3"), ("b", "8")] {
        let report = said(&format!("{sweep} --out {folder} --gc-threads {more}"));
        assert_mentions(&report, &["repeats exactly"]);
        assert!(!report.contains("raise --repeat") && !report.contains("noise"), "{report}");
    }
    let table = fs::read_to_string(home.path().join("a/tables/overview-time-ratios.tex")).unwrap();
    assert!(table.lines().any(|it| !it.starts_with('%') && it.contains("simulated")), "{table}");

    let changes = said("compare a b");
    assert_mentions(&changes, &["Simulated: ", "wall_ms", "better"]);
    assert!(!changes.contains("--repeat") && !changes.contains("drift"), "{changes}");
    assert_mentions(&said("compare a b --json"), &[r#""simulated":[true,true]"#]);
    assert_mentions(&said("compare a again"), &["Points in both: 2. Figures beyond noise: 0 of"]);
}

#[test]
fn validation_sets_a_simulated_speed_up_beside_a_measured_one() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return;
    }
    let mut validate =
        command("validate --machine flat-64 --threads 2 --repeat 1 --json --only shape=list");
    let output = validate.output().unwrap();
    if String::from_utf8_lossy(&output.stderr).contains("only 1 physical cores") {
        return;
    }
    let case = &serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["cases"][0];
    let [simulated, measured] =
        ["simulated_speedup", "measured_speedup"].map(|it| number(&case[it]));
    assert!((0.9..1.1).contains(&simulated) && measured > 0.0, "{case}");
    assert!((number(&case["error"]) - (simulated / measured - 1.0)).abs() < 1e-9);
}

#[test]
fn under_a_twentieth_of_the_pauses_is_left_over_in_every_plan() {
    for plan in ["generational", "semispace", "immix", "sticky-immix"] {
        let record = run(&format!(
            "splay keys=500 runs=30 --mutators 3 --gc-threads 8 --heap 48M --set plan={plan} --profile"
        ));
        let pauses = &record["profile"]["pauses"];
        assert!(
            number(&pauses["other_ms"]) < number(&pauses["total_ms"]) / 20.0,
            "{plan}: {pauses}"
        );
    }
}

#[test]
fn the_notes_simulated_experiments_are_valid_and_no_other_is_run() {
    // The tenth needs node to make its heaps.
    let notes = ["01-parallel-scavenging", "02-copy-buffers", "03-worklists", "13-schedulers"];
    let papers = concat!(env!("CARGO_MANIFEST_DIR"), "/../papers");
    let checked = finish(command("papers --check").args(notes).current_dir(papers), 0).stdout;
    assert_eq!(checked.lines().count(), notes.len());
    assert!(checked.lines().all(|line| line.contains("simulated.toml")), "{checked}");
}
