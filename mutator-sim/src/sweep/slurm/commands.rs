//! Slurm's own commands.

use std::env;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::Error;

/// That of a cluster which does not set its own.
const DEFAULT_ARRAY_LIMIT: usize = 1001;

pub struct Submitted {
    pub job: String,
    /// The one that took it, if `sbatch` had a choice.
    pub cluster: Option<String>,
}

/// Submits a script from its own folder. The options are the script's own: on the command line they
/// beat variables such as `SBATCH_ACCOUNT`, which beat the script.
pub fn submit(folder: &Path, script: &str, options: &[String]) -> Result<Submitted, Error> {
    let mut sbatch = Command::new("sbatch");
    let output = ask(sbatch.arg("--parsable").args(options).arg(script).current_dir(folder))?;
    let output = output.ok_or_else(|| {
        Error::Usage("there is no sbatch here; run this on the cluster, or try --dry-run".into())
    })?;
    let mut parts = output.trim().lines().last().unwrap_or_default().split(';').map(String::from);
    Ok(Submitted { job: parts.next().unwrap_or_default(), cluster: parts.next() })
}

/// Whether `sbatch` refused because of `MaxSubmitJobs`, which counts each task of an array.
pub fn is_too_many_jobs(error: &Error) -> bool {
    ["MaxSubmitJob", "GrpSubmitJob", "job submit limit"]
        .iter()
        .any(|it| error.to_string().contains(it))
}

/// The id of a job of this name that is waiting or running. Without Slurm there is none.
pub fn queued(name: &str, clusters: Option<&str>) -> Result<Option<String>, Error> {
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--all", "--format=%F", "--name", name]);
    squeue.args(clusters.map(|clusters| format!("--clusters={clusters}")));
    // Each of these would hide some jobs.
    let filters = env::vars_os()
        .map(|(name, _)| name)
        .filter(|name| name.as_encoded_bytes().starts_with(b"SQUEUE_") || name == "SLURM_CLUSTERS");
    filters.for_each(|name| _ = squeue.env_remove(name));
    let output = ask(&mut squeue)?.unwrap_or_default();
    Ok(output.lines().map(str::trim).find(|line| line.parse::<u64>().is_ok()).map(Into::into))
}

/// The most tasks that an array may have.
pub fn array_limit() -> usize {
    // If the cluster does not answer, sbatch will say so.
    let config = ask(Command::new("scontrol").args(["show", "config"]));
    limit_in(&config.ok().flatten().unwrap_or_default())
}

fn limit_in(config: &str) -> usize {
    let number = |name: &str| {
        let text = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        text.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let size = number("MaxArraySize").unwrap_or(DEFAULT_ARRAY_LIMIT);
    size.min(number("max_array_tasks").unwrap_or(size)).max(1)
}

/// What the command prints, or nothing if it is not installed.
fn ask(command: &mut Command) -> Result<Option<String>, Error> {
    let why = match command.stdin(Stdio::null()).output() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => error.to_string(),
        Ok(output) if output.status.success() => {
            return Ok(Some(String::from_utf8_lossy(&output.stdout).into()));
        }
        Ok(output) => {
            format!("{} ({})", String::from_utf8_lossy(&output.stderr).trim(), output.status)
        }
    };
    Err(Error::Usage(format!("{} failed: {why}", command.get_program().display())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_the_two_limits_holds() {
        assert_eq!(limit_in(""), 1001);
        assert_eq!(limit_in("MaxArraySize            = 40000\nMaxJobCount = 9"), 40000);
        let both =
            "MaxArraySize = 40000\nSchedulerParameters = defer,max_array_tasks=500,bf_window=9";
        assert_eq!(limit_in(both), 500);
    }
}
