//! A results folder repeats itself.

use std::fs;
use std::process::Command;

use crate::experiment_file::SNAPSHOT;
use crate::folder::{Home, summary_column};
use crate::sim::{BINARY, assert_mentions, finish};

const EXPERIMENT: &str =
    "workload = 'snapshot'\nfile = 'app.json'\ngc-threads = 1\nrepeat = 1\nwarmup = 0";

/// A folder in `copy`, made in another place from a file, an input and a program.
fn copied() -> (Home, Home) {
    let (first, second) = (Home::new(), Home::new());
    first.write("lab/my.toml", EXPERIMENT).write("lab/app.json", SNAPSHOT);
    first
        .script("build", r#"exec "$SIM" "$@""#)
        .exits(0, "sweep lab/my.toml --program mine=build --out out");
    fs::rename(first.path("out"), second.path("copy")).unwrap();
    (first, second)
}

#[test]
fn a_copy_holds_its_experiment_and_its_command_repeats_it() {
    let (_first, second) = copied();
    assert_eq!(second.read("copy/experiment.toml"), EXPERIMENT);
    let command = "mutator-sim sweep . --out again";
    assert_mentions(&second.read("copy/report.html"), &[command]);
    let line = command.replace("mutator-sim", BINARY);
    finish(Command::new("sh").args(["-c", &line]).current_dir(second.path("copy")), 0);

    let [before, after] =
        ["copy", "copy/again"].map(|it| second.lines(&format!("{it}/runs.jsonl")));
    for field in ["program", "named", "config"] {
        assert_eq!(before[0][field], after[0][field]);
    }
    assert_ne!(before[0]["sweep"]["id"], after[0]["sweep"]["id"]);
    assert_eq!(second.read("copy/again/experiment.toml"), EXPERIMENT);
}

#[test]
fn inputs_and_programs_are_found_by_their_contents_wherever_they_have_gone() {
    let (first, second) = copied();
    fs::rename(first.path("build"), second.path("moved")).unwrap();
    drop(first);
    let refusal = |flags: &str| second.exits(2, &format!("sweep copy --repeat 2 {flags}")).stderr;
    assert_mentions(&refusal(""), &["lab/app.json is missing"]);
    second.write("copy/app.json", "another");
    assert_mentions(&refusal(""), &["lab/app.json has changed"]);
    second.write("renamed", SNAPSHOT);
    assert_mentions(&refusal("file=renamed"), &["program `mine`", "--program NAME=PATH"]);

    second.exits(0, "sweep copy --repeat 2 file=renamed --program mine=moved");
    assert_eq!(summary_column(&second.path("copy"), "runs"), ["2"]);
}

#[test]
fn another_build_may_repeat_a_folder_but_not_add_to_it() {
    let (_first, second) = copied();
    second.script("other", r#""$SIM" "$@""#);
    let refusal = second.exits(2, "sweep copy --repeat 2 --program mine=other").stderr;
    assert_mentions(&refusal, &["another build of `mine`"]);
    assert_mentions(
        &second.exits(0, "sweep copy --program mine=other --out new").stderr,
        &["not the build"],
    );
}

#[test]
fn what_would_make_it_another_experiment_is_refused() {
    let (_first, second) = copied();
    for (flags, cause) in
        [("--heap 9M", "heap"), ("copies=2", "copies"), ("--program new=x", "`new`")]
    {
        assert_mentions(
            &second.exits(2, &format!("sweep copy {flags} --out new")).stderr,
            &[cause],
        );
    }
    assert_mentions(&second.exits(2, "sweep copy/plots").stderr, &["no experiment.json"]);
}

#[test]
fn a_folder_of_the_first_release_repeats_and_keeps_its_multiples() {
    let home = Home::new();
    let sample = include_str!("../release_0_1/samples/kept/claim/marking-1/experiment.json");
    home.write("old/experiment.json", sample).exits(3, "sweep old --repeat 1 --out new");
    assert!(home.lines("new/runs.jsonl")[0]["heap_multiple"].is_number());
}

#[test]
fn a_program_in_the_folder_counts_only_with_the_right_checksum() {
    let (first, second) = copied();
    fs::rename(first.path("build"), second.path("moved")).unwrap();
    second.script("copy/build", r#""$SIM" "$@""#);
    assert_mentions(&second.exits(2, "sweep copy --out new").stderr, &["program `mine`"]);
    fs::rename(second.path("moved"), second.path("copy/mine")).unwrap();
    second.exits(0, "sweep copy --out new");
}

#[test]
fn a_folder_keeps_what_its_file_asked_of_the_cluster() {
    let home = Home::new();
    home.write(
        "my.toml",
        "workload = 'ring'\ncount = 1\ngc-threads = 1\n[slurm]\npartition = 'big'\ntime = '2h'",
    );
    home.exits(0, "sweep my.toml --repeat 1 --out out");
    let script =
        home.exits(0, "sweep out --repeat 2 --slurm --dry-run --array-limit 1 --time 1h").stdout;
    assert_mentions(&script, &["--partition=big", "--time=60"]);
}
