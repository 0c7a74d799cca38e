//! Folders that were written earlier.

use std::fs;

use itertools::Itertools;
use serde_json::json;
use tempfile::TempDir;

use crate::folder::{report, summary_column};
use crate::sim::{assert_mentions, command, finish};

/// A cluster's experiment, half merged, as the first release wrote it. It is never regenerated.
const FORMAT_1: [(&str, &str); 5] = [
    ("experiment.json", include_str!("folder-1/experiment.json")),
    ("runs.jsonl", include_str!("folder-1/runs.jsonl")),
    ("failures.jsonl", include_str!("folder-1/failures.jsonl")),
    ("tasks/plan.json", include_str!("folder-1/tasks/plan.json")),
    ("tasks/0.jsonl", include_str!("folder-1/tasks/0.jsonl")),
];

/// Only the files for which `edit` gives a text.
fn sample(edit: impl Fn(&str, &str) -> Option<String>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("tasks")).unwrap();
    for (name, text) in FORMAT_1.iter().filter_map(|(name, text)| Some((name, edit(name, text)?))) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn sample_with(file: &str, edit: impl Fn(&str) -> String) -> TempDir {
    sample(|name, text| Some(if name == file { edit(text) } else { text.into() }))
}

#[test]
fn a_folder_of_format_1_still_loads_with_each_run_once() {
    let folder = sample(|_, text| Some(text.into()));
    for _ in 0..2 {
        report(folder.path());
        assert_eq!(summary_column(folder.path(), "runs"), ["2", "2"]);
        assert_eq!(summary_column(folder.path(), "failed"), ["2", "0"]);
    }
    // It gets as far as to find that it is another build.
    let task = finish(command("slurm-task").arg(folder.path()).arg("0"), 2);
    assert_mentions(&task.stderr, &["this program has changed"]);
}

#[test]
fn a_newer_format_of_any_file_is_refused() {
    for (file, _) in FORMAT_1 {
        let folder = sample_with(file, |_| "{\"format\":2}\n".into());
        let (reader, task) =
            if file.contains("plan") { ("slurm-task", Some("0")) } else { ("report", None) };
        let refusal = finish(command(reader).arg(folder.path()).args(task), 2).stderr;
        assert_mentions(&refusal, &[file, "format 2", "newer Caroni"]);
    }
}

#[test]
fn damage_before_the_last_line_is_refused_with_its_place() {
    let folder = sample_with("runs.jsonl", |text| format!("{text}{}\n{text}", &text[..50]));
    let refusal = finish(command("report").arg(folder.path()), 2).stderr;
    assert_mentions(&refusal, &["runs.jsonl, line 2", "delete the line"]);
}

#[test]
fn no_record_is_lost_however_records_are_joined() {
    let record: serde_json::Value = serde_json::from_str(include_str!("format-1.json")).unwrap();
    for text in [
        format!("{record}\r{record}\r"),
        format!("{record}{record}"),
        format!("{record:#}\n{record:#}"),
        format!("\u{feff}{record}\n").repeat(2),
        format!("{record}\r{record}\r{{\"format\":1,\"work"),
    ] {
        let folder = sample(|name, _| (name == "runs.jsonl").then(|| text.clone()));
        report(folder.path());
        assert_eq!(summary_column(folder.path(), "runs"), ["2"]);
    }
}

#[test]
fn records_that_another_tool_has_rewritten_are_refused_with_the_cause() {
    let (_, line) = FORMAT_1[1];
    for (bytes, cause) in [
        (format!("[{line}]").into_bytes(), "line 1: it is a JSON array"),
        (line.replace(r#""format":1"#, r#""format":1.0"#).into_bytes(), "its `format` is 1.0"),
        (line.trim().encode_utf16().flat_map(u16::to_le_bytes).collect(), "it is UTF-16"),
    ] {
        let folder = sample(|_, _| None);
        fs::write(folder.path().join("runs.jsonl"), bytes).unwrap();
        assert_mentions(&finish(command("report").arg(folder.path()), 2).stderr, &[cause]);
    }
}

#[test]
fn records_that_were_gathered_by_hand_load_without_a_manifest() {
    let record: serde_json::Value = serde_json::from_str(include_str!("format-1.json")).unwrap();
    let lines = [1, 2, 1].map(|threads| {
        let mut record = record.clone();
        record["config"]["gc-threads"] = json!(threads);
        record
    });
    let text = format!("\u{feff}{}\r\n\r\n", lines.iter().join("\r\n"));
    let folder = sample(|name, _| (name == "runs.jsonl").then(|| text.clone()));
    report(folder.path());
    assert_eq!(summary_column(folder.path(), "runs"), ["2", "1"]);
    let page = fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert_mentions(&page, &["sweep ring window=4000", "gc-threads=1,2", "--repeat=2"]);
}
