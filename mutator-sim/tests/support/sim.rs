//! Runs the binary, for every suite but the released client.

#![allow(dead_code, reason = "no suite uses all of it")]

use std::process::{Command, Output};

use serde_json::Value;

/// That of the package whose tests these are.
pub const BINARY: &str = match (
    option_env!("CARGO_BIN_EXE_mutator-sim"),
    option_env!("CARGO_BIN_EXE_manycore-sim"),
    option_env!("CARGO_BIN_EXE_wasm-sim"),
) {
    (Some(path), ..) | (_, Some(path), _) | (.., Some(path)) => path,
    _ => panic!("the package has no simulator"),
};

/// The binary with these space-separated arguments, started far from its source.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments.split_whitespace()).current_dir(std::env::temp_dir());
    command
}

pub struct Finished {
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect("standard output is one JSON object")
    }
}

#[track_caller]
pub fn finish(command: &mut Command, expected_status: i32) -> Finished {
    match attempt(command, expected_status) {
        Ok(finished) => finished,
        Err(account) => panic!("{account}"),
    }
}

/// With another status, gives the command and all that it printed.
pub fn attempt(command: &mut Command, expected_status: i32) -> Result<Finished, String> {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    match status.code() == Some(expected_status) {
        true => Ok(Finished { stdout, stderr }),
        false => Err(format!("{command:?} ended with {status}\n{stdout}{stderr}")),
    }
}

#[track_caller]
pub fn succeed(arguments: &str) -> Finished {
    finish(&mut command(arguments), 0)
}

/// The record of a run that must succeed.
#[track_caller]
pub fn run(arguments: &str) -> Value {
    succeed(&format!("run {arguments} --json")).json()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is missing from:\n{text}");
    }
}

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}
