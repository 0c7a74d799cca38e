//! The `soak` command: runs drawn at random, one process each, in search of one that fails.

mod load;
mod tally;
mod trial;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args};
use indicatif::{ProgressBar, ProgressFinish};

use self::tally::Tally;
use self::trial::Trial;
use crate::error::{Error, NO_PANIC};
use crate::launch::{Launcher, Program};
use crate::text::value;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
#[command(group(ArgGroup::new("end").args(["length", "runs"]).required(true).multiple(true)))]
pub struct Soak {
    /// Start no run after this long, such as 30m
    #[arg(long = "for", value_name = "DURATION", value_parser = value::duration)]
    length: Option<Duration>,
    /// Start no more runs than this
    #[arg(long, value_name = "N", value_parser = |text: &str| value::count(text, 1..=u64::MAX))]
    runs: Option<u64>,
    /// Chooses the series of runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = |text: &str| value::count(text, 0..=u64::MAX))]
    seed: u64,
    /// Runs at a time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value::threads)]
    jobs: usize,
    /// A run that takes longer has hung
    #[arg(long, value_name = "DURATION", default_value = "2m", value_parser = value::duration)]
    timeout: Duration,
}

impl Soak {
    /// Hands each failure to `report` as it happens, so that an interrupted soak loses none.
    pub fn run(&self, report: fn(&str) -> Result<(), Error>) -> Result<Tally, Error> {
        let (start, started) = (Instant::now(), AtomicU64::new(0));
        let next = || {
            let number = started.fetch_add(1, Relaxed);
            let more = self.runs.is_none_or(|runs| number < runs)
                && self.length.is_none_or(|length| number == 0 || start.elapsed() < length);
            more.then(|| Trial::draw(self.seed, number))
        };
        let tally = Mutex::new(Tally::default());
        // Draws nothing unless standard error is a terminal.
        let progress = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);

        let program = Program::this();
        let launcher = Launcher::new(&program, self.timeout);
        let job = || {
            while let Some(trial) = next() {
                let outcome = launcher.run(&trial.request)?.outcome;
                let mut tally = tally.lock().expect(NO_PANIC);
                if let Some(message) = tally.add(outcome, trial.tight) {
                    let line = launcher.command_line(&trial.request)?;
                    progress.suspend(|| report(&format!("failed: {message}\n  {line}\n")))?;
                }
                tally.wall = start.elapsed();
                progress.set_message(tally.progress());
            }
            Ok(())
        };
        thread::scope(|threads| {
            let jobs = Vec::from_iter((0..self.jobs).map(|_| threads.spawn(job)));
            jobs.into_iter()
                .try_for_each(|job| -> Result<(), Error> { job.join().expect(NO_PANIC) })
        })?;
        Ok(tally.into_inner().expect(NO_PANIC))
    }
}
