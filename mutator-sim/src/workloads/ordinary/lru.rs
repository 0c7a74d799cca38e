//! A cache that evicts what was least recently used: a chained hash map, whose entries are also on
//! a doubly linked list. Every hit relinks old objects.

use std::collections::VecDeque;
use std::iter;

use caroni::typed::{Field, Link, Local, Record, Ref, Typed};
use caroni::{Mutator, OutOfMemory};

use super::numbers::{Random, fold, hash};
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
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

#[derive(Record)]
struct Entry {
    key: u32,
    value: Link<[u64]>,
    chain: Option<Link<Entry>>,
    older: Option<Link<Entry>>,
    newer: Option<Link<Entry>>,
}

/// So half of the look-ups in a full map miss.
const KEYS_PER_ENTRY: usize = 2;
/// The first is the step that made the value.
const VALUE_WORDS: usize = 4;

struct Lru {
    entries: usize,
    steps: u64,
    seed: u64,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Lru {
        entries: setup.params.count("entries") as usize,
        steps: setup.params.count("steps"),
        seed: setup.seed,
    }))
}

impl Workload for Lru {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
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
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let buckets = scope.root(
                m.alloc_array::<Option<Link<Entry>>>(self.entries.next_power_of_two(), None)?,
            );
            let ends = scope.root(entry(m, 0, 0)?);
            ends.get(m).set(Entry::older, Some(ends.get(m)));
            ends.get(m).set(Entry::newer, Some(ends.get(m)));
            let mut map = Map { buckets, ends, len: 0 };

            let (mut random, mut checksum) = (Random::new(self.seed), 0);
            for step in 0..self.steps {
                let key = random.below(KEYS_PER_ENTRY * self.entries) as u32;
                if let Some(value) = map.get(m, key) {
                    checksum = fold(checksum, value.get(0));
                } else {
                    map.insert(entry(m, key, step)?);
                    if map.len > self.entries {
                        map.evict(m);
                    }
                }
            }

            m.untyped(|m| team.checkpoint(m));
            while map.len > 0 {
                m.poll();
                checksum = fold(checksum, map.evict(m).into());
            }
            Ok(Outcome::new(checksum))
        })
    }
}

fn entry<'m, 'h>(
    m: &'m mut Typed<'h>,
    key: u32,
    step: u64,
) -> Result<Ref<'m, 'h, Entry>, OutOfMemory> {
    m.scope(|m, scope| {
        let value = scope.root(m.alloc_array::<u64>(VALUE_WORDS, 0)?);
        value.get(m).set(0, step);
        m.alloc(NewEntry { key, value, chain: None, older: None, newer: None })
    })
}

struct Map<'s, 'h> {
    buckets: Local<'s, 'h, [Option<Link<Entry>>]>,
    /// Closes the list into a ring: it is newer than the newest entry, and older than the oldest.
    ends: Local<'s, 'h, Entry>,
    len: usize,
}

impl<'h> Map<'_, 'h> {
    /// The key's value, whose entry becomes the newest.
    fn get<'m>(&self, m: &'m Typed<'h>, key: u32) -> Option<Ref<'m, 'h, [u64]>> {
        let buckets = self.buckets.get(m);
        let entry = chain(buckets.get(bucket(key, buckets.len())))
            .find(|entry| entry.get(Entry::key) == key)?;
        unlink(entry);
        self.link_as_newest(entry);
        Some(entry.get(Entry::value))
    }

    /// Takes an entry whose key is not in the map.
    fn insert(&mut self, entry: Ref<'_, 'h, Entry>) {
        let buckets = self.buckets.get(entry.mutator());
        let bucket = bucket(entry.get(Entry::key), buckets.len());
        entry.set(Entry::chain, buckets.get(bucket));
        buckets.set(bucket, Some(entry));
        self.link_as_newest(entry);
        self.len += 1;
    }

    /// Removes the oldest entry, and returns its key.
    fn evict(&mut self, m: &Typed<'h>) -> u32 {
        let (buckets, oldest) = (self.buckets.get(m), neighbour(self.ends.get(m), Entry::newer));
        let (key, next) = (oldest.get(Entry::key), oldest.get(Entry::chain));
        let bucket = bucket(key, buckets.len());
        match chain(buckets.get(bucket)).take_while(|&entry| entry != oldest).last() {
            Some(before) => before.set(Entry::chain, next),
            None => buckets.set(bucket, next),
        }
        unlink(oldest);
        self.len -= 1;
        key
    }

    fn link_as_newest(&self, entry: Ref<'_, 'h, Entry>) {
        let ends = self.ends.get(entry.mutator());
        let newest = neighbour(ends, Entry::older);
        entry.set(Entry::older, Some(newest));
        entry.set(Entry::newer, Some(ends));
        newest.set(Entry::newer, Some(entry));
        ends.set(Entry::older, Some(entry));
    }
}

fn bucket(key: u32, buckets: usize) -> usize {
    hash(key.into()) as usize & (buckets - 1)
}

fn chain<'m, 'h>(first: Option<Ref<'m, 'h, Entry>>) -> impl Iterator<Item = Ref<'m, 'h, Entry>> {
    iter::successors(first, |entry| entry.get(Entry::chain))
}

fn neighbour<'m, 'h>(
    entry: Ref<'m, 'h, Entry>,
    side: Field<Entry, Option<Link<Entry>>>,
) -> Ref<'m, 'h, Entry> {
    entry.get(side).expect("the list is a ring")
}

fn unlink(entry: Ref<Entry>) {
    let (older, newer) = (neighbour(entry, Entry::older), neighbour(entry, Entry::newer));
    older.set(Entry::newer, Some(newer));
    newer.set(Entry::older, Some(older));
}
