//! A program and some scripts written against release 0.1 of `caroni-sim`, and files that it stored.
//!
//! Never edit this folder, and never make its samples anew: if it fails, so will somebody's program,
//! script or results. It asserts what the release documents, but not the order of a sweep's runs,
//! the statistics, or the layout of what people read.

// A later release may deprecate what it must still offer, and a later compiler may have new lints.
#![allow(warnings, clippy::all)]

mod commands;
mod library;
mod stored;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A working directory that starts as a copy of `samples`.
struct Home(TempDir);

impl Home {
    fn new() -> Home {
        let home = Home(tempfile::tempdir().unwrap());
        copy(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release_0_1/samples"),
            home.0.path(),
        );
        home
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn lines(&self, name: &str) -> Vec<Value> {
        self.read(name).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The rows of a CSV file, each as an object of strings.
    fn rows(&self, name: &str) -> Vec<Value> {
        let mut file = csv::Reader::from_path(self.path(name)).unwrap();
        let names = file.headers().unwrap().clone();
        file.records().map(|row| names.iter().zip(&row.unwrap()).collect()).collect()
    }

    /// Standard output and standard error. The only programs on the path are those in `bin`, so no
    /// command can reach a real cluster.
    #[track_caller]
    fn exits(&self, status: i32, arguments: &str) -> (String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mutator-sim"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0)
            .env("PATH", self.path("bin"));
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments}\n{out}{err}");
        (out, err)
    }

    #[track_caller]
    fn text(&self, arguments: &str) -> String {
        self.exits(0, arguments).0
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Whether `new` says all that `old` does. Its objects may have more fields.
fn covers(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(name, old)| new.get(name).is_some_and(|new| covers(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| covers(new, old))
        }
        _ => new == old,
    }
}

#[track_caller]
fn assert_covers(new: &Value, old: &Value) {
    assert!(covers(new, old), "{new}\nlacks some of\n{old}");
}

/// Each of `old` is covered by one of `new`, in any order, and none is left over.
#[track_caller]
fn assert_all_covered(new: &[Value], old: &[Value]) {
    let mut left = Vec::from_iter(new);
    for old in old {
        let found = left.iter().position(|new| covers(new, old));
        left.remove(found.unwrap_or_else(|| panic!("{old}\nis not among\n{}", Value::from(new))));
    }
    assert!(left.is_empty(), "unexpected: {left:?}");
}

#[track_caller]
fn assert_has(object: &Value, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(object.pointer(&format!("/{field}")).is_some(), "no {field} in {object}");
    }
}

#[track_caller]
fn assert_mentions(text: &str, words: &str) {
    for word in words.split_whitespace() {
        assert!(text.contains(word), "no {word} in:\n{text}");
    }
}
