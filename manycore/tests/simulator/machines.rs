//! Machine files.

use std::fs;

use serde_json::Value;

use crate::sim::{assert_mentions, command, finish};

/// A sample of the first format, which is never edited.
const FORMAT_1: &str = include_str!("format-1.toml");

fn run_on(file: impl AsRef<[u8]>, status: i32) -> (Value, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my machine.toml");
    fs::write(&path, file).unwrap();
    let finished = finish(command("run graph nodes=20000 --json --machine").arg(path), status);
    (if status == 0 { finished.json() } else { Value::Null }, finished.stderr)
}

#[test]
fn the_first_format_opens_as_people_save_it() {
    let (clean, _) = run_on(FORMAT_1, 0);
    assert_eq!(
        (&clean["machine"]["cores"], &clean["machine"]["processor"]),
        (&4.into(), &"simulated sample".into())
    );
    let utf_16 =
        Vec::from_iter(format!("\u{feff}{FORMAT_1}").encode_utf16().flat_map(u16::to_le_bytes));
    let windows = format!("\u{feff}{}", FORMAT_1.replace('\n', "\r\n")).into_bytes();
    for saved in [utf_16, windows, FORMAT_1.replace(".0\n", "\n").into_bytes()] {
        assert_eq!(run_on(saved, 0).0["wall_ms"], clean["wall_ms"]);
    }
}

#[test]
fn a_machine_may_have_256_cores() {
    let (record, _) = run_on(FORMAT_1.replace("cores_per_group = 4", "cores_per_group = 256"), 0);
    assert_eq!(record["workers"].as_array().unwrap().len(), 256);
}

#[test]
fn a_malformed_file_gets_an_error_that_names_the_cause() {
    for (from, to, cause) in [
        ("format = 1", "format = 2", "format 2; this build reads 1"),
        ("format = 1", "", "lacks `format = 1`"),
        ("sockets = 1", "sokets = 1", "unknown field `sokets`"),
        ("sockets = 1", "sockets = 0", "`cores.sockets` is 0"),
        ("sockets = 1", "sockets = \"two\"", "line 5"),
        ("sockets = 1", "sockets =", "line 5"),
        ("groups_per_socket = 1", "groups_per_socket = 65", "at most 256"),
        ("wake_us = 13.7", "wake_us = nan", "`system.wake_us` is NaN"),
        ("wake_us = 13.7", "", "missing field `wake_us`"),
    ] {
        let (_, error) = run_on(FORMAT_1.replacen(from, to, 1), 2);
        assert_mentions(&error, &["my machine.toml", cause]);
    }
}

#[test]
fn an_unknown_machine_gets_the_list() {
    let error = finish(&mut command("run graph --machine flat64"), 2).stderr;
    assert_mentions(&error, &["flat-64, xeon-2x32, epyc-2x48", "machine file"]);
}

#[test]
fn a_sweep_does_not_resume_on_a_machine_that_has_been_edited() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |file: &str, status| {
        fs::write(folder.path().join("m.toml"), file).unwrap();
        let mut sweep =
            command("sweep graph nodes=1000 --gc-threads 1 --machine m.toml --out runs");
        finish(sweep.current_dir(&folder), status).stderr
    };
    sweep(FORMAT_1, 0);
    let refusal = sweep(&FORMAT_1.replace("wake_us = 13.7", "wake_us = 5"), 2);
    assert_mentions(&refusal, &["has changed"]);
}

#[test]
fn calibrating_spares_a_file_that_only_has_a_machines_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flat-64");
    fs::write(&path, "my notes").unwrap();
    let refusal = finish(command("calibrate --out flat-64").current_dir(&folder), 2).stderr;
    assert_mentions(&refusal, &["holds something else"]);
    assert_eq!(fs::read_to_string(path).unwrap(), "my notes");
}
