//! Mutators divide a fixed number of updates to one hash map, without locks.
//!
//! An entry joins its bucket by compare-and-swap, and never leaves. An update swaps the entry's
//! tally, which any mutator may have made, for a new one. Updates only add, so every schedule ends
//! with the same tallies.

use std::iter;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use caroni::{Gc, Global, Local, Mutator, OutOfMemory, Scope, Shape};

use super::numbers::{Random, exact, fold, hash};
use super::{child, int};
use crate::error::Error;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "shared-map",
    help: "Mutators divide a fixed number of updates to one hash map",
    params: &[
        Param::new("keys", "500000", Kind::Count(1..=1_000_000_000), "Keys that are drawn from"),
        Param::new("updates", "4000000", Kind::Count(0..=1_000_000_000_000), "Updates in all"),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Strong,
    prepare,
};

/// The slots of an entry.
const KEY: usize = 0;
const TALLY: usize = 1;
const CHAIN: usize = 2;

/// The slots of a tally.
const COUNT: usize = 0;
const TOTAL: usize = 1;

const AMOUNTS: usize = 1000;
/// A key and an amount.
const DRAWS_PER_UPDATE: u64 = 2;

struct SharedMap {
    keys: usize,
    updates: u64,
    seed: u64,
    entry: Shape,
    tally: Shape,
    /// Made by the leader, for all.
    buckets: OnceLock<Global>,
    /// Each mutator adds the digests of its share of the buckets, and reads it after a meeting.
    digests: AtomicU64,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(SharedMap {
        keys: setup.params.count("keys") as usize,
        updates: setup.params.count("updates"),
        seed: setup.seed,
        entry: setup.heap.shape(3, 0)?,
        tally: setup.heap.shape(2, 0)?,
        buckets: OnceLock::new(),
        digests: AtomicU64::new(0),
    }))
}

impl Workload for SharedMap {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        if team.is_leader() {
            let buckets = Global::new(m.alloc_array(self.keys.next_power_of_two())?);
            self.buckets.get_or_init(|| buckets);
        }
        team.meet(m);
        let buckets = self.buckets.get().expect("the leader made them before the meeting");

        let updates = share(team, self.updates);
        let mut random = Random::after(self.seed, DRAWS_PER_UPDATE * updates.start);
        for _ in updates {
            let (key, amount) = (random.below(self.keys), random.below(AMOUNTS));
            self.update(m, buckets, key as i64, amount as i64)?;
        }
        team.meet(m);

        team.checkpoint(m);
        let mut digests = 0;
        for bucket in share(team, buckets.get(m).len() as u64) {
            m.poll();
            for entry in chain(buckets.get(m).get_ref(bucket as usize)) {
                let tally = child(entry, TALLY);
                let digest = digest(int(entry, KEY), int(tally, COUNT), int(tally, TOTAL));
                digests = exact(digests + digest);
            }
        }
        self.digests.fetch_add(digests, Relaxed);
        team.meet(m);
        Ok(Outcome::new(exact(self.digests.load(Relaxed))))
    }

    fn expected(&self) -> Option<u64> {
        let (mut random, mut tallies) = (Random::new(self.seed), vec![(0, 0); self.keys]);
        for _ in 0..self.updates {
            let (count, total) = &mut tallies[random.below(self.keys)];
            *count += 1;
            *total += random.below(AMOUNTS) as i64;
        }
        let entries = (0..).zip(tallies).filter(|&(_, (count, _))| count > 0);
        Some(entries.fold(0, |sum, (key, (count, total))| exact(sum + digest(key, count, total))))
    }
}

impl SharedMap {
    fn update(
        &self,
        m: &mut Mutator,
        buckets: &Global,
        key: i64,
        amount: i64,
    ) -> Result<(), OutOfMemory> {
        m.scope(|m, scope| {
            let entry = self.find_or_insert(m, scope, buckets, key)?;
            loop {
                let old = scope.root(child(entry.get(m), TALLY));
                let (count, total) = (int(old.get(m), COUNT), int(old.get(m), TOTAL));
                let new = m.alloc(&self.tally, (count + 1, total + amount))?;
                if entry.get(new.mutator()).compare_exchange(TALLY, old, new).is_ok() {
                    return Ok(());
                }
            }
        })
    }

    fn find_or_insert<'s>(
        &self,
        m: &mut Mutator,
        scope: Scope<'s>,
        buckets: &Global,
        key: i64,
    ) -> Result<Local<'s>, OutOfMemory> {
        let bucket = hash(key as u64) as usize & (buckets.get(m).len() - 1);
        loop {
            let first = buckets.get(m).get_ref(bucket);
            if let Some(entry) = chain(first).find(|&entry| int(entry, KEY) == key) {
                return Ok(scope.root(entry));
            }
            let first = scope.hold(first.into());
            let tally = scope.root(m.alloc(&self.tally, (0, 0))?);
            let entry = scope.root(m.alloc(&self.entry, (key, tally, first))?);
            if buckets.get(m).compare_exchange(bucket, first, entry).is_ok() {
                return Ok(entry);
            }
        }
    }
}

/// This mutator's part of `0..all`.
fn share(team: &Team, all: u64) -> Range<u64> {
    let start = |index: usize| all * index as u64 / team.count() as u64;
    start(team.index())..start(team.index() + 1)
}

fn chain(first: Option<Gc<'_>>) -> impl Iterator<Item = Gc<'_>> {
    iter::successors(first, |entry| entry.get_ref(CHAIN))
}

fn digest(key: i64, count: i64, total: i64) -> u64 {
    exact(hash(fold(fold(exact(hash(key as u64)), count as u64), total as u64)))
}
