//! Asking another program, before the first run, whether it can make a run.

use std::process::Command;
use std::time::Duration;

use super::process;
use super::program::{PATIENCE, Program};
use super::template::near_miss;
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
    check_command(program, request)?;
    let Some(path) = program.path.as_ref().filter(|_| program.is_caroni) else { return Ok(()) };

    // This is how every release checks a run without making it. It asks nothing of Slurm.
    let (named, mut request) = (request, program.completed(request));
    if given(&request.settings, GC_THREADS).is_none() {
        request = request.with(GC_THREADS, 1);
    }
    let mut command = Command::new(path);
    command.arg("sweep").args(request.arguments());
    command.args(["--slurm", "--dry-run", "--array-limit=1", "--out=/proc/self/no-folder"]);
    match process::run(&mut command, limit.max(PATIENCE)) {
        Ok(exit) if exit.code() == Some(Error::USAGE_STATUS.into()) => {
            let said = exit.stderr.rsplit_once(ERROR_PREFIX).map_or(&*exit.stderr, |(_, it)| it);
            Err(refusal(program, named, said.lines().next().unwrap_or_default()))
        }
        _ => Ok(()),
    }
}

/// Refuses what a foreign program would never be told. It need not be installed for that.
pub fn check_command(program: &Program, request: &Request) -> Result<(), Error> {
    let Some(name) = program.lacks(request) else { return Ok(()) };
    let why = match near_miss(&name) {
        Some(meant) => format!("unknown setting `{name}`; the nearest is `{meant}`"),
        None => format!(
            "its command has no {{{name}}}, or only in a word that lacks another value; add one, or \
             do not set {name} for it"
        ),
    };
    Err(refusal(program, request, &why))
}

fn refusal(program: &Program, request: &Request, why: &str) -> Error {
    let (name, line) = (&program.name, shell_line(&request.arguments()));
    Error::Usage(format!("program `{name}` cannot run `{line}`: {why}"))
}
