//! A spike: the heap grows, most of it dies, and the program idles. Does resident memory fall?

use std::time::Duration;

use caroni::Mutator;

use super::chains::Chains;
use super::timing::{IDLE_PERIOD, rest};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::stage::{Instant, rss_bytes};

use crate::text::value::milliseconds;

pub const DEFINITION: Definition = Definition {
    name: "spike",
    help: "Grows the heap, drops most of it and idles; reports resident memory",
    params: &[
        Param::new("peak", "1G", Kind::Size, "Live data at the top of the spike"),
        Param::new("live", "50M", Kind::Size, "What stays alive, scattered over all its pages"),
        Param::new("idle", "2", Kind::Number(0.0..=3600.0), "Seconds of idling"),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

const NODE_BYTES: usize = 64;

/// Memory has fallen once it is within this factor of where it ends.
const NEARLY: f64 = 1.1;

struct Spike {
    chains: Chains,
    idle: Duration,
}

fn prepare(setup: &Setup) -> Prepared {
    let (peak, live) = (setup.params.size("peak"), setup.params.size("live"));
    if live > peak {
        return Err(Error::Usage("live is more than peak; lower it, or raise peak".into()));
    }
    let chains = Chains::new(setup.heap, peak, NODE_BYTES, live as f64 / peak as f64, setup.seed)?;
    Ok(Box::new(Spike { chains, idle: Duration::from_secs_f64(setup.params.number("idle")) }))
}

impl Workload for Spike {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let table = self.chains.build(m)?;
        self.chains.thin(m, &table);
        team.meet(m);

        team.checkpoint(m);
        let start = Instant::now();
        let mut history = vec![(Duration::ZERO, rss_bytes())];
        while start.elapsed() < self.idle {
            rest(m, (Instant::now() + IDLE_PERIOD).min(start + self.idle), true);
            history.push((start.elapsed(), rss_bytes()));
        }
        let (before, after) = (history[0].1, history[history.len() - 1].1);
        let nearly = after.map(|bytes| (bytes as f64 * NEARLY) as usize);
        let fallen =
            history.iter().find(|(_, bytes)| *bytes <= nearly).map(|&(time, _)| milliseconds(time));
        let committed = m.heap().stats().committed_bytes;
        team.meet(m);
        Ok(Outcome::new(Chains::sum(m, &table))
            .with("resident_before_bytes", before)
            .with("resident_bytes", after)
            .with("committed_bytes", committed)
            .with("fall_ms", fallen))
    }

    fn expected(&self) -> Option<u64> {
        Some(self.chains.expected())
    }
}
