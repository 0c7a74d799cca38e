//! The same steps on the untyped API.

use std::mem;

use caroni::{Gc, Mutator};

use super::{Sort, VALUES};
use crate::error::Error;
use crate::workloads::ordinary::numbers::{Random, fold};
use crate::workloads::ordinary::{child, int};
use crate::workloads::{Outcome, Team};

/// The slot of a box.
const VALUE: usize = 0;

pub fn run(sort: &Sort, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
    let shape = m.heap().shape(1, 0)?;
    let (mut random, mut checksum) = (Random::new(sort.seed), 0);
    m.scope(|m, scope| {
        let mut array = scope.root(m.alloc_array(sort.len)?);
        let mut spare = scope.root(m.alloc_array(sort.len)?);
        for _ in 0..sort.rounds {
            for i in 0..sort.len {
                let boxed = m.alloc(&shape, (random.below(VALUES) as i64,))?;
                array.get(boxed.mutator()).set(i, boxed);
            }

            let mut width = 1;
            while width < sort.len {
                for start in (0..sort.len).step_by(2 * width) {
                    m.poll();
                    merge(array.get(m), spare.get(m), start, width);
                }
                mem::swap(&mut array, &mut spare);
                width *= 2;
            }

            for i in 0..sort.len {
                m.poll();
                checksum = fold(checksum, value(array.get(m), i) as u64);
            }
        }
        team.checkpoint(m);
        Ok(Outcome::new(checksum))
    })
}

fn merge(from: Gc, to: Gc, start: usize, width: usize) {
    let (middle, end) = (from.len().min(start + width), from.len().min(start + 2 * width));
    let (mut left, mut right) = (start, middle);
    for i in start..end {
        if right == end || (left < middle && value(from, left) <= value(from, right)) {
            to.set(i, from.get(left));
            left += 1;
        } else {
            to.set(i, from.get(right));
            right += 1;
        }
    }
}

fn value(array: Gc, i: usize) -> i64 {
    int(child(array, i), VALUE)
}
