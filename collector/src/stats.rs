//! What a heap reports: running totals, and an event for each pause that stops the world.

use std::collections::BTreeMap;
use std::fmt;

use std::time::Duration;

use hdrhistogram::Histogram;
use strum::{Display, EnumIter};

use crate::sync::thread::Thread;

/// A heap's totals since it was made, or since [`Heap::reset_stats`](crate::Heap::reset_stats).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Scavenges that were not part of a major collection's pauses.
    pub minor_collections: u64,
    /// Completed markings of the whole heap.
    pub major_collections: u64,
    /// The major collections that had to stop the world to the end, for lack of room.
    pub last_resort_collections: u64,
    /// Every interval in which the collector held a mutator, but for a census or a call of `verify`.
    pub pauses: Pauses,
    /// The same intervals, for each kind that has occurred.
    pub pauses_by_kind: BTreeMap<PauseKind, Pauses>,
    /// The part of the pauses that lay in calls of [`Mutator::idle`](crate::Mutator::idle).
    pub idle_time: Duration,
    /// The part of the pauses that went on waiting for mutators to reach a safepoint.
    pub time_to_safepoint: Duration,
    /// Time in minor collections.
    pub scavenge: PhaseTime,
    /// Time in marking, with the scavenges that begin and end it.
    pub mark: PhaseTime,
    /// Time in sweeping.
    pub sweep: PhaseTime,
    /// Time in compaction, all of it blocking.
    pub compact: PhaseTime,
    /// Bytes of old objects that compaction has moved.
    pub compacted_bytes: usize,
    /// Pages whose evacuation was given up for lack of room.
    pub abandoned_evacuations: u64,
    /// One entry for each collector thread. The first is whichever thread began the pause, or took
    /// a marking step.
    pub workers: Vec<WorkerStats>,
    /// Object memory in use now, in whole pages. Never above `limit_bytes`.
    pub committed_bytes: usize,
    /// Free pages that are still resident. With `committed_bytes`, never above `limit_bytes`.
    pub spare_bytes: usize,
    /// Memory outside the heap that objects keep alive. See [`External`](crate::External).
    pub external_bytes: usize,
    /// The most that `committed_bytes` has been.
    pub peak_committed_bytes: usize,
    /// The heap limit in force: the option, or 3/4 of the memory that this process may use.
    pub limit_bytes: usize,
    /// How often the system has refused memory that the limit allows, as it may under `ulimit -d`
    /// or strict overcommit.
    pub refused_commits: u64,
    /// What the last major collection found alive.
    pub live_bytes: usize,
    /// How much may be allocated between the last scavenge and the next. Zero while every object is
    /// born old.
    pub nursery_bytes: usize,
}

/// A part of the heap. See [`Heap::spaces`](crate::Heap::spaces).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, EnumIter)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Space {
    /// The nursery, its survivors and young large objects.
    Young,
    /// Old objects that each lie within a page: those of up to 32 KiB, and a few of up to 128.
    Old,
    /// Old objects that were born with over 32 KiB.
    Large,
    /// Code objects, small and large.
    Code,
    /// Sealed heap images.
    ReadOnly,
    /// The table of shapes, which lies outside the heap limit.
    Shape,
}

/// The size of one [`Space`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpaceStats {
    /// Its pages.
    pub committed_bytes: usize,
    /// Its objects, with the dead ones that are not freed yet. A large one counts as its block.
    pub used_bytes: usize,
}

/// Where one phase's time went.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PhaseTime {
    /// Wall time for which the phase held mutators.
    pub blocking: Duration,
    /// Time that background threads spent on it while mutators ran, summed over the threads.
    pub background: Duration,
}

/// What one collector thread has done.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WorkerStats {
    /// Objects that it copied in a scavenge, or in a marking that evacuates as it goes.
    pub copied_objects: u64,
    /// Old objects that it marked.
    pub marked_objects: u64,
    /// Old objects that it moved after a marking.
    pub compacted_objects: u64,
    /// Worklist segments that it took after another thread published them.
    pub steals: u64,
    /// Times that it examined an ephemeron's key: a few for each ephemeron in a collection.
    pub ephemeron_visits: u64,
    /// Times that it looked at a root in a pause, other than to follow an old object that moved.
    pub root_visits: u64,
    /// Time that it worked in the parallel phases of pauses.
    pub busy: Duration,
    /// The rest of those phases, in which it waited for work, was not called, or had not woken yet.
    pub idle: Duration,
}

impl WorkerStats {
    pub(crate) fn add(&mut self, other: WorkerStats) {
        self.copied_objects += other.copied_objects;
        self.marked_objects += other.marked_objects;
        self.compacted_objects += other.compacted_objects;
        self.steals += other.steals;
        self.ephemeron_visits += other.ephemeron_visits;
        self.root_visits += other.root_visits;
        self.busy += other.busy;
    }
}

/// A distribution of pause lengths.
#[derive(Clone)]
pub struct Pauses {
    nanoseconds: Histogram<u64>,
    total: Duration,
    longest: Duration,
}

impl Default for Pauses {
    fn default() -> Self {
        Pauses {
            nanoseconds: Histogram::new(3).expect("three significant digits are supported"),
            total: Duration::ZERO,
            longest: Duration::ZERO,
        }
    }
}

/// A summary, in place of the histogram's thousands of buckets.
impl fmt::Debug for Pauses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pauses")
            .field("count", &self.count())
            .field("total", &self.total)
            .field("p50", &self.quantile(0.5))
            .field("p99", &self.quantile(0.99))
            .field("max", &self.longest)
            .finish()
    }
}

impl Pauses {
    pub(crate) fn record(&mut self, pause: Duration) {
        self.nanoseconds += pause.as_nanos() as u64;
        self.total += pause;
        self.longest = self.longest.max(pause);
    }

    /// How many there were.
    pub fn count(&self) -> u64 {
        self.nanoseconds.len()
    }

    /// Their sum.
    pub fn total(&self) -> Duration {
        self.total
    }

    /// The longest, exactly.
    pub fn max(&self) -> Duration {
        self.longest
    }

    /// The length that this share (0 to 1) of the pauses did not exceed, to three digits.
    pub fn quantile(&self, share: f64) -> Duration {
        Duration::from_nanos(self.nanoseconds.value_at_quantile(share)).min(self.longest)
    }
}

/// One pause in which the world stopped to collect. See [`Heap::observe`](crate::Heap::observe).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event {
    /// What the pause did.
    pub kind: PauseKind,
    /// Why.
    pub cause: Cause,
    /// When the stop was requested, from the heap's creation.
    pub start: Duration,
    /// From that request until the mutators were released.
    pub pause: Duration,
    /// The part of `pause` that went on waiting for mutators to stop.
    pub time_to_safepoint: Duration,
    /// Bytes in objects before the pause, dead or alive.
    pub used_before: usize,
    /// The same after it.
    pub used_after: usize,
    /// Committed object memory after the pause.
    pub committed: usize,
    /// Bytes of young objects that survived, whether promoted or not.
    pub survived: usize,
    /// Bytes of young objects that became old.
    pub promoted: usize,
    /// Bytes of old objects that moved.
    pub compacted: usize,
}

/// An interval in which one thread did one thing. Spans of a thread nest, or do not overlap.
/// See [`Heap::take_timeline`](crate::Heap::take_timeline).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// A mutator's thread, or one of the collector's.
    pub thread: Thread,
    /// What it did.
    pub activity: Activity,
    /// When it began, from the heap's creation.
    pub start: Duration,
    /// How long it lasted.
    pub length: Duration,
}

/// What a thread did for the collector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Activity {
    /// It was a mutator, and was held. All of [`Stats::pauses`] have such a span.
    #[strum(to_string = "pause: {0}")]
    Pause(PauseKind),
    /// It copied young objects.
    Scavenge,
    /// It marked in a pause.
    Mark,
    /// It cleared weak roots.
    Clear,
    /// It swept in a pause.
    Sweep,
    /// It copied the objects of evacuation candidates.
    Evacuate,
    /// It updated references to compacted objects.
    Update,
    /// It had joined one of those, and waited for work.
    Wait,
    /// It marked while mutators ran.
    BackgroundMark,
    /// It swept while mutators ran.
    BackgroundSweep,
}

impl Activity {
    /// As a profile has it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Activity::Pause(_) => "pause",
            Activity::Scavenge => "scavenge",
            Activity::Mark | Activity::BackgroundMark => "mark",
            Activity::Clear => "clear",
            Activity::Sweep | Activity::BackgroundSweep => "sweep",
            Activity::Evacuate => "evacuate",
            Activity::Update => "update",
            Activity::Wait => "wait",
        }
    }
}

/// What a pause did. Those up to `Full` stop the world, and have an [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum PauseKind {
    /// A minor collection.
    Scavenge,
    /// Turned the marking barrier on, scavenged, and shaded the first roots.
    StartMarking,
    /// Set out to finish marking, found too much left for the pause target, and gave up.
    ResumeMarking,
    /// Promoted every young survivor, finished marking, cleared weak references and compacted.
    FinishMarking,
    /// A whole major collection, with the world stopped throughout.
    Full,
    /// One mutator marked: an incremental step, or an assist.
    MarkStep,
    /// One mutator swept.
    SweepStep,
    /// One mutator held the others while it changed an object's layout, patched code, or gathered their
    /// free cells.
    Handshake,
    /// One mutator waited for finalisers, to free room or external memory.
    Finalizers,
}

/// Why the world stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// The nursery was full, or an allocation found no room.
    Allocation,
    /// The old space neared its goal, and this was a convenient point to start marking.
    SoftLimit,
    /// The old space was too near its goal to wait, or had passed it.
    HardLimit,
    /// Markers had run out of work.
    Marked,
    /// External memory, foreign objects or shapes had grown.
    External,
    /// The program was idle.
    Idle,
    /// The program asked.
    Requested,
    /// The program reported memory pressure.
    MemoryPressure,
    /// The `stress` option asked.
    Stress,
    /// The heap had no room for the program to go on until a major collection ended.
    LastResort,
}
