//! Fragmentation: each round leaves its pages sparse, and the next allocates objects too large for
//! most of the holes.

use caroni::Mutator;

use super::chains::Chains;
use super::timing::{IDLE_PERIOD, rest};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::stage::Instant;

pub const DEFINITION: Definition = Definition {
    name: "fragment",
    help: "Leaves old pages sparse, then allocates larger objects; reports committed over live bytes",
    params: &[
        Param::new("size", "128M", Kind::Size, "Data built in each round"),
        Param::new("keep", "0.2", Kind::Number(0.0..=1.0), "The share of it that stays alive"),
        Param::new(
            "rounds",
            "4",
            Kind::Count(1..=4),
            "Rounds, with objects of 32, 256, 2K and 16K bytes",
        ),
        Param::new(
            "settle",
            "on",
            Kind::Switch,
            "Idle at the end, until the collector has finished",
        ),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

const FIRST_NODE_BYTES: usize = 32;
const GROWTH: usize = 8;

/// The heap has settled once this many idle periods have passed without a major collection.
const SETTLED_PERIODS: u32 = 8;

struct Fragment {
    rounds: Vec<Chains>,
    settle: bool,
}

fn prepare(setup: &Setup) -> Prepared {
    let (size, keep) = (setup.params.size("size"), setup.params.number("keep"));
    let node_bytes =
        (0..setup.params.count("rounds")).map(|round| FIRST_NODE_BYTES * GROWTH.pow(round as u32));
    let rounds = node_bytes.map(|bytes| Chains::new(setup.heap, size, bytes, keep, setup.seed));
    Ok(Box::new(Fragment {
        rounds: rounds.collect::<Result<_, _>>()?,
        settle: setup.params.switch("settle"),
    }))
}

impl Workload for Fragment {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let mut tables = Vec::new();
        for chains in &self.rounds {
            let table = chains.build(m)?;
            chains.thin(m, &table);
            tables.push(table);
        }
        team.meet(m);
        team.checkpoint(m);
        let busy = m.heap().stats().committed_bytes;
        if self.settle && team.is_leader() {
            settle(m);
        }
        let settled = m.heap().stats().committed_bytes;
        team.meet(m);

        // Only an exact collection knows the live data, so it comes after the other figures.
        m.collect();
        let live = m.heap().stats().live_bytes;
        let checksum = tables.iter().map(|table| Chains::sum(m, table)).sum();
        team.meet(m);
        Ok(Outcome::new(checksum)
            .with("live_bytes", live)
            .with("busy_committed_bytes", busy)
            .with("committed_bytes", settled)
            .with("committed_over_live", settled as f64 / live as f64))
    }

    fn expected(&self) -> Option<u64> {
        Some(self.rounds.iter().map(Chains::expected).sum())
    }
}

fn settle(m: &mut Mutator) {
    let (mut majors, mut calm_periods) = (m.heap().stats().major_collections, 0);
    while calm_periods < SETTLED_PERIODS {
        rest(m, Instant::now() + IDLE_PERIOD, true);
        let now = m.heap().stats().major_collections;
        calm_periods = if now == majors && !m.is_marking() { calm_periods + 1 } else { 0 };
        majors = now;
    }
}
