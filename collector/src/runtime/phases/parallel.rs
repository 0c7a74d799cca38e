//! Running one phase of a pause on the gang, and accounting for each worker's time in it.

use std::time::Duration;

use crate::profile::Phase;
use crate::runtime::Collector;
use crate::stats::{Activity, WorkerStats};
use crate::sync::{Hint, Instant, Relaxed, ledger};
use crate::work::{Crew, Staffing, Tasks};

impl Collector {
    /// `job` is one worker's part, and tells what that did.
    pub fn in_parallel(&self, activity: Activity, job: &(dyn Fn(&Crew<'_>) -> WorkerStats + Sync)) {
        let phase = Phase::Parallel(activity.name());
        let _leading = ledger::phase(phase);
        let (recorder, start) = (&self.recorder, Instant::now());
        let staffing = self.staffing(activity);
        let total = Hint::default();
        self.gang.run(staffing.and_then(|it| it.quota(start)), &|crew| {
            let _working = ledger::phase(phase);
            let (start, done, end) = (Instant::now(), job(crew), Instant::now());
            let waits = crew.take_waits();
            let waited: Duration = waits.iter().map(|wait| wait.end - wait.start).sum();
            let busy = end - start - waited;
            recorder.worker(crew.worker(), WorkerStats { busy, ..done });
            staffing.inspect(|_| _ = total.fetch_add(busy.as_nanos() as usize, Relaxed));
            let waits = waits.into_iter().map(|wait| (Activity::Wait, wait));
            recorder
                .timeline
                .add_all(crew.worker(), [(activity, start..end)].into_iter().chain(waits));
        });
        recorder.parallel_phases.add(start.elapsed());
        staffing.inspect(|it| it.record(Duration::from_nanos(total.load(Relaxed) as u64)));
    }

    /// Only the two traces take much the same time from one pause to the next.
    fn staffing(&self, activity: Activity) -> Option<&Staffing> {
        let kind = [Activity::Scavenge, Activity::Mark].iter().position(|&it| it == activity)?;
        Staffing::matters(self.options.gc_threads).then_some(&self.staffing[kind])
    }

    /// Runs `batch` until it finds no roots left, on the gang if there is more than one batch. It adds
    /// up the roots that it visits.
    pub fn visit_batches(&self, activity: Activity, batch: &(dyn Fn(&mut u64) -> bool + Sync)) {
        let mut first = WorkerStats::default();
        let has_more = batch(&mut first.root_visits) && batch(&mut first.root_visits);
        self.recorder.worker(0, first);
        if has_more {
            self.in_parallel(activity, &|crew| {
                let mut stats = WorkerStats::default();
                while batch(&mut stats.root_visits) {
                    crew.call_for_help();
                }
                stats
            });
        }
    }

    /// A [`ShareOut`](crate::work::ShareOut) on the gang, for the layers below.
    pub fn sharing(&self, activity: Activity) -> impl Fn(usize, &(dyn Fn(usize) + Sync)) {
        move |count, task| self.share_out(activity, count, &|_, number| task(number))
    }

    /// Runs `task` once for each number below `count`, and tells it the worker and that number.
    pub fn share_out(
        &self,
        activity: Activity,
        count: usize,
        task: &(dyn Fn(usize, usize) + Sync),
    ) {
        if count == 0 {
            return;
        }
        let tasks = Tasks::new(count);
        self.in_parallel(activity, &|crew| {
            while let Some(number) = tasks.claim() {
                if tasks.any_left() {
                    crew.call_for_help();
                }
                task(crew.worker(), number);
            }
            WorkerStats::default()
        });
    }
}
