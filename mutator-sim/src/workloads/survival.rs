//! Scavenges of a nursery in which a chosen share is alive.
//!
//! A round allocates small trees, keeping that share of them, until a collection comes. It then
//! counts what it kept and drops it. So every survivor survives once, and each scavenge has the
//! same work to do.
//!
//! How many trees a round holds depends on the nursery, which a checksum must not. So all are
//! checked, but only a round's first tree, which is always kept, enters the checksum.

use std::sync::Arc;
use std::time::Duration;

use caroni::typed::{Link, Local, Record, Ref, Scope, Typed};
use caroni::{Mutator, OutOfMemory, PauseKind};

use super::timing::median_ms;
use super::trees::{self, Tree};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::stage::{
    Mutex,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

pub const DEFINITION: Definition = Definition {
    name: "survival",
    help: "Times scavenges in which a chosen share of the nursery survives",
    params: &[
        Param::new("rate", "0.5", Kind::Number(0.0..=1.0), "The share that survives"),
        Param::new("old", "0", Kind::Size, "Long-lived data, built first"),
        Param::new("rounds", "40", Kind::Count(1..=1_000_000), "Times that the nursery is filled"),
    ],
    figure: Some(SCAVENGE_MS),
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const SCAVENGE_MS: &str = "scavenge_ms";

const TREE_DEPTH: u32 = 5;
const TREE_NODES: u64 = trees::size(TREE_DEPTH);
/// A node is a header and two references.
const TREE_BYTES: usize = TREE_NODES as usize * 24;

struct Survival {
    rate: f64,
    old_trees: u64,
    rounds: u64,

    log: Arc<PauseLog>,
}

#[derive(Default)]
struct PauseLog {
    /// Pauses of any kind: a round's loop reads this without a lock.
    count: AtomicUsize,
    marking: AtomicBool,
    /// Only those outside a marking, which adds work of its own to a scavenge.
    scavenges: Mutex<Vec<Duration>>,
}

fn prepare(setup: &Setup) -> Prepared {
    let log = Arc::new(PauseLog::default());
    let writer = Arc::downgrade(&log);
    setup.heap.observe(move |event| {
        // The heap may outlive the workload.
        let Some(writer) = writer.upgrade() else { return };
        match event.kind {
            PauseKind::Scavenge if !writer.marking.load(Relaxed) => {
                writer.scavenges.lock().unwrap().push(event.pause);
            }
            PauseKind::StartMarking => writer.marking.store(true, Relaxed),
            PauseKind::FinishMarking | PauseKind::Full => writer.marking.store(false, Relaxed),
            _ => {}
        }
        writer.count.fetch_add(1, Relaxed);
    });
    Ok(Box::new(Survival {
        rate: setup.params.number("rate"),
        old_trees: setup.params.size("old").div_ceil(TREE_BYTES) as u64,
        rounds: setup.params.count("rounds"),

        log,
    }))
}

impl Workload for Survival {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        Some((self.rounds + self.old_trees) * TREE_NODES)
    }
}

impl Survival {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let mut old = Forest::new(m, scope)?;
            for _ in 0..self.old_trees {
                old.plant(m)?;
            }
            m.untyped(|m| team.meet(m));
            if team.is_leader() {
                m.collect();
                self.log.scavenges.lock().unwrap().clear();
            }
            m.untyped(|m| team.meet(m));

            m.untyped(|m| team.checkpoint(m));
            let mut nodes = 0;
            for _ in 0..self.rounds {
                nodes += self.round(m)?;
            }
            let median = median_ms(self.log.scavenges.lock().unwrap().clone());
            Ok(Outcome::new(nodes + old.count(m)).with(SCAVENGE_MS, median))
        })
    }

    /// Returns the nodes in the round's first tree.
    fn round(&self, m: &mut Typed) -> Result<u64, Error> {
        m.scope(|m, scope| {
            let pauses = self.log.count.load(Relaxed);
            let first = scope.root(trees::build(m, TREE_DEPTH)?);
            let mut survivors = Forest::new(m, scope)?;
            let mut built = 0.0;
            while self.log.count.load(Relaxed) == pauses {
                built += 1.0;
                if (survivors.trees as f64) < built * self.rate {
                    survivors.plant(m)?;
                } else {
                    trees::build(m, TREE_DEPTH)?;
                }
            }

            let kept = survivors.trees as u64 * TREE_NODES;
            match survivors.count(m) {
                found if found == kept => Ok(trees::count(first.get(m))),
                found => Err(Error::Wrong(format!("{found} of {kept} nodes survived a round"))),
            }
        })
    }
}

/// Any number of trees, in a list of arrays. The arrays are as young as their trees, so they add
/// nothing to the remembered set, and wide enough to give every worker something to take.
struct Forest<'s, 'h> {
    newest_chunk: Local<'s, 'h, Chunk>,
    trees: usize,
}

#[derive(Record)]
struct Chunk {
    trees: Link<[Option<Link<Tree>>]>,
    previous: Option<Link<Chunk>>,
}

impl<'s, 'h> Forest<'s, 'h> {
    const CHUNK_TREES: usize = 512;

    fn new(m: &mut Typed<'h>, scope: Scope<'s, 'h>) -> Result<Self, OutOfMemory> {
        Ok(Forest { newest_chunk: scope.root(Self::chunk(m, None)?), trees: 0 })
    }

    fn chunk<'m>(
        m: &'m mut Typed<'h>,
        previous: Option<Local<'_, 'h, Chunk>>,
    ) -> Result<Ref<'m, 'h, Chunk>, OutOfMemory> {
        m.scope(|m, scope| {
            let trees = scope.root(m.alloc_array::<Option<Link<Tree>>>(Self::CHUNK_TREES, None)?);
            m.alloc(NewChunk { trees, previous })
        })
    }

    fn plant(&mut self, m: &mut Typed<'h>) -> Result<(), OutOfMemory> {
        let tree = trees::build(m, TREE_DEPTH)?;
        let places = self.newest_chunk.get(tree.mutator()).get(Chunk::trees);
        places.set(self.trees % Self::CHUNK_TREES, Some(tree));
        self.trees += 1;
        if self.trees.is_multiple_of(Self::CHUNK_TREES) {
            self.newest_chunk.set(Self::chunk(m, Some(self.newest_chunk))?);
        }
        Ok(())
    }

    /// Counts the nodes of all trees, letting go of them on the way.
    fn count(self, m: &mut Typed<'h>) -> u64 {
        let mut nodes = 0;
        loop {
            m.poll();
            let chunk = self.newest_chunk.get(m);
            nodes += chunk.get(Chunk::trees).iter().flatten().map(trees::count).sum::<u64>();
            match chunk.get(Chunk::previous) {
                Some(previous) => self.newest_chunk.set(previous),
                None => return nodes,
            }
        }
    }
}
