//! One task of the job array, on its node.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;

use super::{PLAN, Plan};
use crate::error::Error;
use crate::experiment;
use crate::host::cores;
use crate::store::{Line, Manifest, TASKS, document, journal};
use crate::sweep::runner::Runner;

#[derive(Args)]
pub struct Task {
    /// The sweep's folder
    dir: PathBuf,
    /// The index in the array
    index: usize,
    /// Print a line on standard error for each pause that stops the world
    #[arg(long)]
    trace_gc: bool,
}

impl Task {
    /// Succeeds once every run is stored, even those that failed.
    pub fn run(&self) -> Result<(), Error> {
        let Task { dir, index, trace_gc } = self;
        let (tasks, manifest) = (dir.join(TASKS), Manifest::read(dir)?);
        let plan: Option<Plan> = document::read(&tasks.join(PLAN))?;
        let slots = plan.and_then(|plan| plan.tasks.into_iter().nth(*index));
        let Some((manifest, mut slots)) = manifest.zip(slots).filter(|(manifest, slots)| {
            slots.iter().all(|slot| slot.point < manifest.points.len())
        }) else {
            let dir = dir.display();
            return Err(Error::Usage(format!(
                "{dir} has no task {index}; submit with sweep --slurm"
            )));
        };
        experiment::refuse_changes(&manifest)?;
        manifest.pin.as_deref().map_or(Ok(()), cores::pin)?;

        // A task that Slurm starts again goes on where it stopped.
        let results = tasks.join(format!("{index}.jsonl"));
        let done: HashSet<_> = journal::read(&results)?.iter().filter_map(Line::done).collect();
        slots.retain(|slot| !done.contains(slot));
        journal::mend(&results)?;
        Runner::new(&manifest, *trace_gc).run(&slots, None, |line| journal::append(&results, line))
    }
}
