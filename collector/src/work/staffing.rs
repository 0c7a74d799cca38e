//! How many workers a job is worth.
//!
//! Each further worker has to be woken, fed and sent home, so work of *T* is done soonest by about
//! √(*T* / *c*) of them, where *c* is what one costs. *T* is guessed from the recent jobs of the same kind.
//! A job that outlasts the guess calls the others after all.

use std::time::Duration;

use crate::sync::{Hint, Instant, Relaxed};

/// The *c* above.
const WORKER_COST: Duration = Duration::from_micros(12);

/// Up to so many, a worker with nothing to do costs too little to matter.
const ALWAYS_CALLED: usize = 16;

/// Each job lowers the guess by at most this fraction of it.
const DECAY_FRACTION: u32 = 4;

/// What jobs of one kind have taken. Only the thread that leads a pause uses it.
#[derive(Default)]
pub struct Staffing {
    /// The guess in microseconds, or zero before the first job.
    work: Hint,
}

/// Only the workers below a number are called before a time.
#[derive(Clone, Copy)]
pub struct Quota {
    workers: usize,
    until: Instant,
}

impl Staffing {
    /// Whether a gang of this size has any use for it.
    pub fn matters(workers: usize) -> bool {
        workers > ALWAYS_CALLED
    }

    /// For a job that starts now.
    pub fn quota(&self, now: Instant) -> Option<Quota> {
        let work = Some(self.guess()).filter(|work| !work.is_zero())?;
        let workers = (work.div_duration_f64(WORKER_COST).sqrt() as usize).max(ALWAYS_CALLED);
        let expected = work / workers as u32 + WORKER_COST * workers as u32;
        Some(Quota { workers, until: now + expected })
    }

    /// Hears how long a job has kept all its workers busy, together.
    pub fn record(&self, work: Duration) {
        let guess = work.max(self.guess() - self.guess() / DECAY_FRACTION);
        self.work.store(guess.as_micros() as usize, Relaxed);
    }

    fn guess(&self) -> Duration {
        Duration::from_micros(self.work.load(Relaxed) as u64)
    }
}

impl Quota {
    pub fn admits(self, worker: usize) -> bool {
        worker < self.workers || Instant::now() >= self.until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workers_after(milliseconds: &[u64]) -> Option<usize> {
        let staffing = Staffing::default();
        milliseconds.iter().for_each(|&work| staffing.record(Duration::from_millis(work)));
        staffing.quota(Instant::now()).map(|quota| quota.workers)
    }

    #[test]
    fn four_times_the_work_is_worth_twice_the_workers() {
        assert_eq!(
            [&[][..], &[1], &[12], &[48]].map(workers_after),
            [None, Some(16), Some(31), Some(63)]
        );
    }

    #[test]
    fn a_large_job_counts_at_once_and_a_small_one_by_degrees() {
        assert_eq!([[1, 48], [48, 1]].map(|jobs| workers_after(&jobs)), [Some(63), Some(54)]);
    }

    #[test]
    fn a_job_that_outlasts_the_guess_may_call_anyone() {
        let quota = |until| Quota { workers: 16, until };
        let early = quota(Instant::now() + Duration::from_secs(3600));
        assert!(early.admits(15) && !early.admits(16) && quota(Instant::now()).admits(16));
    }
}
