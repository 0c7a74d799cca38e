//! Stopping and resuming the mutators, round a scavenge that has nothing to do.
//!
//! The leader asks for one scavenge after another, while the others only poll. A stop lasts from the
//! request until the last of them runs again, which is later than the end of the pause.

use std::time::Duration;

use caroni::Mutator;

use super::timing::median_ms;
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::{Error, NO_PANIC};
use crate::stage::atomic::{AtomicU64, Ordering::Relaxed};
use crate::stage::{Instant, Mutex, spin_loop, thread};

pub const DEFINITION: Definition = Definition {
    name: "stops",
    help: "Times stopping and resuming every mutator, round an empty scavenge",
    params: &[Param::new("rounds", "200", Kind::Count(1..=1_000_000), "Scavenges")],
    figure: Some(STOP_MS),
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

const STOP_MS: &str = "stop_ms";

/// A mutator that waits offers its core after so many polls, in case there are too few.
const POLLS: u32 = 64;

struct Stops {
    rounds: u64,
    /// The scavenges that the leader has asked for.
    asked: AtomicU64,
    /// For each mutator, how many of them it has seen end.
    seen: Box<[Padded]>,
    /// When each mutator ran again after each of them.
    resumed: Mutex<Vec<Vec<Instant>>>,
}

#[derive(Default)]
#[repr(align(128))]
struct Padded(AtomicU64);

fn prepare(setup: &Setup) -> Prepared {
    let (asked, resumed) = Default::default();
    let seen = (0..setup.mutators).map(|_| Padded::default()).collect();
    Ok(Box::new(Stops { rounds: setup.params.count("rounds"), asked, seen, resumed }))
}

impl Workload for Stops {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let (mut requests, mut resumed) = (Vec::new(), Vec::new());
        for round in 1..=self.rounds {
            self.seen[team.index()].0.store(round, Relaxed);
            if team.is_leader() {
                self.seen.iter().for_each(|other| poll_until(m, || other.0.load(Relaxed) >= round));
                requests.push(Instant::now());
                m.scavenge();
                self.asked.store(round, Relaxed);
            } else {
                poll_until(m, || self.asked.load(Relaxed) >= round);
            }
            resumed.push(Instant::now());
        }
        let rounds = resumed.len() as u64;
        self.resumed.lock().expect(NO_PANIC).push(resumed);
        team.meet(m);
        let resumed = self.resumed.lock().expect(NO_PANIC);
        let length = |(round, &request): (usize, &Instant)| {
            resumed.iter().map(|times| times[round] - request).fold(Duration::ZERO, Duration::max)
        };
        // Without a young generation, such a request stops nobody.
        if m.heap().stats().minor_collections == 0 {
            requests.clear();
        }
        Ok(Outcome::new(rounds)
            .with(STOP_MS, median_ms(requests.iter().enumerate().map(length).collect())))
    }

    fn expected(&self) -> Option<u64> {
        Some(self.rounds)
    }
}

fn poll_until(m: &mut Mutator, is_done: impl Fn() -> bool) {
    for polls in (1..=POLLS).cycle().take_while(|_| !is_done()) {
        m.poll();
        if polls == POLLS { thread::yield_now() } else { spin_loop() }
    }
}
