//! A server: requests arrive at a fixed rate, and each replaces a little of much long-lived data.
//!
//! A request's latency counts from when it was due. So a pause delays every request that arrives
//! during it, and those that queue behind them, as it would for a server's clients.

use std::time::Duration;

use caroni::typed::Typed;
use caroni::{Mutator, OutOfMemory};

use super::documents::{self, Draws, Model, Store};
use super::latencies::{Latencies, P99_MS};
use super::timing::spin_until;
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload, trees};
use crate::error::Error;
use crate::stage::Instant;
use crate::text::value::milliseconds;

pub const DEFINITION: Definition = Definition {
    name: "requests",
    help: "Serves requests at a fixed rate over long-lived data; reports their latency",
    params: &[
        Param::new("live", "140M", Kind::Size, "Long-lived data, built first"),
        Param::new("rate", "10000", Kind::Count(1..=1_000_000_000), "Requests a second"),
        Param::new("turnover", "3.25", Kind::Number(0.01..=1e4), "Data replaced, times live"),
    ],
    figure: Some(P99_MS),
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

/// A request goes to this many random places.
const PLACES: u64 = 5;
/// At each it replaces this many neighbouring documents, about 21 KiB in all.
const EDITS: u64 = 4;
/// There it also builds and drops a tree this deep, about 15 KiB in all.
const SCRATCH_DEPTH: u32 = 6;

struct Requests {
    documents: u64,
    requests: u64,
    rate: u64,
    seed: u64,
}

fn prepare(setup: &Setup) -> Prepared {
    let documents = documents::count_in("live", setup.params.size("live"))?;
    let replaced = (documents as f64 * setup.params.number("turnover")).ceil() as u64;
    Ok(Box::new(Requests {
        documents,
        requests: replaced.div_ceil(PLACES * EDITS),
        rate: setup.params.count("rate"),
        seed: setup.seed,
    }))
}

impl Workload for Requests {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        let (mut model, mut draws) = (Model::new(self.documents), Draws::new(self.seed));
        (0..self.documents).for_each(|key| model.put(key, draws.stamp()));
        let mut read = 0;
        for _ in 0..self.requests * PLACES {
            let key = draws.key(self.documents);
            read += model.glance(key) + trees::size(SCRATCH_DEPTH);
            self.neighbours(key).for_each(|key| model.put(key, draws.stamp()));
        }
        Some(read + model.sum())
    }
}

impl Requests {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let store = Store::new(m, scope)?;
            let mut draws = Draws::new(self.seed);
            for key in 0..self.documents {
                store.put(m, key, draws.stamp())?;
            }
            m.untyped(|m| team.meet(m));

            m.untyped(|m| team.checkpoint(m));
            let (mut read, mut latencies) = (0, Latencies::new());
            let majors_before = m.heap().stats().major_collections;
            let start = Instant::now();
            for request in 0..self.requests {
                let due = start + Duration::from_secs_f64(request as f64 / self.rate as f64);
                m.untyped(|m| spin_until(m, due));
                read += self.serve(m, &store, &mut draws)?;
                latencies.record(due.elapsed());
            }
            let serving = start.elapsed();
            let majors = m.heap().stats().major_collections - majors_before;

            let outcome = Outcome::new(read + store.sum(m, self.documents))
                .with("requests", self.requests)
                .with("serving_ms", milliseconds(serving))
                .with("major_collections", majors);
            Ok(latencies.report(outcome))
        })
    }

    /// One request. Returns the sum of what it read.
    fn serve<'h>(
        &self,
        m: &mut Typed<'h>,
        store: &Store<'_, 'h>,
        draws: &mut Draws,
    ) -> Result<u64, OutOfMemory> {
        let mut read = 0;
        for _ in 0..PLACES {
            let key = draws.key(self.documents);
            read += store.glance(m, key);
            read += trees::count(trees::build(m, SCRATCH_DEPTH)?);
            self.neighbours(key).try_for_each(|key| store.put(m, key, draws.stamp()))?;
        }
        Ok(read)
    }

    fn neighbours(&self, first: u64) -> impl Iterator<Item = u64> {
        (first..first + EDITS).map(|key| key % self.documents)
    }
}
