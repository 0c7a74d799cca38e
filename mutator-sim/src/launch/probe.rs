//! Asking another program, before the first run, whether it can make a run.

use std::process::Command;
use std::time::Duration;

use super::process;
use super::program::{PATIENCE, Program};
use crate::error::{ERROR_PREFIX, Error};
use crate::request::Request;
use crate::settings::options::GC_THREADS;
use crate::text::assignment::given;
use crate::text::value::shell_line;

/// What every release prints in `list`.
const HEADING: &str = "Collector options";

/// A program that does not answer is taken to know only `run`, whose runs will show the rest.
pub fn is_caroni(program: &Program) -> bool {
    let list = |path| process::run(Command::new(path).arg("list"), PATIENCE).ok();
    match (&program.path, &program.arguments) {
        (None, _) => true,
        (Some(path), None) => list(path).is_some_and(|exit| exit.stdout.contains(HEADING)),
        (Some(_), Some(_)) => false,
    }
}

/// Refuses a workload, parameter, setting or input that the program would refuse.
pub fn check(program: &Program, request: &Request, limit: Duration) -> Result<(), Error> {
    let refuse = |why: &str| {
        let (name, line) = (&program.name, shell_line(&request.arguments()));
        Err(Error::Usage(format!("program `{name}` cannot run `{line}`: {why}")))
    };
    if let Some(name) = program.lacks(request) {
        return refuse(&format!(
            "its command has no {{{name}}}; add one, or do not set {name} for it"
        ));
    }
    let Some(path) = program.path.as_ref().filter(|_| program.is_caroni) else { return Ok(()) };

    // This is how every release checks a run without making it. It asks nothing of Slurm.
    let mut request = program.completed(request);
    if given(&request.settings, GC_THREADS).is_none() {
        request = request.with(GC_THREADS, 1);
    }
    let mut command = Command::new(path);
    command.arg("sweep").args(request.arguments());
    command.args(["--slurm", "--dry-run", "--array-limit=1", "--out=/proc/self/no-folder"]);
    match process::run(&mut command, limit.max(PATIENCE)) {
        Ok(exit) if exit.code() == Some(Error::USAGE_STATUS.into()) => {
            let said = exit.stderr.rsplit_once(ERROR_PREFIX).map_or(&*exit.stderr, |(_, it)| it);
            refuse(said.lines().next().unwrap_or_default())
        }
        _ => Ok(()),
    }
}
