//! What the plan tells the policy, and what it is told to do.

use std::time::Duration;

/// One scavenge.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScavengeSample {
    /// Allocated since the last one, how much of that was born old, and how much of the rest it
    /// found alive.
    pub nursery: usize,
    pub bypassed: usize,
    pub nursery_survived: usize,
    /// The last one's survivors, and how much of them survived again.
    pub intermediate: usize,
    pub intermediate_survived: usize,
    /// With what was allocated old.
    pub promoted: usize,
    /// Roots and remembered slots that it visited, and that had nothing copied.
    pub idle_roots: usize,
    pub pause: Duration,
    /// Those that took part of the nursery.
    pub mutators: usize,
    /// How long mutators had run since the last pause.
    pub interval: Duration,
}

impl ScavengeSample {
    pub fn born_young(&self) -> usize {
        self.nursery - self.bypassed
    }

    /// Of either age.
    pub fn survived(&self) -> usize {
        self.nursery_survived + self.intermediate_survived
    }

    /// The pause's share of the time since the one before.
    pub fn share_of_time(&self) -> f64 {
        let pause = self.pause.as_secs_f64();
        pause / (pause + self.interval.as_secs_f64())
    }
}

/// One marking.
#[derive(Clone, Copy, Debug, Default)]
pub struct CycleSample {
    /// What markers visited, which leaves out black allocation.
    pub marked: usize,
    /// The heap's total time in marking so far.
    pub marking_time: Duration,
    /// What they hold counts as alive, and may be about to die.
    pub has_finalizers_due: bool,
}

/// Where the heap stands between pauses.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub phase: Phase,
    /// Allocated since the last scavenge.
    pub nursery: usize,
    /// Memory outside the heap that objects keep alive.
    pub external: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Swept,
    Marking { marked: usize, drained: bool, bailed_out: bool },
    Sweeping,
}

/// What a mutator is to do now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Scavenge,
    Start,
    /// Mark this much, for no longer than this.
    Mark {
        bytes: usize,
        time: Duration,
    },
    /// The final pause, which gives up after `patience`.
    Finish {
        patience: Option<Duration>,
    },
    Full,
    Sweep {
        pages: usize,
        time: Duration,
    },
}
