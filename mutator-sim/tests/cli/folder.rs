//! Sweeps into a folder, and reads what it holds.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::Value;
use tempfile::TempDir;

use crate::sim::{BINARY, Finished, command, finish, number};

pub fn sweep(folder: &Path, arguments: &str) -> Command {
    let mut command = command(&format!("sweep {arguments} --out"));
    command.arg(folder);
    command
}

/// What `sweep --json` prints.
#[track_caller]
pub fn swept(arguments: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    finish(sweep(folder.path(), arguments).args(["--json", "--warmup=0"]), 0).json()
}

#[track_caller]
pub fn report(folder: &Path) -> Finished {
    finish(command("report --json").arg(folder), 0)
}

pub fn lines(file: &Path) -> Vec<Value> {
    let lines = fs::read_to_string(file).unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The point and the repetition of each line.
pub fn slots(file: &Path) -> Vec<(usize, usize)> {
    let field = |line: &Value, name| number(&line["sweep"][name]) as usize;
    lines(file).iter().map(|line| (field(line, "point"), field(line, "repetition"))).collect()
}

pub fn summary_column(folder: &Path, name: &str) -> Vec<String> {
    let mut csv = csv::Reader::from_path(folder.join("summary.csv")).unwrap();
    let column = csv.headers().unwrap().iter().position(|header| header == name).unwrap();
    csv.records().map(|record| record.unwrap()[column].into()).collect()
}

pub fn edit_manifest(folder: &Path, edit: impl FnOnce(&mut Value)) {
    let path = folder.join("experiment.json");
    let mut manifest = lines(&path).remove(0);
    edit(&mut manifest);
    fs::write(path, manifest.to_string()).unwrap();
}

/// The deadline only turns a hang into a failure.
#[track_caller]
pub fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(200), "it never happened");
        thread::sleep(Duration::from_millis(50));
    }
}

/// The lines in the order of their points, round by round.
pub fn lines_in_order(file: &Path) -> Vec<Value> {
    let mut lines = slots(file).into_iter().zip(lines(file)).collect::<Vec<_>>();
    lines.sort_by_key(|&((point, repetition), _)| (repetition, point));
    lines.into_iter().map(|(_, line)| line).collect()
}

/// Each line of a CSV file, as an object of texts.
pub fn rows(file: &Path) -> Vec<Value> {
    let mut csv = csv::Reader::from_path(file).unwrap();
    let names = csv.headers().unwrap().clone();
    csv.records().map(|row| names.iter().zip(&row.unwrap()).collect()).collect()
}

/// A working directory, with shell scripts for programs.
pub struct Home(TempDir);

impl Home {
    pub fn new() -> Home {
        Home(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> &Home {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `$SIM` is the binary. Another process makes the executable: a file that this one has open for
    /// writing cannot be run, and a test on another thread may fork meanwhile.
    pub fn script(&self, name: &str, body: &str) -> &Home {
        self.write("draft", &format!("#!/bin/sh\nSIM='{BINARY}'\n{body}\n"));
        finish(Command::new("install").args([self.path("draft"), self.path(name)]), 0);
        self
    }

    /// The arguments are split as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = command("");
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn exits(&self, status: i32, arguments: &str) -> Finished {
        finish(&mut self.command(arguments), status)
    }

    pub fn lines(&self, name: &str) -> Vec<Value> {
        lines_in_order(&self.path(name))
    }
}
