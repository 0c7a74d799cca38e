//! The page as Chromium lays it out.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

use super::paper::field;
use super::runs::{Folder, HOSTILE, hostile};

/// What `inspect.html` finds in the folder's page and plots.
fn inspect(folder: &Folder) -> Value {
    let inspector = folder.path().join("inspect.html");
    let plots = format!("<script>const plots = {};</script>", json!(folder.plots()));
    fs::write(&inspector, plots + include_str!("inspect.html")).unwrap();

    let profile = tempfile::tempdir().unwrap();
    // Chromium's sandbox refuses to start for root.
    let root = fs::metadata(profile.path()).unwrap().uid() == 0;
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(["--allow-file-access-from-files", "--dump-dom"])
        .args(root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(format!("file://{}", inspector.display()))
        .output()
        .expect("chromium is on the PATH");
    let dom = String::from_utf8_lossy(&output.stdout);
    let findings = dom.split_once("<xmp>").and_then(|(_, rest)| rest.split_once("</xmp>"));
    serde_json::from_str(findings.unwrap_or_else(|| panic!("{output:?}")).0).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_shows_every_plot_whole_and_hostile_names_as_text() {
    let folder = Folder::reported(&hostile());
    let found = inspect(&folder);
    assert_eq!(found["malformed"], json!([]));
    for width in ["wide", "narrow"] {
        let expected = json!({
            "title": "Caroni: ring",
            "plots": folder.plots().len(),
            "active": [],
            "clipped": [],
            "overlapping": [],
            "scrollsSideways": false,
            "failure": format!("1 of 3 FAILED: out of memory: {HOSTILE}"),
        });
        assert_eq!(found[width], expected, "{width}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_shows_fourteen_programs_with_long_names_without_overlap() {
    let folder = Folder::of(&field(14, "with-a-long-name-that-goes-on-and-on"));
    folder.report_with("--baseline program=0-with-a-long-name-that-goes-on-and-on");
    let found = inspect(&folder);
    for finding in ["clipped", "overlapping"] {
        assert_eq!(found["wide"][finding], json!([]), "{finding}");
    }
    assert_eq!(found["narrow"]["scrollsSideways"], false);
}
