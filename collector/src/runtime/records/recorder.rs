//! Keeping a heap's statistics, and telling its observers of each pause.

use std::time::Duration;

use super::timeline::Timeline;
use crate::profile::Phase;
use crate::stats::{Activity, Cause, Event, PauseKind, Stats, WorkerStats};
use crate::sync::ledger::Profiler;
use crate::sync::{Arc, AtomicU64, CachePadded, Instant, Mutex, Relaxed, lock};

pub type Observer = Arc<dyn Fn(&Event) + Send + Sync>;
pub type Prologue = Arc<dyn Fn(Cause) + Send + Sync>;

pub struct Recorder {
    pub timeline: Timeline,
    pub profiler: Arc<Profiler>,
    /// Its workers are those below.
    stats: Mutex<Stats, lock::Statistics>,
    workers: Box<[CachePadded<Mutex<WorkerStats, lock::Statistics>>]>,
    /// What the clocks that a snapshot reads showed at the last reset. The policies read them
    /// too, so they never go back.
    zero: Mutex<[Duration; 3], lock::Statistics>,
    /// When the last pause ended.
    resumed: Mutex<Instant, lock::Statistics>,
    observers: Mutex<Vec<Observer>, lock::Observers>,
    prologues: Mutex<Vec<Prologue>, lock::Observers>,
    pub background_sweeping: Clock,
    pub background_marking: Clock,
    /// Marking proper in pauses and steps, without their scavenges.
    pub foreground_marking: Clock,
    pub parallel_phases: Clock,
}

/// Time that background threads add to without a lock, which a mutator might have to wait for.
#[derive(Default)]
pub struct Clock(AtomicU64);

impl Clock {
    pub fn add(&self, time: Duration) {
        self.0.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }
}

impl Recorder {
    pub fn new(workers: usize) -> Recorder {
        let born = Instant::now();
        Recorder {
            timeline: Timeline::new(born, workers),
            profiler: Arc::default(),
            stats: Mutex::default(),
            workers: (0..workers).map(|_| CachePadded::default()).collect(),
            zero: Mutex::default(),
            resumed: Mutex::named(born),
            observers: Mutex::default(),
            prologues: Mutex::default(),
            background_sweeping: Clock::default(),
            background_marking: Clock::default(),
            foreground_marking: Clock::default(),
            parallel_phases: Clock::default(),
        }
    }

    pub fn snapshot(&self) -> Stats {
        let mut stats = self.stats.lock().clone();
        let zero = *self.zero.lock();
        let clocks = self.clocks();
        let [sweeping, marking, parallel] = [0, 1, 2].map(|i| clocks[i].saturating_sub(zero[i]));
        (stats.sweep.background, stats.mark.background) = (sweeping, marking);
        let workers = self.workers.iter().map(|worker| *worker.lock());
        stats.workers = workers
            .map(|it| WorkerStats { idle: parallel.saturating_sub(it.busy), ..it })
            .collect();
        stats
    }

    pub fn reset(&self) {
        self.update(|stats| {
            let Stats { live_bytes, nursery_bytes, .. } = *stats;
            *stats = Stats { live_bytes, nursery_bytes, ..Stats::default() };
        });
        self.workers.iter().for_each(|worker| *worker.lock() = WorkerStats::default());
        *self.zero.lock() = self.clocks();
    }

    fn clocks(&self) -> [Duration; 3] {
        [&self.background_sweeping, &self.background_marking, &self.parallel_phases]
            .map(Clock::total)
    }

    pub fn observe(&self, observer: Observer) {
        self.observers.lock().push(observer);
    }

    pub fn precede(&self, prologue: Prologue) {
        self.prologues.lock().push(prologue);
    }

    /// Calls the prologues with no lock held, and tells whether there were any.
    pub fn announce(&self, cause: Cause) -> bool {
        let prologues = self.prologues.lock().clone();
        prologues.iter().for_each(|prologue| prologue(cause));
        !prologues.is_empty()
    }

    pub fn update(&self, change: impl FnOnce(&mut Stats)) {
        change(&mut self.stats.lock());
    }

    pub fn worker(&self, worker: usize, done: WorkerStats) {
        self.workers[worker].lock().add(done);
    }

    pub fn live_bytes(&self) -> usize {
        self.stats.lock().live_bytes
    }

    pub fn marking_time(&self) -> Duration {
        self.background_marking.total() + self.foreground_marking.total()
    }

    /// The collector held this mutator from `start` on, for this long.
    pub fn hold(&self, kind: PauseKind, cause: Option<Cause>, start: Instant, time: Duration) {
        self.timeline.add(Activity::Pause(kind), start..start + time);
        if kind > PauseKind::Full && self.profiler.is_on() {
            self.profiler.add_pause(kind, [(Phase::Serial("step"), time)].into());
        }
        self.update(|stats| {
            stats.pauses.record(time);
            stats.pauses_by_kind.entry(kind).or_default().record(time);
            if cause == Some(Cause::Idle) {
                stats.idle_time += time;
            }
        });
    }

    /// This mutator has just swept for this long, if at all, while the others ran.
    #[inline]
    pub fn sweep_step(&self, cause: Option<Cause>, time: Duration) {
        if !time.is_zero() {
            self.update(|stats| stats.sweep.blocking += time);
            let start = self.timeline.born + self.age_at(Instant::now()).saturating_sub(time);
            self.hold(PauseKind::SweepStep, cause, start, time);
        }
    }

    pub fn age_at(&self, instant: Instant) -> Duration {
        instant - self.timeline.born
    }

    /// How long mutators had run since the last pause.
    pub fn interval_until(&self, instant: Instant) -> Duration {
        instant.saturating_duration_since(*self.resumed.lock())
    }

    pub fn resume(&self) {
        *self.resumed.lock() = Instant::now();
    }

    /// Records a pause that has ended, and calls the observers with no lock held.
    pub fn pause(&self, event: &Event) {
        self.hold(event.kind, Some(event.cause), self.timeline.born + event.start, event.pause);
        self.update(|stats| stats.time_to_safepoint += event.time_to_safepoint);
        let observers = self.observers.lock().clone();
        observers.iter().for_each(|observer| observer(event));
    }
}
