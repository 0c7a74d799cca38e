//! Runs the `snapshot` workload through the binary.

use std::path::Path;
use std::process::Command;

use crate::sim;

/// What a run reports.
#[derive(Debug, PartialEq)]
pub struct Census {
    pub nodes: u64,
    pub live_nodes: u64,
    pub checksum: u64,
}

/// `arguments` are separated by spaces.
pub fn command(file: &Path, arguments: &str) -> Command {
    let mut command = sim::command("run snapshot");
    command.arg(format!("file={}", file.display()));
    command.args(arguments.split_whitespace()).arg("--json");
    command
}

#[track_caller]
pub fn census(file: &Path, arguments: &str) -> Census {
    let record = sim::finish(&mut command(file, arguments), 0).json();
    let [nodes, live_nodes, checksum] =
        ["nodes", "live_nodes", "checksum"].map(|name| record["result"][name].as_u64().unwrap());
    Census { nodes, live_nodes, checksum }
}

/// The message of a run that must fail with this status.
#[track_caller]
pub fn failure(file: &Path, arguments: &str, status: i32) -> String {
    let finished = sim::finish(&mut command(file, arguments), status);
    assert!(finished.stdout.is_empty());
    finished.stderr
}
