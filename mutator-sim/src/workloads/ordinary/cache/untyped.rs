//! The same steps on the untyped API.

use caroni::{Gc, Mutator, OutOfMemory, Shape};

use super::{Cache, STEPS_PER_STORE, text_len};
use crate::error::Error;
use crate::workloads::ordinary::numbers::{Random, fold};
use crate::workloads::ordinary::{child, int};
use crate::workloads::{Outcome, Team};

/// The slots of an entry.
const NUMBER: usize = 0;
const TEXT: usize = 1;

pub fn run(cache: &Cache, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
    let (shape, mut random) = (m.heap().shape(2, 0)?, Random::new(cache.seed));
    m.scope(|m, scope| {
        let table = scope.root(m.alloc_array(cache.entries)?);
        for place in 0..cache.entries {
            let entry = entry(m, &shape, place as u64, text_len(&mut random))?;
            table.get(entry.mutator()).set(place, entry);
        }

        let mut checksum = 0;
        for step in 0..cache.steps {
            let entry = entry(m, &shape, step, text_len(&mut random))?;
            let (table, place) = (table.get(entry.mutator()), random.below(cache.entries));
            checksum = fold(checksum, read(child(table, place)));
            if random.below(STEPS_PER_STORE) == 0 {
                table.set(place, entry);
            }
        }
        team.checkpoint(m);
        Ok(Outcome::new(checksum))
    })
}

fn entry<'m>(
    m: &'m mut Mutator,
    shape: &Shape,
    number: u64,
    len: usize,
) -> Result<Gc<'m>, OutOfMemory> {
    m.scope(|m, scope| {
        let text = scope.root(m.alloc_bytes(len, number as u8)?);
        m.alloc(shape, (number as i64, text))
    })
}

fn read(entry: Gc) -> u64 {
    let (text, mut first) = (child(entry, TEXT), [0]);
    text.read_bytes(0, &mut first);
    int(entry, NUMBER) as u64 + text.raw_len() as u64 + u64::from(first[0])
}
