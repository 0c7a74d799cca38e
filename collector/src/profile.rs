//! Where the time of a heap's threads goes. See [`Heap::record_profile`](crate::Heap::record_profile).
//!
//! At each moment a thread is in one [`Phase`], and puts its time to one [`Usage`].

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use crate::stats::PauseKind;

/// The time of each thread, and of each kind of pause.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// In the order in which they were first seen.
    pub threads: Vec<ThreadProfile>,
    /// The kinds that have occurred.
    pub pauses: BTreeMap<PauseKind, PauseProfile>,
}

/// A collector thread's time, or a mutator's while it was attached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ThreadProfile {
    /// The thread's name, if it has one.
    pub name: Option<String>,
    /// These add up to all of it.
    pub times: BTreeMap<(Phase, Usage), Tally>,
}

/// How often something was done, and how long that took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// For a lock, its acquisitions, whether or not they had to wait.
    pub count: u64,
    /// For a lock, the time spent waiting for it.
    pub time: Duration,
}

/// The pauses of one kind, by the phases of the thread that began each.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PauseProfile {
    /// How many there were.
    pub count: u64,
    /// All of them together.
    pub total: BTreeMap<Phase, Duration>,
    /// The longest one.
    pub longest: BTreeMap<Phase, Duration>,
}

/// What a thread is engaged in. The names are for people, and may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// A mutator runs the program, allocation and barriers included.
    Program,
    /// A mutator is held by another's pause.
    Stopped,
    /// A collector thread has no task.
    Idle,
    /// It works for the collector while the program runs.
    Concurrent(&'static str),
    /// It begins a pause, and waits for the others to stop.
    ToSafepoint,
    /// It works alone in a pause.
    Serial(&'static str),
    /// It takes part in a phase of a pause that all workers may join.
    Parallel(&'static str),
    /// It leads a pause, between the phases that have names.
    Unnamed,
}

/// What a thread does with its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// Anything but the following. Cache misses count here.
    Work,
    /// It waits for a lock.
    Lock(Lock),
    /// It looks for work that others offer, and finds none.
    FailedSteal,
    /// It waits on its core.
    Spinning,
    /// It waits off its core, and nobody has called it yet.
    Sleeping,
    /// It wakes another thread, or has been called and is not running yet.
    Waking,
}

/// A lock, or several that have one job. It prints as its name, or else as the line that takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lock {
    pub(crate) name_or_file: &'static str,
    pub(crate) line: Option<u32>,
}

impl Phase {
    /// Its own name, or that of its variant.
    pub fn name(self) -> &'static str {
        match self {
            Phase::Program => "program",
            Phase::Stopped => "stopped",
            Phase::Idle => "idle",
            Phase::ToSafepoint => "to safepoint",
            Phase::Unnamed => "unnamed",
            Phase::Concurrent(name) | Phase::Serial(name) | Phase::Parallel(name) => name,
        }
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            None => f.write_str(self.name_or_file),
            Some(line) => {
                let file = self.name_or_file.rsplit("src/").next().unwrap_or_default();
                write!(f, "{file}:{line}")
            }
        }
    }
}
