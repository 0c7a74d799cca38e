//! Octane's splay: a large tree whose entries are replaced at a steady rate. Nearly everything
//! survives the nursery, and splaying keeps rewriting old objects.

mod keys;
mod payload;
mod tree;

use std::collections::BTreeSet;

use caroni::typed::{Local, Ref, Typed};
use caroni::{Mutator, OutOfMemory};

use self::keys::Keys;
use self::tree::{NewNode, NewSplayTree, SplayTree};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::stage::Instant;
use crate::text::value::milliseconds;

pub const DEFINITION: Definition = Definition {
    name: "splay",
    help: "A splay tree whose large entries are steadily replaced",
    params: &[
        Param::new("runs", "1400", Kind::Count(0..=1_000_000_000), "Runs of 80 replacements"),
        Param::new("keys", "8000", Kind::Count(1..=10_000_000), "Entries in the tree"),
    ],
    figure: Some(RMS_MS),
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const RMS_MS: &str = "rms_ms";
const REPLACEMENTS_PER_RUN: u64 = 80;

struct Splay {
    runs: u64,
    entries: u64,
    keys: Keys,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Splay {
        runs: setup.params.count("runs"),
        entries: setup.params.count("keys"),
        keys: Keys::new(setup.seed),
    }))
}

impl Workload for Splay {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    /// The same steps on a set that is not in the heap.
    fn expected(&self) -> Option<u64> {
        let (mut keys, mut set) = (self.keys.clone(), BTreeSet::new());
        for _ in 0..self.entries {
            keys.find(|&key| set.insert(key));
        }
        for _ in 0..self.runs * REPLACEMENTS_PER_RUN {
            let key = keys.find(|&key| set.insert(key))?;
            let removed = set.range(..key).next_back().copied().unwrap_or(key);
            set.remove(&removed);
        }
        Some(set.iter().sum::<i64>() as u64)
    }
}

impl Splay {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let mut keys = self.keys.clone();
        m.scope(|m, scope| {
            let tree = scope.root(m.alloc(NewSplayTree { root: None })?);
            for _ in 0..self.entries {
                insert_fresh(m, tree, &mut keys)?;
            }

            let (mut squares, mut worst) = (0.0, 0.0_f64);
            for _ in 0..self.runs {
                let start = Instant::now();
                for _ in 0..REPLACEMENTS_PER_RUN {
                    insert_fresh(m, tree, &mut keys)?;
                    tree::remove_predecessor(tree.get(m));
                }
                let time = milliseconds(start.elapsed());
                squares += time * time;
                worst = worst.max(time);
            }

            m.untyped(|m| team.checkpoint(m));
            let rms = (squares / self.runs.max(1) as f64).sqrt();
            Ok(Outcome::new(sum_keys(tree.get(m))?).with(RMS_MS, rms).with("worst_ms", worst))
        })
    }
}

fn insert_fresh<'h>(
    m: &mut Typed<'h>,
    tree: Local<'_, 'h, SplayTree>,
    keys: &mut Keys,
) -> Result<(), OutOfMemory> {
    let key = keys.find(|&key| !tree::contains(tree.get(m), key)).expect("keys never run out");
    m.scope(|m, scope| {
        let payload = scope.root(payload::build(m, key)?);
        let node = m.alloc(NewNode { key, payload, left: None, right: None })?;
        tree::insert(tree.get(node.mutator()), node);
        Ok(())
    })
}

/// Also checks that the keys are in order, and that each has its own payload.
fn sum_keys(tree: Ref<SplayTree>) -> Result<u64, Error> {
    let (mut sum, mut previous) = (0, None);
    for (key, payload) in tree::entries(tree) {
        if previous.replace(key) >= Some(key) {
            return Err(Error::Wrong(format!("key {key} is out of order")));
        }
        if !payload::belongs_to(payload, key) {
            return Err(Error::Wrong(format!("key {key} has lost its payload")));
        }
        sum += key as u64;
    }
    Ok(sum)
}
