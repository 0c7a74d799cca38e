//! The policy alone, driving a simulated heap through synthetic histories.

mod fragmentation;
mod outside;
mod pacing;
mod pretenuring;
mod reducing;
mod sizes;
mod waste;

use std::time::Duration;

use super::*;
use crate::options::{Compaction, Marking, Prefault};
use crate::policy::{MIB, Measurements};

const STEP: usize = 64 * 1024;

/// A program, and the machine that it runs on. Speeds are in bytes a second.
#[derive(Clone, Copy)]
struct Program {
    live: usize,
    /// The share of each nursery that is promoted.
    survival: f64,
    allocation: f64,
    copying: f64,
    marking: f64,
}

const STEADY: Program =
    Program { live: 200 * MIB, survival: 0.2, allocation: 1e9, copying: 2e9, marking: 2e9 };

#[derive(Default)]
struct History {
    starts: Vec<Cause>,
    cycles: usize,
    last_resorts: usize,
    assisted: usize,
    longest_scavenge: Duration,
    peak_old: usize,
}

struct Simulation {
    policy: Policy,
    program: Program,
    old: usize,
    nursery: usize,
    /// While marking: the bytes marked, and the old data when it started.
    marking: Option<(usize, usize)>,
    marking_time: Duration,
    history: History,
}

fn options(marking: Marking, heap_limit: Option<usize>) -> Options {
    Options { marking, heap_limit, ..Options::default() }
}

fn seconds(bytes: usize, speed: f64) -> Duration {
    Duration::from_secs_f64(bytes as f64 / speed)
}

impl Simulation {
    fn new(options: Options, program: Program) -> Simulation {
        let policy = Policy::new(&options, options.heap_limit.unwrap_or(1 << 40), None);
        let (old, nursery, marking, marking_time, history) = Default::default();
        Simulation { policy, program, old, nursery, marking, marking_time, history }
    }

    /// The history of a second run, after a first in which the policy has learnt the program.
    fn settled(options: Options, program: Program) -> History {
        let mut simulation = Simulation::new(options, program);
        simulation.run(8 << 30);
        simulation.run(16 << 30)
    }

    fn run(&mut self, bytes: usize) -> History {
        for _ in 0..bytes / STEP {
            if self.nursery + STEP > self.policy.nursery() {
                self.scavenge();
            }
            self.nursery += STEP;
            if self.policy.schedule.marking == Marking::Concurrent {
                self.mark((STEP as f64 * self.program.marking / self.program.allocation) as usize);
            }
            if let Some((action, cause)) = self.policy.on_allocation(self.progress(), STEP) {
                self.perform(action, cause);
            }
        }
        std::mem::take(&mut self.history)
    }

    fn work(&self) -> usize {
        self.marking.map_or(0, |(_, old)| old.min(self.program.live))
    }

    fn progress(&self) -> Progress {
        let phase = self.marking.map_or(Phase::Swept, |(marked, _)| Phase::Marking {
            marked,
            drained: marked == self.work(),
            bailed_out: false,
        });
        Progress { phase, nursery: self.nursery, external: 0 }
    }

    fn occupancy(&self) -> Occupancy {
        Occupancy { committed: self.old, old: self.old, ..Occupancy::default() }
    }

    fn perform(&mut self, action: Action, cause: Cause) {
        match action {
            Action::Start => self.start(cause),
            Action::Mark { bytes, .. } => self.history.assisted += self.mark(bytes),
            Action::Finish { .. } => self.finish(cause),
            Action::Full => {
                self.start(cause);
                self.finish(cause);
            }
            Action::Scavenge | Action::Sweep { .. } => panic!("{action:?} while allocating"),
        }
    }

    fn scavenge(&mut self) {
        let nursery = std::mem::take(&mut self.nursery);
        let promoted = (nursery as f64 * self.program.survival) as usize;
        self.old += promoted;
        let sample = ScavengeSample {
            nursery,
            nursery_survived: promoted,
            promoted,
            pause: seconds(promoted, self.program.copying),
            interval: seconds(nursery, self.program.allocation),
            ..ScavengeSample::default()
        };
        self.history.longest_scavenge = self.history.longest_scavenge.max(sample.pause);
        self.history.peak_old = self.history.peak_old.max(self.old);
        self.policy.after_scavenge(sample, self.occupancy());
    }

    fn start(&mut self, cause: Cause) {
        self.scavenge();
        self.marking = Some((0, self.old));
        self.policy.start_cycle(self.marking_time);
        self.history.starts.push(cause);
    }

    fn mark(&mut self, most: usize) -> usize {
        let work = self.work();
        let Some((marked, _)) = &mut self.marking else { return 0 };
        let bytes = most.min(work - *marked);
        *marked += bytes;
        self.marking_time += seconds(bytes, self.program.marking);
        bytes
    }

    fn finish(&mut self, cause: Cause) {
        self.scavenge();
        self.mark(usize::MAX);
        let (marked, old_at_start) = self.marking.take().expect("marking is on");
        self.old = marked + (self.old - old_at_start);
        let sample = CycleSample { marked, marking_time: self.marking_time, ..Default::default() };
        self.policy.after_cycle(sample, self.occupancy());
        self.history.cycles += 1;
        self.history.last_resorts += usize::from(cause == Cause::LastResort);
    }
}

const LIMIT: usize = 512 * MIB;

const SWEPT: Progress = Progress { phase: Phase::Swept, nursery: 0, external: 0 };

/// Ends a cycle that leaves so many bytes committed, and so many of them alive.
fn end_cycle(policy: &mut Policy, committed: usize, old: usize) {
    let sample = CycleSample { marked: old, ..CycleSample::default() };
    policy.after_cycle(sample, Occupancy { committed, old, ..Occupancy::default() });
}

/// A policy whose last cycle has left that.
fn policy_after(options: Options, committed: usize, old: usize) -> Policy {
    let mut policy = Policy::new(&options, options.heap_limit.unwrap_or(1 << 40), None);
    end_cycle(&mut policy, committed, old);
    policy
}
