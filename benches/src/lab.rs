//! The laboratory, which is linked into this program and run in a process of its own.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::{self, Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::{Deserializer, Value};

use crate::peers::FOLDER;

/// Set for the laboratory and all that it starts. It asks a build for `list`, which is a target's name too.
const WITHIN: &str = "CARONI_BENCHES_LABORATORY";

/// Whether this process is to be the laboratory: one that it has started, or one with a command that it
/// has printed for a user to repeat, in whose shell [`WITHIN`] is not set.
pub fn is_called() -> bool {
    let is_command = |first: OsString| ["run", "sweep", "report"].iter().any(|it| first == *it);
    env::var_os(WITHIN).is_some() || env::args_os().nth(1).is_some_and(is_command)
}

/// What the command prints. If it refuses its input it has said why, and this process ends likewise.
pub fn run(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<String> {
    let mut command = Command::new(env::current_exe()?);
    let output = command.args(arguments).env(WITHIN, "1").stderr(Stdio::inherit()).output()?;
    match output.status.code() {
        // Failed runs are results.
        Some(0 | 1 | 3) => Ok(String::from_utf8_lossy(&output.stdout).into()),
        _ => process::exit(2),
    }
}

/// A release build of this checkout, unless this program is one.
pub fn release_build() -> Result<Option<PathBuf>> {
    if !cfg!(debug_assertions) {
        return Ok(None);
    }
    let output = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args([
            "build",
            "--release",
            "--package=caroni-sim",
            "--message-format=json-render-diagnostics",
        ])
        .current_dir(FOLDER)
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo; name a build with --simulator")?;
    ensure!(output.status.success(), "cargo failed; name a build with --simulator");
    let mut messages =
        Deserializer::from_slice(&output.stdout).into_iter::<Value>().map_while(Result::ok);
    let built = messages.find_map(|message| message["executable"].as_str().map(PathBuf::from));
    built.map(Some).context("cargo built no executable")
}
