//! Mutators divide a fixed number of updates to one hash map, without locks.
//!
//! An entry joins its bucket by compare-and-swap, and never leaves. An update swaps the entry's
//! tally, which any mutator may have made, for a new one. Updates only add, so every schedule ends
//! with the same tallies.

use std::iter;
use std::ops::Range;
use std::sync::OnceLock;

use caroni::typed::{Global, Link, Local, Record, Ref, Scope, Typed};
use caroni::{Mutator, OutOfMemory};

use super::numbers::{Random, exact, fold, hash};

use crate::error::Error;
use crate::stage::atomic::{AtomicU64, Ordering::Relaxed};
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
    revision: 2,
    scaling: Scaling::Strong,
    prepare,
};

#[derive(Record)]
struct Entry {
    key: i64,
    tally: Link<Tally>,
    chain: Option<Link<Entry>>,
}

#[derive(Record)]
struct Tally {
    count: i64,
    total: i64,
}

type Buckets = [Option<Link<Entry>>];

const AMOUNTS: usize = 1000;
/// A key and an amount.
const DRAWS_PER_UPDATE: u64 = 2;

struct SharedMap {
    keys: usize,
    updates: u64,
    seed: u64,

    /// Made by the leader, for all.
    buckets: OnceLock<Global<Buckets>>,
    /// Each mutator adds the digests of its share of the buckets, and reads it after a meeting.
    digests: AtomicU64,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(SharedMap {
        keys: setup.params.count("keys") as usize,
        updates: setup.params.count("updates"),
        seed: setup.seed,

        buckets: OnceLock::new(),
        digests: AtomicU64::new(0),
    }))
}

impl Workload for SharedMap {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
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
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        if team.is_leader() {
            let buckets = Global::new(
                m.alloc_array::<Option<Link<Entry>>>(self.keys.next_power_of_two(), None)?,
            );
            self.buckets.get_or_init(|| buckets);
        }
        m.untyped(|m| team.meet(m));
        let buckets = self.buckets.get().expect("the leader made them before the meeting");

        let updates = share(team, self.updates);
        let mut random = Random::after(self.seed, DRAWS_PER_UPDATE * updates.start);
        for _ in updates {
            let (key, amount) = (random.below(self.keys), random.below(AMOUNTS));
            update(m, buckets, key as i64, amount as i64)?;
        }
        m.untyped(|m| team.meet(m));

        m.untyped(|m| team.checkpoint(m));
        let mut digests = 0;
        for bucket in share(team, buckets.get(m).len() as u64) {
            m.poll();
            for entry in chain(buckets.get(m).get(bucket as usize)) {
                let tally = entry.get(Entry::tally);
                let digest =
                    digest(entry.get(Entry::key), tally.get(Tally::count), tally.get(Tally::total));
                digests = exact(digests + digest);
            }
        }
        self.digests.fetch_add(digests, Relaxed);
        m.untyped(|m| team.meet(m));
        Ok(Outcome::new(exact(self.digests.load(Relaxed))))
    }
}

fn update(
    m: &mut Typed,
    buckets: &Global<Buckets>,
    key: i64,
    amount: i64,
) -> Result<(), OutOfMemory> {
    m.scope(|m, scope| {
        let entry = find_or_insert(m, scope, buckets, key)?;
        loop {
            let old = scope.root(entry.get(m).get(Entry::tally));
            let (count, total) = (old.get(m).get(Tally::count), old.get(m).get(Tally::total));
            let new = m.alloc(NewTally { count: count + 1, total: total + amount })?;
            let m = new.mutator();
            if entry.get(m).compare_exchange(Entry::tally, old.get(m), new).is_ok() {
                return Ok(());
            }
        }
    })
}

fn find_or_insert<'s, 'h>(
    m: &mut Typed<'h>,
    scope: Scope<'s, 'h>,
    buckets: &Global<Buckets>,
    key: i64,
) -> Result<Local<'s, 'h, Entry>, OutOfMemory> {
    let bucket = hash(key as u64) as usize & (buckets.get(m).len() - 1);
    loop {
        let first = buckets.get(m).get(bucket);
        if let Some(entry) = chain(first).find(|entry| entry.get(Entry::key) == key) {
            return Ok(scope.root(entry));
        }
        let first = first.map(|first| scope.root(first));
        let tally = scope.root(m.alloc(NewTally { count: 0, total: 0 })?);
        let entry = m.alloc(NewEntry { key, tally, chain: first })?;
        let buckets = buckets.get(entry.mutator());
        if buckets.compare_exchange(bucket, entry.get(Entry::chain), Some(entry)).is_ok() {
            return Ok(scope.root(entry));
        }
    }
}

/// This mutator's part of `0..all`.
fn share(team: &Team, all: u64) -> Range<u64> {
    let start = |index: usize| all * index as u64 / team.count() as u64;
    start(team.index())..start(team.index() + 1)
}

fn chain<'m, 'h>(first: Option<Ref<'m, 'h, Entry>>) -> impl Iterator<Item = Ref<'m, 'h, Entry>> {
    iter::successors(first, |entry| entry.get(Entry::chain))
}

fn digest(key: i64, count: i64, total: i64) -> u64 {
    exact(hash(fold(fold(exact(hash(key as u64)), count as u64), total as u64)))
}
