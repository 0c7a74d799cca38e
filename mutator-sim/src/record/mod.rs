//! The record of one run: what `run --json` prints, and a line of `runs.jsonl`.
//!
//! Users keep these. Within a format a field is never renamed or removed, and a new one takes
//! `#[serde(default)]` so that older records still load. Times are in milliseconds.
//!
//! These types are public and cannot grow, so the JSON has more fields than they do.

mod notes;
pub(crate) mod profile;
mod reading;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use self::notes::Scaling;
pub(crate) use self::notes::{Build, Notes, Split};
pub(crate) use self::reading::Reading;
pub use crate::host::machine::Machine;

/// The version of the format that this build writes.
pub const FORMAT: u32 = 1;

/// One successful run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// See [`FORMAT`].
    pub format: u32,
    /// The workload's name.
    pub workload: String,
    /// Its parameters, with defaults resolved.
    pub params: Map<String, Value>,
    /// The preset, the mutators, the seed and every collector option.
    pub config: Map<String, Value>,
    /// Where it ran.
    pub machine: Machine,
    /// Whether there were more collector threads, or more mutators, than usable cores.
    pub oversubscribed: bool,
    /// What the workload computed.
    pub result: Outcome,
    /// Wall time, without preparing the input.
    pub wall_ms: f64,
    /// Processor time of all threads over the same interval.
    pub cpu_ms: f64,
    /// The process's peak resident memory, where the system tells.
    pub peak_rss_bytes: Option<usize>,
    /// How often the collector ran.
    pub collections: Collections,
    /// Every interval in which the collector held a mutator.
    pub pauses: Pauses,
    /// Where the collector's time went.
    pub phases: Phases,
    /// One entry for each collector thread.
    pub workers: Vec<Worker>,
    /// How large the heap was.
    pub heap: HeapSizes,
    /// How many bytes passed through it, if the world ever stopped.
    #[serde(default)]
    pub volumes: Option<Volumes>,
    /// Minimum mutator utilisation: a window's length, and the least share of any such window that
    /// no pause took. Like the next field, it is empty unless the run kept spans.
    #[serde(default)]
    pub utilization: Vec<(f64, f64)>,
    /// What each thread did in the longest pause that stopped the world.
    #[serde(default)]
    pub collection: Option<Collection>,
}

impl Record {
    /// Whether the run ended with less than the fixed nursery that it was given, for lack of room.
    pub(crate) fn nursery_was_cut(&self) -> bool {
        let fixed = self.config.get("nursery").and_then(Value::as_u64);
        fixed.is_some_and(|bytes| (self.heap.nursery_bytes as u64) < bytes)
    }
}

/// One pause, thread by thread.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Collection {
    /// The kind of pause.
    pub kind: String,
    /// In order of their starts. Those of one thread nest, or do not overlap.
    pub spans: Vec<Span>,
}

/// An interval in which one thread did one thing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Span {
    /// The thread's name.
    pub thread: String,
    /// What it did.
    pub activity: String,
    /// When it began, from the start of the pause.
    pub start_ms: f64,
    /// How long it lasted.
    pub ms: f64,
}

/// What a workload computed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// The same for every mutator, and under every collector option.
    pub checksum: u64,
    /// The workload's own figures.
    #[serde(flatten)]
    pub figures: Map<String, Value>,
}

impl Outcome {
    /// An outcome with no figures yet.
    pub fn new(checksum: u64) -> Self {
        Outcome { checksum, figures: Map::new() }
    }

    /// Adds a figure. The name of a time ends in `_ms`.
    pub fn with(mut self, name: &str, figure: impl Into<Value>) -> Self {
        self.figures.insert(name.into(), figure.into());
        self
    }
}

/// Counts of collections.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Collections {
    /// Scavenges that were not part of a major collection.
    pub minor: u64,
    /// Markings of the whole heap.
    pub major: u64,
    /// The major collections that had to stop the world to the end, for lack of room.
    #[serde(default)]
    pub last_resort: u64,
}

/// The pauses of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pauses {
    /// Those of all kinds together.
    #[serde(flatten)]
    pub all: Distribution,
    /// The part of their sum that went on waiting for mutators to stop.
    pub time_to_safepoint_ms: f64,
    /// The part of their sum that lay in time which the workload offered as idle.
    #[serde(default)]
    pub idle_ms: f64,
    /// Those of each kind that occurred, by its name.
    #[serde(default)]
    pub by_kind: BTreeMap<String, Distribution>,
    /// Shares of the pauses, each with the length that they did not exceed.
    #[serde(default)]
    pub quantiles: Vec<(f64, f64)>,
    /// Their sum, and the time that the other workers were busy in them, all by the clock.
    #[serde(default, alias = "cpu_ms")]
    pub thread_ms: f64,
}

/// The lengths of some pauses.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Distribution {
    /// How many there were.
    pub count: u64,
    /// Their sum.
    pub total_ms: f64,
    /// The median.
    pub p50_ms: f64,
    /// The 99th percentile.
    pub p99_ms: f64,
    /// The longest.
    pub max_ms: f64,
}

/// Time by phase.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Phases {
    /// Minor collections.
    pub scavenge: Phase,
    /// Marking, with the scavenges that begin and end it.
    pub mark: Phase,
    /// Sweeping.
    pub sweep: Phase,
    /// Compaction, which is all blocking.
    pub compact: Phase,
}

/// The time of one phase.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Phase {
    /// Wall time for which it held mutators.
    pub blocking_ms: f64,
    /// Time on background threads while mutators ran, summed over the threads.
    pub background_ms: f64,
}

/// What one collector thread did.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Worker {
    /// Young objects that it copied.
    pub copied_objects: u64,
    /// Old objects that it marked.
    pub marked_objects: u64,
    /// Old objects that it moved.
    #[serde(default)]
    pub compacted_objects: u64,
    /// Worklist segments that it took from other threads.
    pub steals: u64,
    /// Times that it examined an ephemeron's key.
    pub ephemeron_visits: u64,
    /// Time that it worked in the parallel phases of pauses.
    #[serde(default)]
    pub busy_ms: f64,
    /// The rest of those phases.
    #[serde(default)]
    pub idle_ms: f64,
}

/// The sizes that the heap had.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HeapSizes {
    /// The limit in force: the `heap` option, or 3/4 of the memory that the process could use.
    pub limit_bytes: usize,
    /// The most object memory that was committed at once.
    pub peak_committed_bytes: usize,
    /// What the last major collection found alive.
    pub live_bytes: usize,
    /// The nursery's size at the end.
    pub nursery_bytes: usize,
    /// What compaction moved in all.
    #[serde(default)]
    pub compacted_bytes: usize,
    /// Each space at the end, by its name.
    #[serde(default)]
    pub spaces: BTreeMap<String, SpaceSize>,
    /// Some times since the start, each with the bytes used and committed then.
    #[serde(default)]
    pub history: Vec<(f64, usize, usize)>,
}

/// Amounts of objects, from the start of a run to the last pause that stopped the world.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Volumes {
    /// What the mutators allocated.
    pub allocated_bytes: usize,
    /// What scavenges found alive. An object counts once for each that it survived.
    pub survived_bytes: usize,
    /// What they made old.
    pub promoted_bytes: usize,
    /// The mean over time of what the heap held, dead or alive.
    pub mean_used_bytes: usize,
    /// The median of what the major collections left: live data and floating garbage.
    pub retained_bytes: Option<usize>,
}

/// The size of one space.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SpaceSize {
    /// Its pages.
    pub committed_bytes: usize,
    /// Its objects, with dead ones that are not freed yet.
    pub used_bytes: usize,
}
