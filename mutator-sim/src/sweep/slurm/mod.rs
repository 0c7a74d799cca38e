//! An experiment as a Slurm job array.
//!
//! Each submission deals the missing runs out to tasks, and leaves that plan in the folder. A task
//! writes only its own file, so the nodes need no locks. No second submission is made while the
//! first is in the queue.

mod commands;
mod task;

use std::path::{self, Path, PathBuf};
use std::{env, fs, io};

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::task::Task;
use crate::error::Error;
use crate::experiment::cluster::Cluster;
use crate::record::FORMAT;
use crate::store::{self, Manifest, Slot, TASKS, document};
use crate::text::value::shell_line;
use crate::workloads;

const PLAN: &str = "plan.json";
const SCRIPT: &str = "job.sh";

/// The runs of each task of the last submission.
#[derive(Serialize, Deserialize)]
struct Plan {
    tasks: Vec<Vec<Slot>>,
    /// Where to look for the job, unless on the usual cluster.
    #[serde(default)]
    clusters: Option<String>,
}

pub struct Job<'a> {
    cluster: &'a Cluster,
    folder: &'a Path,
    /// What a task's shell does.
    body: String,
}

impl<'a> Job<'a> {
    pub fn new(cluster: &'a Cluster, folder: &'a Path, trace_gc: bool) -> Result<Self, Error> {
        let quoted = |path: io::Result<PathBuf>| {
            let path =
                path.map_err(|error| Error::Usage(format!("cannot find a path: {error}")))?;
            let not_text = || Error::Usage(format!("{} is not UTF-8; rename it", path.display()));
            Ok::<_, Error>(shell_line(&[path.to_str().ok_or_else(not_text)?]))
        };
        let (home, program) = (quoted(env::current_dir())?, quoted(env::current_exe())?);
        let (dir, trace) =
            (quoted(path::absolute(folder))?, if trace_gc { " --trace-gc" } else { "" });
        // The shell opens the log, since Slurm takes `%` and `\` in a path for a pattern.
        let body = format!(
            "exec >>{dir}/{TASKS}/\"$SLURM_ARRAY_TASK_ID\".log 2>&1\n\
             cd {home} || exit\n\
             exec {program} slurm-task {dir} \"$SLURM_ARRAY_TASK_ID\"{trace}\n"
        );
        Ok(Job { cluster, folder, body })
    }

    pub fn dry_run(&self, manifest: &Manifest, missing: &[Slot]) -> String {
        match missing {
            [] => "# No run is missing, so there is nothing to submit.\n".into(),
            _ => self.script(&self.plan(manifest, missing, self.array_limit())),
        }
    }

    /// Gives the text to print.
    pub fn submit(
        &self,
        manifest: &Manifest,
        missing: &[Slot],
        json: bool,
    ) -> Result<String, Error> {
        // Again, now that the folder is locked.
        refuse_while_queued(self.folder)?;
        let mut plan = self.plan(manifest, missing, self.array_limit());
        let job = loop {
            match self.offer(&mut plan) {
                Err(error) if commands::is_too_many_jobs(&error) && plan.tasks.len() > 1 => {
                    plan = self.plan(manifest, missing, plan.tasks.len() / 2);
                }
                job => break job?,
            }
        };

        let (runs, tasks, folder) =
            (missing.len(), plan.tasks.len(), self.folder.to_string_lossy());
        if json {
            let object =
                json!({"format": FORMAT, "job": job, "tasks": tasks, "runs": runs, "out": folder});
            return Ok(format!("{object}\n"));
        }
        Ok(format!(
            "Submitted job {job} (runs: {runs}, tasks: {tasks}). When it has ended, this merges the \
             results:\n  {}\nThe same sweep again submits only what is missing.\n",
            shell_line(&[workloads::program_name(), "report", &folder])
        ))
    }

    /// Stores the plan and submits it. Gives the job's id.
    fn offer(&self, plan: &mut Plan) -> Result<String, Error> {
        let folder = self.folder.join(TASKS);
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(folder.join(SCRIPT), self.script(plan)))
            .map_err(|error| store::unwritable(&folder, error))?;
        document::write(&folder.join(PLAN), plan)?;
        let submitted = commands::submit(&folder, SCRIPT, &self.options(plan))?;
        if submitted.cluster.is_some() {
            plan.clusters = submitted.cluster;
            document::write(&folder.join(PLAN), plan)?;
        }
        Ok(submitted.job)
    }

    fn array_limit(&self) -> usize {
        self.cluster.array_limit.unwrap_or_else(commands::array_limit)
    }

    /// The runs that are compared with one another, those of one input in one repetition, share
    /// a task and so a node. A task takes several such rounds if the array is too small.
    fn plan(&self, manifest: &Manifest, missing: &[Slot], limit: usize) -> Plan {
        let is_compared = |name: &String| manifest.baseline.iter().any(|(key, _)| key == name);
        let rounds = missing.iter().copied().chunk_by(|slot| {
            let point = &manifest.points[slot.point];
            let params = point.params.iter().filter(|(name, _)| !is_compared(name));
            (slot.repetition, &point.workload, params.collect_vec())
        });
        let mut tasks = Vec::new();
        for (index, (_, round)) in rounds.into_iter().enumerate() {
            if index < limit {
                tasks.push(Vec::new());
            }
            tasks[index % limit].extend(round);
        }
        let exported =
            || ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"].into_iter().find_map(|it| env::var(it).ok());
        Plan {
            tasks,
            clusters: self.cluster.value_of("clusters").map(Into::into).or_else(exported),
        }
    }

    fn options(&self, plan: &Plan) -> Vec<String> {
        let own = [
            format!("--job-name={}", job_name(self.folder)),
            format!("--array=0-{}", plan.tasks.len() - 1),
        ];
        // An exclusive job gets all of a node's cores, but only the default share of its memory.
        let has_memory = ["mem=", "mem-per"].iter().any(|it| self.cluster.value_of(it).is_some())
            || env::vars_os()
                .any(|(name, _)| name.as_encoded_bytes().starts_with(b"SBATCH_MEM_PER_"));
        let fixed = ["--nodes=1", "--exclusive", "--output=/dev/null"].into_iter();
        let fixed = fixed.chain((!has_memory).then_some("--mem=0")).map_into();
        own.into_iter().chain(fixed).chain(self.cluster.options()).collect()
    }

    fn script(&self, plan: &Plan) -> String {
        let options = self.options(plan);
        let directives =
            options.iter().map(|option| format!("#SBATCH {}\n", directive(option))).join("");
        format!("#!/bin/sh\n{directives}\n{}", self.body)
    }
}

pub fn refuse_while_queued(folder: &Path) -> Result<(), Error> {
    let path = folder.join(TASKS).join(PLAN);
    if path.exists()
        && let Some(Plan { clusters, .. }) = document::read(&path)?
        && let Some(job) = commands::queued(&job_name(folder), clusters.as_deref())?
    {
        let place =
            clusters.map(|it| format!(" --clusters={}", shell_line(&[it]))).unwrap_or_default();
        return Err(Error::Usage(format!(
            "job {job} is still writing {}; wait for it, or end it with: scancel {job}{place}",
            folder.display()
        )));
    }
    Ok(())
}

/// The queue tells by this name whether a folder has a job, so no id needs to be kept.
fn job_name(folder: &Path) -> String {
    let folder = fs::canonicalize(folder).unwrap_or_else(|_| folder.into());
    format!("caroni-{:08x}", crc32fast::hash(folder.as_os_str().as_encoded_bytes()))
}

/// Quotes as `sbatch` reads: it knows quotes and backslashes, and expands nothing.
fn directive(option: &str) -> String {
    match option.split_once('=') {
        Some((name, text))
            if text.contains(|c: char| c.is_whitespace() || "\"'\\#$`".contains(c)) =>
        {
            format!("{name}=\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
        }
        _ => option.into(),
    }
}
