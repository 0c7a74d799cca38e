//! A series: the schedules that one seed stands for.
//!
//! PCT learns a program's length from its earlier schedules, so the series is the unit of replay.
//! Each has a process of its own, since following a stale reference can crash one.

use std::collections::BTreeMap;
use std::process::{self, Command};
use std::sync::{Arc, Mutex};
use std::{env, fmt, panic};

use shuttle::{Config, FailurePersistence, Runner};

use crate::{program, schedulers};

pub const SCHEDULES_PER_SEED: u64 = 50;

/// The variable that makes [`TEST`] run one series, in its own process.
pub const REPLAY: &str = "CARONI_REPLAY";
const TEST: &str = "the_heap_agrees_with_its_model";

/// How often each event has occurred.
#[derive(Debug, Default, PartialEq)]
pub struct Counts(BTreeMap<String, u64>);

impl Counts {
    const PREFIX: &str = "reached ";

    pub fn add(&mut self, event: &str, count: u64) {
        *self.0.entry(event.into()).or_default() += count;
    }

    pub fn merge(&mut self, other: &Counts) {
        other.0.iter().for_each(|(event, &count)| self.add(event, count));
    }

    /// Keeps the events of one plan from standing in for those of another.
    pub fn under(self, plan: impl fmt::Display) -> Counts {
        Counts(
            self.0.into_iter().map(|(event, count)| (format!("{plan}, {event}"), count)).collect(),
        )
    }

    pub fn of(&self, event: &str) -> u64 {
        self.0.get(event).copied().unwrap_or(0)
    }

    fn read(text: &str) -> Counts {
        let entry = |line: &str| {
            let (event, count) = line.split_once(Self::PREFIX)?.1.split_once(": ")?;
            Some((event.into(), count.parse().ok()?))
        };
        Counts(text.lines().filter_map(entry).collect())
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(event, count)| writeln!(f, "{}{event}: {count}", Self::PREFIX))
    }
}

/// Runs a series in another process. The report of a failure ends with the command that replays it.
pub fn run_apart(seed: u64) -> Result<Counts, String> {
    let output = Command::new(env::current_exe().unwrap())
        .args([TEST, "--exact", "--nocapture"])
        .env(REPLAY, seed.to_string())
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    if !output.status.success() {
        let (status, program) = (output.status, stdout.lines().last().unwrap_or_default());
        let replay = format!("{REPLAY}={seed} cargo test -p caroni-shuttle {TEST} -- --nocapture");
        return Err(format!(
            "seed {seed} ended with {status}\n{program}\n{stderr}\nTo replay it:\n  {replay}\n"
        ));
    }
    let counts = Counts::read(&stdout);
    assert_eq!(counts.of("schedules"), SCHEDULES_PER_SEED);
    Ok(counts)
}

/// Runs a series, and prints each program's settings and then what the series reached.
pub fn run_here(seed: u64) {
    assert!(
        env::var_os("SHUTTLE_RANDOM_SEED").is_none(),
        "unset SHUTTLE_RANDOM_SEED: use {REPLAY}"
    );
    // Unwinding would let the other threads run on a broken heap, and bury the first message.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        process::exit(1);
    }));

    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    let total = Arc::new(Mutex::new(Counts::default()));
    let counts = Arc::clone(&total);
    Runner::new(schedulers::for_seed(seed, SCHEDULES_PER_SEED as usize), config).run(move || {
        let reached = program::run();
        let mut counts = counts.lock().unwrap();
        counts.merge(&reached);
        counts.add("schedules", 1);
        counts.add("steps", shuttle::current::context_switches() as u64);
    });
    print!("{}", total.lock().unwrap());
}
