//! The latency test of Fisher, Scherer and Sewell: a window of messages, each of which lives just
//! long enough to be promoted.

use caroni::Mutator;
use caroni::typed::{Link, Typed};

use super::latencies::{Latencies, WORST_MS};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::stage::Instant;

pub const DEFINITION: Definition = Definition {
    name: "ring",
    help: "A ring buffer of 1 KiB messages; reports the latency of a step",
    params: &[
        Param::new("window", "200000", Kind::Count(1..=1_000_000_000), "Messages kept"),
        Param::new("count", "1000000", Kind::Count(0..=1_000_000_000_000), "Messages sent"),
    ],
    figure: Some(WORST_MS),
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const MESSAGE_BYTES: usize = 1024;

struct Ring {
    window: u64,
    count: u64,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Ring { window: setup.params.count("window"), count: setup.params.count("count") }))
}

impl Workload for Ring {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        Some((self.count.saturating_sub(self.window)..self.count).map(|i| i % 256).sum())
    }
}

impl Ring {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let slots = 0..self.window as usize;
        m.scope(|m, scope| {
            let ring = scope.root(m.alloc_array::<Option<Link<[u8]>>>(slots.len(), None)?);
            let mut latencies = Latencies::new();
            // One step ends where the next begins, so no stall can fall between two readings.
            let mut start = Instant::now();
            for i in 0..self.count {
                let message = m.alloc_array::<u8>(MESSAGE_BYTES, i as u8)?;
                ring.get(message.mutator()).set((i % self.window) as usize, Some(message));
                let end = Instant::now();
                latencies.record(end - start);
                start = end;
            }

            m.untyped(|m| team.checkpoint(m));
            let first_bytes = slots.map(|slot| {
                m.poll();
                ring.get(m).get(slot).map_or(0, |message| u64::from(message.get(0)))
            });
            Ok(latencies.report(Outcome::new(first_bytes.sum())))
        })
    }
}
