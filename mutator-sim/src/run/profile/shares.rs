//! Dividing a run's wall time into work and losses.
//!
//! What one thread does alone in a pause holds everyone, and counts in full. In a parallel part, each of
//! the workers stands for its fraction of the time, and one that has not come is asleep. Between pauses each
//! mutator stands for its fraction. Background threads hold nobody, and do not count.

use std::collections::BTreeMap;
use std::time::Duration;

use caroni::PauseKind;
use caroni::profile::{Phase, Profile, ThreadProfile, Usage};

use crate::record::profile::{Kind, Share, Stall};
use crate::request::Plan;
use crate::text::value::milliseconds;

/// For each share: its time between pauses, and in them.
#[derive(Default)]
struct Shares(BTreeMap<(Kind, String), [f64; 2]>);

const RUNNING: usize = 0;
const PAUSED: usize = 1;

/// The work, and the losses from the largest.
pub fn of_wall(
    profile: &Profile,
    stalls: &[Stall],
    plan: &Plan,
    wall: Duration,
) -> (Vec<Share>, Vec<Share>) {
    let (mut shares, workers, mutators) =
        (Shares::default(), plan.options.gc_threads as f64, plan.mutators as f64);
    let stops = profile.pauses.iter().filter(|(kind, _)| **kind <= PauseKind::Full);
    let mut parallel = BTreeMap::<&str, f64>::new();
    for (&phase, &time) in stops.flat_map(|(_, pauses)| &pauses.total) {
        let ms = milliseconds(time);
        match phase {
            Phase::Parallel(name) => *parallel.entry(name).or_default() += ms,
            Phase::ToSafepoint => shares.add(Kind::Safepoint, None, PAUSED, ms),
            Phase::Unnamed => shares.add(Kind::Other, None, PAUSED, ms),
            serial => {
                shares.add(Kind::Serial, Some(format!("serial: {}", serial.name())), PAUSED, ms)
            }
        }
    }
    for (&name, &ms) in &parallel {
        let entries = profile.threads.iter().flat_map(|thread| &thread.times);
        let entries =
            entries.filter(|((phase, _), _)| matches!(*phase, Phase::Parallel(own) if own == name));
        // A helper that is called late may be waking after the part has ended.
        let present: f64 = entries.clone().map(|(_, tally)| milliseconds(tally.time)).sum();
        let fraction = (1.0 / workers).min(ms / present);
        for (&(_, usage), tally) in entries {
            shares.add_usage(usage, Kind::Collector, PAUSED, milliseconds(tally.time) * fraction);
        }
        shares.add(Kind::Sleeping, None, PAUSED, ms - present * fraction);
    }
    let is_mutator =
        |thread: &&ThreadProfile| thread.times.keys().any(|&(phase, _)| phase == Phase::Program);
    for (&(phase, usage), tally) in
        profile.threads.iter().filter(is_mutator).flat_map(|thread| &thread.times)
    {
        // Where a mutator sleeps, the program has asked it to.
        let counts = match phase {
            Phase::Program => !matches!(usage, Usage::Work | Usage::Sleeping),
            Phase::Concurrent(_) => true,
            Phase::Stopped => matches!(usage, Usage::Waking | Usage::Lock(_)),
            _ => false,
        };
        if counts {
            shares.add_usage(usage, Kind::Collector, RUNNING, milliseconds(tally.time) / mutators);
        }
    }
    let known: f64 = shares.0.values().flatten().sum();
    shares.add(Kind::Program, None, RUNNING, (milliseconds(wall) - known).max(0.0));

    // A ledger takes a stall for work. It has those of locks already.
    for stall in stalls.iter().filter(|stall| stall.kind != Kind::Lock) {
        let (work, when, threads) = match stall.phase.as_str() {
            phase if parallel.contains_key(phase) => (Kind::Collector, PAUSED, workers),
            phase if phase == Phase::Program.name() => (Kind::Program, RUNNING, mutators),
            _ => continue,
        };
        let left = &mut shares.0.entry((work, work.to_string())).or_default()[when];
        let ms = left.min(stall.wait_ms / threads);
        *left -= ms;
        shares.add(
            stall.kind,
            stall.line.as_ref().map(|line| format!("cache line at {line}")),
            when,
            ms,
        );
    }
    shares.finish()
}

impl Shares {
    /// Without a name, it goes by its kind's.
    fn add(&mut self, kind: Kind, name: Option<String>, when: usize, ms: f64) {
        self.0.entry((kind, name.unwrap_or_else(|| kind.to_string()))).or_default()[when] += ms;
    }

    fn add_usage(&mut self, usage: Usage, work: Kind, when: usize, ms: f64) {
        let (kind, name) = match usage {
            Usage::Lock(lock) => (Kind::Lock, Some(format!("lock: {lock}"))),
            Usage::FailedSteal => (Kind::FailedSteals, None),
            Usage::Spinning => (Kind::Spinning, None),
            Usage::Sleeping => (Kind::Sleeping, None),
            Usage::Waking => (Kind::Waking, None),
            _ => (work, None),
        };
        self.add(kind, name, when, ms);
    }

    fn finish(self) -> (Vec<Share>, Vec<Share>) {
        let share = |((kind, name), [running, paused]): (_, [f64; 2])| Share {
            name,
            kind,
            ms: running + paused,
            paused_ms: paused,
        };
        let mut all =
            Vec::from_iter(self.0.into_iter().map(share).filter(|share: &Share| share.ms > 0.0));
        all.sort_by(|a, b| b.ms.total_cmp(&a.ms));
        // One thread takes as many faults as several do, and several share them.
        all.into_iter()
            .partition(|share| matches!(share.kind, Kind::Program | Kind::Collector | Kind::Fault))
    }
}
