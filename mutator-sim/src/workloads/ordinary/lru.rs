//! A cache that evicts what was least recently used: a chained hash map, whose entries are also on
//! a doubly linked list. Every hit relinks old objects.

use std::collections::VecDeque;
use std::iter;

use caroni::{Gc, Local, Mutator, OutOfMemory, Shape};

use super::numbers::{Random, fold, hash};
use super::{child, int};
use crate::error::Error;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "lru",
    help: "A hash map that evicts its least recently used entry",
    params: &[
        Param::new("entries", "500000", Kind::Count(1..=500_000_000), "Entries that it holds"),
        Param::new("steps", "3000000", Kind::Count(0..=1_000_000_000_000), "Look-ups"),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

/// The slots of an entry.
const KEY: usize = 0;
const VALUE: usize = 1;
const CHAIN: usize = 2;
const OLDER: usize = 3;
const NEWER: usize = 4;

/// So half of the look-ups in a full map miss.
const KEYS_PER_ENTRY: usize = 2;
/// A value is raw words, of which the first is the step that made it.
const VALUE_BYTES: usize = 32;

struct Lru {
    entries: usize,
    steps: u64,
    seed: u64,
    entry: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Lru {
        entries: setup.params.count("entries") as usize,
        steps: setup.params.count("steps"),
        seed: setup.seed,
        entry: setup.heap.shape(5, 0)?,
    }))
}

impl Workload for Lru {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let buckets = scope.root(m.alloc_array(self.entries.next_power_of_two())?);
            let ends = scope.root(m.alloc(&self.entry, ())?);
            ends.get(m).set(OLDER, ends);
            ends.get(m).set(NEWER, ends);
            let mut map = Map { buckets, ends, len: 0 };

            let (mut random, mut checksum) = (Random::new(self.seed), 0);
            for step in 0..self.steps {
                let key = random.below(KEYS_PER_ENTRY * self.entries) as i64;
                if let Some(value) = map.get(m, key) {
                    checksum = fold(checksum, value.raw(0));
                } else {
                    map.insert(self.entry(m, key, step)?);
                    if map.len > self.entries {
                        map.evict(m);
                    }
                }
            }

            team.checkpoint(m);
            while map.len > 0 {
                m.poll();
                checksum = fold(checksum, map.evict(m) as u64);
            }
            Ok(Outcome::new(checksum))
        })
    }

    /// Keeps a log of all uses. The oldest that is still its key's last says what to evict.
    fn expected(&self) -> Option<u64> {
        #[derive(Clone, Copy)]
        struct Steps {
            made: u64,
            last_used: u64,
        }
        let mut held: Vec<Option<Steps>> = vec![None; KEYS_PER_ENTRY * self.entries];
        let is_last = |held: &[Option<Steps>], (key, step): (usize, u64)| {
            held[key].is_some_and(|steps| steps.last_used == step)
        };
        let (mut random, mut uses) = (Random::new(self.seed), VecDeque::new());
        let (mut len, mut checksum) = (0, 0);
        for step in 0..self.steps {
            let key = random.below(held.len());
            let made = held[key].map(|steps| steps.made);
            match made {
                Some(made) => checksum = fold(checksum, made),
                None => len += 1,
            }
            held[key] = Some(Steps { made: made.unwrap_or(step), last_used: step });
            uses.push_back((key, step));
            while len > self.entries {
                let oldest = uses.pop_front()?;
                if is_last(&held, oldest) {
                    held[oldest.0] = None;
                    len -= 1;
                }
            }
        }
        let left = uses.into_iter().filter(|&used| is_last(&held, used));
        Some(left.map(|(key, _)| key as u64).fold(checksum, fold))
    }
}

impl Lru {
    fn entry<'m>(&self, m: &'m mut Mutator, key: i64, step: u64) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let value = scope.root(m.alloc_bytes(VALUE_BYTES, 0)?);
            value.get(m).set_raw(0, step);
            m.alloc(&self.entry, (key, value))
        })
    }
}

struct Map<'s> {
    buckets: Local<'s>,
    /// Closes the list into a ring: it is newer than the newest entry, and older than the oldest.
    ends: Local<'s>,
    len: usize,
}

impl Map<'_> {
    /// The key's value, whose entry becomes the newest.
    fn get<'m>(&self, m: &'m Mutator, key: i64) -> Option<Gc<'m>> {
        let buckets = self.buckets.get(m);
        let first = buckets.get_ref(bucket(buckets, key));
        let mut chain = iter::successors(first, |entry| entry.get_ref(CHAIN));
        let entry = chain.find(|&entry| int(entry, KEY) == key)?;
        unlink(entry);
        self.link_as_newest(entry);
        Some(child(entry, VALUE))
    }

    /// Takes an entry whose key is not in the map.
    fn insert(&mut self, entry: Gc) {
        let buckets = self.buckets.get(entry.mutator());
        let bucket = bucket(buckets, int(entry, KEY));
        entry.set(CHAIN, buckets.get(bucket));
        buckets.set(bucket, entry);
        self.link_as_newest(entry);
        self.len += 1;
    }

    /// Removes the oldest entry, and returns its key.
    fn evict(&mut self, m: &Mutator) -> i64 {
        let (buckets, oldest) = (self.buckets.get(m), child(self.ends.get(m), NEWER));
        let key = int(oldest, KEY);
        let (mut holder, mut slot) = (buckets, bucket(buckets, key));
        while child(holder, slot) != oldest {
            (holder, slot) = (child(holder, slot), CHAIN);
        }
        holder.set(slot, oldest.get(CHAIN));
        unlink(oldest);
        self.len -= 1;
        key
    }

    fn link_as_newest(&self, entry: Gc) {
        let ends = self.ends.get(entry.mutator());
        let newest = child(ends, OLDER);
        entry.set(OLDER, newest);
        entry.set(NEWER, ends);
        newest.set(NEWER, entry);
        ends.set(OLDER, entry);
    }
}

fn bucket(buckets: Gc, key: i64) -> usize {
    hash(key as u64) as usize & (buckets.len() - 1)
}

fn unlink(entry: Gc) {
    let (older, newer) = (child(entry, OLDER), child(entry, NEWER));
    older.set(NEWER, newer);
    newer.set(OLDER, older);
}
