//! A crate with one workload has the whole laboratory.

use std::process::Command;

#[test]
fn every_command_takes_the_workload() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("my.toml"), "workload = 'history'\nkept = [100, 200]").unwrap();
    for (arguments, expected) in [
        ("list", "Keeps the latest edits"),
        ("--help", "Usage: own-workload"),
        ("completions bash", "history binary-trees"),
        ("run history kept=10 edits=1000 --verify --iterations 2 --mutators 2", "9945"),
        ("run binary-trees depth=4 --json", r#""name":"own-workload""#),
        ("minheap history kept=10 edits=1000", "history completes with"),
        ("shape history kept=10 edits=1000 --json", r#""objects":11"#),
        ("sweep my.toml edits=1000 --heap 2x --repeat 1 --baseline kept=100 --out out", "history"),
        ("sweep out --out again", "again/report.html"),
        ("compare out again", "Points in both"),
    ] {
        let mut program = Command::new(env!("CARGO_BIN_EXE_own-workload"));
        let output = program.args(arguments.split(' ')).current_dir(&home).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert!(output.status.success() && out.contains(expected), "{arguments}\n{out}{errors}");
    }
}

#[test]
fn it_takes_under_sixty_lines() {
    assert!(include_str!("../src/main.rs").lines().count() < 60);
}
