//! Random programs on a whole heap, under shuttle's schedules. See `docs/schedules.md`.

extern crate caroni_shuttle as caroni;

mod actor;
mod audit;
mod dice;
mod history;
mod model;
mod node;
mod operations;
mod program;
mod schedulers;
mod series;
#[path = "../../../mutator-sim/src/workloads/churn/vocabulary/mod.rs"]
mod vocabulary;

use std::env::{self, VarError};
use std::sync::Mutex;
use std::thread;

use caroni::{Compaction, Options, PlanKind};
use series::{Counts, SCHEDULES_PER_SEED};
use strum::IntoEnumIterator;

const DEFAULT_SCHEDULES: u64 = 8000;

/// What each plan's schedules must reach between them, or their passing would say little.
const MUST_REACH: &[&str] = &[
    "full",
    "handshake",
    "last resorts",
    "out of memory",
    "marked by helpers",
    "shrinks by a page",
    "background sweeps",
    "weak objects cleared",
];

/// And those of a plan that moves objects.
const MUST_REACH_IF_MOVING: &[&str] =
    &["copied by helpers", "last-resort compactions", "memory-pressure compactions"];

/// And what only some plans can. A semispace's copying counts as the default compaction.
const MUST_REACH_UNDER: &[(PlanKind, &[&str])] = &[
    (
        PlanKind::Generational,
        &[
            "scavenge",
            "start-marking",
            "resume-marking",
            "finish-marking",
            "mark-step",
            "sweep-step",
            "compacted by helpers",
            "always compactions",
            "selective compactions",
            "sliding compactions",
            "abandoned evacuations",
            "patches while marking",
            "background markings",
            "operations while marking",
        ],
    ),
    (PlanKind::Semispace, &["selective compactions"]),
    (
        PlanKind::Immix,
        &["sweep-step", "always compactions", "selective compactions", "sliding compactions"],
    ),
    (
        PlanKind::StickyImmix,
        &[
            "scavenge",
            "sweep-step",
            "always compactions",
            "selective compactions",
            "sliding compactions",
        ],
    ),
];

fn moves(plan: PlanKind) -> bool {
    let mut options = Options::default();
    options.plan = plan;
    options.in_effect().compaction != Compaction::Off
}

fn setting(name: &str) -> Option<u64> {
    match env::var(name) {
        Err(VarError::NotPresent) => None,
        text => {
            let number = text.ok().and_then(|text| text.replace('_', "").parse().ok());
            Some(number.unwrap_or_else(|| panic!("{name} must be a whole number")))
        }
    }
}

#[test]
fn the_heap_agrees_with_its_model() {
    if let Some(seed) = setting(series::REPLAY) {
        return series::run_here(seed);
    }
    let schedules = setting("CARONI_SCHEDULES").unwrap_or(DEFAULT_SCHEDULES);
    let (first, seeds) =
        (setting("CARONI_SEED").unwrap_or(0), schedules.div_ceil(SCHEDULES_PER_SEED));
    assert!(seeds > 0, "CARONI_SCHEDULES must be above zero");

    // The first to fail empties this, so that the other jobs end too.
    let left = Mutex::new(0..seeds);
    let total = Mutex::new(Counts::default());
    let next = || left.lock().unwrap().next();
    let job = || {
        while let Some(index) = next() {
            let outcome = series::run_apart(first.wrapping_add(index));
            let counts = outcome.inspect_err(|_| *left.lock().unwrap() = 0..0)?;
            total.lock().unwrap().merge(&counts);
        }
        Ok::<(), String>(())
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let outcome = thread::scope(|threads| {
        let jobs = Vec::from_iter((0..cores).map(|_| threads.spawn(job)));
        jobs.into_iter().try_for_each(|job| job.join().unwrap())
    });
    outcome.unwrap_or_else(|report| panic!("{report}"));

    let total = total.into_inner().unwrap();
    print!("{total}");
    if schedules >= DEFAULT_SCHEDULES {
        let moving = PlanKind::iter().filter(|&plan| moves(plan));
        let all = PlanKind::iter()
            .map(|plan| (plan, MUST_REACH))
            .chain(moving.map(|plan| (plan, MUST_REACH_IF_MOVING)))
            .chain(MUST_REACH_UNDER.iter().copied());
        let events =
            all.flat_map(|(plan, events)| events.iter().map(move |it| format!("{plan}, {it}")));
        let missed = Vec::from_iter(events.filter(|event| total.of(event) == 0));
        assert!(missed.is_empty(), "no schedule reached: {missed:?}");
    }
}

/// Each process has addresses, hash keys and a clock of its own.
#[test]
fn a_seed_repeats_its_schedules_in_another_process() {
    let run = |seed| series::run_apart(seed).unwrap_or_else(|report| panic!("{report}"));
    let [random, pct] = [0, 1].map(run);
    assert_eq!(run(0), random);
    assert_eq!(run(1), pct);
    assert_ne!(random, pct);
}
