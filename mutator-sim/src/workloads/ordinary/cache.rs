//! A table of entries with byte strings. Most new entries die at once, and the rest replace old
//! ones at random places.

use caroni::{Gc, Mutator, OutOfMemory, Shape};

use super::numbers::{Random, fold};
use super::{child, int};
use crate::error::Error;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "cache",
    help: "A large table whose entries are read and replaced at random",
    params: &[
        Param::new("entries", "1000000", Kind::Count(1..=1_000_000_000), "Places in the table"),
        Param::new("steps", "4000000", Kind::Count(0..=1_000_000_000_000), "Entries made and read"),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

/// The slots of an entry.
const NUMBER: usize = 0;
const TEXT: usize = 1;

const SHORTEST_TEXT: usize = 16;
const TEXT_LENGTHS: usize = 96;
const STEPS_PER_STORE: usize = 4;

struct Cache {
    entries: usize,
    steps: u64,
    seed: u64,
    entry: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Cache {
        entries: setup.params.count("entries") as usize,
        steps: setup.params.count("steps"),
        seed: setup.seed,
        entry: setup.heap.shape(2, 0)?,
    }))
}

impl Workload for Cache {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let mut random = Random::new(self.seed);
        m.scope(|m, scope| {
            let table = scope.root(m.alloc_array(self.entries)?);
            for place in 0..self.entries {
                let entry = self.entry(m, place as u64, text_len(&mut random))?;
                table.get(entry.mutator()).set(place, entry);
            }

            let mut checksum = 0;
            for step in 0..self.steps {
                let entry = self.entry(m, step, text_len(&mut random))?;
                let (table, place) = (table.get(entry.mutator()), random.below(self.entries));
                checksum = fold(checksum, read(child(table, place)));
                if random.below(STEPS_PER_STORE) == 0 {
                    table.set(place, entry);
                }
            }
            team.checkpoint(m);
            Ok(Outcome::new(checksum))
        })
    }

    fn expected(&self) -> Option<u64> {
        let mut random = Random::new(self.seed);
        let entry = |number: u64, len: usize| number + len as u64 + number % 256;
        let places = 0..self.entries as u64;
        let mut table = Vec::from_iter(places.map(|place| entry(place, text_len(&mut random))));
        let mut checksum = 0;
        for step in 0..self.steps {
            let (entry, place) = (entry(step, text_len(&mut random)), random.below(self.entries));
            checksum = fold(checksum, table[place]);
            if random.below(STEPS_PER_STORE) == 0 {
                table[place] = entry;
            }
        }
        Some(checksum)
    }
}

impl Cache {
    /// Its text is the number's low byte, repeated.
    fn entry<'m>(
        &self,
        m: &'m mut Mutator,
        number: u64,
        len: usize,
    ) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let text = scope.root(m.alloc_bytes(len, number as u8)?);
            m.alloc(&self.entry, (number as i64, text))
        })
    }
}

fn text_len(random: &mut Random) -> usize {
    SHORTEST_TEXT + random.below(TEXT_LENGTHS)
}

/// The sum of an entry's number, and its text's length and first byte.
fn read(entry: Gc) -> u64 {
    let (text, mut first) = (child(entry, TEXT), [0]);
    text.read_bytes(0, &mut first);
    int(entry, NUMBER) as u64 + text.raw_len() as u64 + u64::from(first[0])
}
