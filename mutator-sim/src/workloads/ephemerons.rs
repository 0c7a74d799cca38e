//! A chain of ephemerons, in which each one's value is the next one's key.
//!
//! The links lie alternately at the two ends of their table. Whichever way a marker scans it, a
//! pass resolves two links, so iterating to a fixed point takes quadratic time.

use caroni::{Gc, Local, Mutator, OutOfMemory, Shape};

use super::timing::{FULL_GC_MS, full_gc_ms};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;

pub const DEFINITION: Definition = Definition {
    name: "ephemerons",
    help: "Times full collections of an ephemeron chain in the worst order",
    params: &[Param::new("n", "500000", Kind::Count(1..=1_000_000_000), "Links in the chain")],
    figure: Some(FULL_GC_MS),
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

struct Ephemerons {
    links: usize,
    /// A key or value: its position in the chain.
    node: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    let links = setup.params.count("n") as usize;
    Ok(Box::new(Ephemerons { links, node: setup.heap.shape(1, 0)? }))
}

impl Workload for Ephemerons {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let table = scope.root(m.alloc_array(self.links)?);
            let outcome = m.scope(|m, scope| {
                let first_key = scope.root(m.alloc(&self.node, (0_i64,))?);
                self.chain(m, table, first_key)?;
                let median = full_gc_ms(m, team);
                let alive = self.follow(table.get(m), first_key.get(m));
                Ok::<_, Error>(Outcome::new(alive).with(FULL_GC_MS, median))
            })?;

            // A collector that took ephemerons for strong references would pass up to here.
            m.collect();
            let table = table.get(m);
            match (0..self.links).filter_map(|link| self.entry(table, link)).count() {
                0 => Ok(outcome),
                kept => Err(Error::Wrong(format!("{kept} ephemerons outlive the first key"))),
            }
        })
    }

    fn expected(&self) -> Option<u64> {
        Some(self.links as u64)
    }
}

impl Ephemerons {
    fn slot(&self, link: usize) -> usize {
        if link.is_multiple_of(2) { self.links - 1 - link / 2 } else { link / 2 }
    }

    /// A link's key and value, unless it is cleared.
    fn entry<'m>(&self, table: Gc<'m>, link: usize) -> Option<(Gc<'m>, Gc<'m>)> {
        let (key, value) = table.get_ref(self.slot(link))?.ephemeron()?;
        Some((key, value.as_gc()?))
    }

    fn chain(&self, m: &mut Mutator, table: Local, first_key: Local) -> Result<(), OutOfMemory> {
        m.scope(|m, scope| {
            let [key, value] = [(); 2].map(|()| scope.root(first_key.get(m)));
            for link in 0..self.links {
                value.set(m.alloc(&self.node, (link as i64 + 1,))?);
                let ephemeron = m.alloc_ephemeron(key, value)?;
                table.get(ephemeron.mutator()).set(self.slot(link), ephemeron);
                key.set(value.get(m));
            }
            Ok(())
        })
    }

    /// How many values can be reached from the first key, each in its right place.
    fn follow<'m>(&self, table: Gc<'m>, mut reached: Gc<'m>) -> u64 {
        for link in 0..self.links {
            match self.entry(table, link) {
                Some((key, value))
                    if key == reached && value.get(0).as_int() == Some(link as i64 + 1) =>
                {
                    reached = value;
                }
                _ => return link as u64,
            }
        }
        self.links as u64
    }
}
