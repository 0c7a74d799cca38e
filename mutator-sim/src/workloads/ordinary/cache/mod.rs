//! A table of entries with byte strings. Most new entries die at once, and the rest replace old
//! ones at random places.

mod untyped;

use caroni::typed::{Link, Record, Ref, Typed};
use caroni::{Mutator, OutOfMemory};

use super::numbers::{Random, fold};
use crate::error::Error;
use crate::workloads::api::Api;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "cache",
    help: "A large table whose entries are read and replaced at random",
    params: &[
        Param::new("entries", "1000000", Kind::Count(1..=1_000_000_000), "Places in the table"),
        Param::new("steps", "4000000", Kind::Count(0..=1_000_000_000_000), "Entries made and read"),
        Api::PARAM,
    ],
    figure: None,
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

#[derive(Record)]
struct Entry {
    number: u64,
    text: Link<[u8]>,
}

const SHORTEST_TEXT: usize = 16;
const TEXT_LENGTHS: usize = 96;
const STEPS_PER_STORE: usize = 4;

struct Cache {
    entries: usize,
    steps: u64,
    seed: u64,
    api: Api,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Cache {
        entries: setup.params.count("entries") as usize,
        steps: setup.params.count("steps"),
        seed: setup.seed,
        api: Api::of(setup),
    }))
}

impl Workload for Cache {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        match self.api {
            Api::Typed => m.typed(|m| self.run_typed(m, team)),
            Api::Untyped => untyped::run(self, m, team),
        }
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
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let mut random = Random::new(self.seed);
        m.scope(|m, scope| {
            let table = scope.root(m.alloc_array::<Option<Link<Entry>>>(self.entries, None)?);
            for place in 0..self.entries {
                let entry = entry(m, place as u64, text_len(&mut random))?;
                table.get(entry.mutator()).set(place, Some(entry));
            }

            let mut checksum = 0;
            for step in 0..self.steps {
                let entry = entry(m, step, text_len(&mut random))?;
                let (table, place) = (table.get(entry.mutator()), random.below(self.entries));
                checksum = fold(checksum, table.get(place).map_or(0, read));
                if random.below(STEPS_PER_STORE) == 0 {
                    table.set(place, Some(entry));
                }
            }
            m.untyped(|m| team.checkpoint(m));
            Ok(Outcome::new(checksum))
        })
    }
}

/// Its text is the number's low byte, repeated.
fn entry<'m, 'h>(
    m: &'m mut Typed<'h>,
    number: u64,
    len: usize,
) -> Result<Ref<'m, 'h, Entry>, OutOfMemory> {
    m.scope(|m, scope| {
        let text = scope.root(m.alloc_array::<u8>(len, number as u8)?);
        m.alloc(NewEntry { number, text })
    })
}

fn text_len(random: &mut Random) -> usize {
    SHORTEST_TEXT + random.below(TEXT_LENGTHS)
}

/// The sum of an entry's number, and its text's length and first byte.
fn read(entry: Ref<Entry>) -> u64 {
    let text = entry.get(Entry::text);
    entry.get(Entry::number) + text.len() as u64 + u64::from(text.get(0))
}
