//! The soak command.

use std::fs;
use std::process::Command;

use itertools::Itertools;

use crate::sim::{assert_mentions, command, finish, succeed};

/// No run ends within this, so each is reported as hung.
const ALL_HANG: &str = "soak --timeout 1ns";

fn command_lines(stdout: &str) -> Vec<&str> {
    let pairs = stdout.lines().tuple_windows();
    pairs.filter(|(line, _)| line.starts_with("failed: ")).map(|(_, line)| line).sorted().collect()
}

#[test]
fn a_short_soak_passes_and_sums_up_its_runs() {
    let stdout = succeed("soak --runs 12 --jobs 2 --seed 1").stdout;
    assert_mentions(&stdout, &[" 12: ", " 0 failed", "s wall", "s CPU", "minor", "major"]);
    for nothing in [" 0 passed", " 0.0 s CPU", " 0 minor", " 0 major"] {
        assert!(!stdout.contains(nothing), "{stdout}");
    }
}

#[test]
fn only_the_first_run_starts_once_the_time_is_up() {
    assert_mentions(&succeed("soak --for 1ns --jobs 3").stdout, &[" 1: ", " 0 failed"]);
}

#[test]
fn a_hang_gives_status_1_and_a_line_that_a_shell_can_run() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("it's a $name");
    fs::hard_link(crate::sim::BINARY, &program).unwrap();
    let soak = finish(Command::new(program).args(ALL_HANG.split(' ')).arg("--runs=1"), 1);
    assert_mentions(&soak.stdout, &["failed: the run timed out", " 1 failed"]);
    assert_mentions(&soak.stderr, &["1 of 1 runs failed"]);

    let line = command_lines(&soak.stdout)[0];
    let record = finish(Command::new("sh").arg("-c").arg(format!("{line} --json")), 0).json();
    assert_mentions(line, &[&format!("--seed={}", record["config"]["seed"])]);
}

#[test]
fn the_seed_alone_chooses_the_runs() {
    let stdout = |flags| finish(&mut command(&format!("{ALL_HANG} --runs 6 {flags}")), 1).stdout;
    let first = stdout("--seed 7");
    assert_eq!(command_lines(&first).len(), 6);
    assert_eq!(command_lines(&first), command_lines(&stdout("--seed 7 --jobs 3")));
    assert_ne!(command_lines(&first), command_lines(&stdout("--seed 8")));
}

#[test]
fn bad_usage_names_the_flag() {
    for (flags, flag) in [
        ("", "--for"),
        ("--for 30", "--for"),
        ("--runs 0", "--runs"),
        ("--runs 1 --jobs 0", "--jobs"),
        ("--runs 1 --seed -1", "--seed"),
        ("--runs 1 --timeout 0s", "--timeout"),
    ] {
        assert_mentions(&finish(&mut command(&format!("soak {flags}")), 2).stderr, &[flag]);
    }
}
