//! `--profile`: the collector's ledgers, as a part of the record.

mod shares;
mod text;

use std::collections::BTreeMap;
use std::time::Duration;

use caroni::profile::{Phase, Tally, Usage};
use itertools::Itertools;

pub use self::text::text;
use crate::record::profile::{Division, Lock, OfKind, Pauses, Profile, Stall, Times};
use crate::request::Plan;
use crate::text::value::milliseconds;

pub fn of(
    ledgers: &caroni::profile::Profile,
    mut stalls: Vec<Stall>,
    plan: &Plan,
    wall: Duration,
) -> Profile {
    let entries = || ledgers.threads.iter().flat_map(|thread| &thread.times);
    let threads =
        ledgers.threads.iter().map(|it| times(it.name.as_deref().unwrap_or("unnamed"), &it.times));
    let phases = entries().into_group_map_by(|((phase, _), _)| *phase).into_iter();
    let phases =
        phases.sorted_by_key(|&(phase, _)| phase).map(|(phase, all)| times(phase.name(), all));
    let by_kind = ledgers.pauses.iter().map(|(kind, pauses)| {
        let (all, longest) = (division(pauses.count, &pauses.total), division(1, &pauses.longest));
        (kind.to_string(), OfKind { all, longest })
    });
    let count = ledgers.pauses.values().map(|pauses| pauses.count).sum();
    let all = division(count, ledgers.pauses.values().flat_map(|pauses| &pauses.total));
    stalls.sort_by(|a, b| b.wait_ms.total_cmp(&a.wait_ms));
    let (work, losses) = shares::of_wall(ledgers, &stalls, plan, wall);
    Profile {
        losses,
        work,
        locks: times("", entries()).locks,
        threads: threads.sorted_by_key(|thread| numbered(&thread.name)).collect(),
        phases: phases.collect(),
        pauses: Pauses { all, by_kind: by_kind.collect() },
        stalls,
    }
}

/// Puts `caroni-2` before `caroni-10`.
fn numbered(name: &str) -> (String, usize) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.into(), name[stem.len()..].parse().unwrap_or(0))
}

fn times<'a>(
    name: &str,
    entries: impl IntoIterator<Item = (&'a (Phase, Usage), &'a Tally)>,
) -> Times {
    let (mut times, mut locks) = (Times { name: name.into(), ..Times::default() }, BTreeMap::new());
    for (&(_, usage), tally) in entries {
        let ms = milliseconds(tally.time);
        times.total_ms += ms;
        *match usage {
            Usage::Lock(lock) => {
                let (acquisitions, wait_ms) = locks.entry(lock.to_string()).or_insert((0, 0.0));
                (*acquisitions, *wait_ms) = (*acquisitions + tally.count, *wait_ms + ms);
                &mut times.lock_ms
            }
            Usage::FailedSteal => {
                times.failed_steals += tally.count;
                &mut times.failed_steals_ms
            }
            Usage::Spinning => &mut times.spinning_ms,
            Usage::Sleeping => &mut times.sleeping_ms,
            Usage::Waking => &mut times.waking_ms,
            _ => &mut times.work_ms,
        } += ms;
    }
    let locks = locks.into_iter().map(|(name, (acquisitions, wait_ms))| Lock {
        name,
        acquisitions,
        wait_ms,
    });
    let by_wait = |a: &Lock, b: &Lock| {
        b.wait_ms.total_cmp(&a.wait_ms).then(b.acquisitions.cmp(&a.acquisitions))
    };
    Times { locks: locks.sorted_by(by_wait).collect(), ..times }
}

fn division<'a>(
    count: u64,
    parts: impl IntoIterator<Item = (&'a Phase, &'a Duration)>,
) -> Division {
    let mut division = Division { count, ..Division::default() };
    for (&phase, &time) in parts {
        let ms = milliseconds(time);
        division.total_ms += ms;
        *match phase {
            Phase::ToSafepoint => &mut division.safepoint_ms,
            Phase::Serial(name) | Phase::Concurrent(name) => {
                *division.serial.entry(name.into()).or_default() += ms;
                &mut division.serial_ms
            }
            Phase::Parallel(name) => {
                *division.parallel.entry(name.into()).or_default() += ms;
                &mut division.parallel_ms
            }
            _ => &mut division.other_ms,
        } += ms;
    }
    division
}
