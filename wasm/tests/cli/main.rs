//! `wasm-sim`, as its users run it.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod cache;
mod module;
mod programs;
#[path = "../../../mutator-sim/tests/support/sim.rs"]
mod sim;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// A folder to run in, which has the cache too.
struct Home(TempDir);

impl Home {
    fn with(name: &str, contents: impl AsRef<[u8]>) -> Home {
        let home = Home(tempfile::tempdir().unwrap());
        home.write(name, contents);
        home
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = sim::command(arguments);
        command.current_dir(&self.0).env("CARONI_CACHE", self.0.path().join("cache"));
        command
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> serde_json::Value {
        sim::finish(self.command(&format!("run {arguments}")).arg("--json"), 0).json()
    }

    #[track_caller]
    fn assert_fails(&self, arguments: &str, status: i32, phrases: &[&str]) {
        sim::assert_mentions(&sim::finish(&mut self.command(arguments), status).stderr, phrases);
    }
}
