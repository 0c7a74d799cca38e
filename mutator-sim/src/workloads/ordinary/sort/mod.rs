//! A merge sort of boxed integers, from one large array to another and back: nearly all stores.

mod untyped;

use std::mem;

use caroni::Mutator;
use caroni::typed::{Link, Record, Ref, Typed};

use super::numbers::{Random, fold};
use crate::error::Error;
use crate::workloads::api::Api;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "sort",
    help: "Merge-sorts an array of boxed integers, several times",
    params: &[
        Param::new("n", "1000000", Kind::Count(1..=500_000_000), "Integers in the array"),
        Param::new("rounds", "3", Kind::Count(1..=1_000_000), "Times that it is filled and sorted"),
        Api::PARAM,
    ],
    figure: None,
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

#[derive(Record)]
struct Boxed {
    value: u32,
}

type Boxes = [Link<Boxed>];

const VALUES: usize = 1 << 30;

struct Sort {
    len: usize,
    rounds: u64,
    seed: u64,
    api: Api,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Sort {
        len: setup.params.count("n") as usize,
        rounds: setup.params.count("rounds"),
        seed: setup.seed,
        api: Api::of(setup),
    }))
}

impl Workload for Sort {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        match self.api {
            Api::Typed => m.typed(|m| self.run_typed(m, team)),
            Api::Untyped => untyped::run(self, m, team),
        }
    }

    fn expected(&self) -> Option<u64> {
        let (mut random, mut checksum) = (Random::new(self.seed), 0);
        for _ in 0..self.rounds {
            let mut values = Vec::from_iter((0..self.len).map(|_| random.below(VALUES) as u64));
            values.sort_unstable();
            checksum = values.into_iter().fold(checksum, fold);
        }
        Some(checksum)
    }
}

impl Sort {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let (mut random, mut checksum) = (Random::new(self.seed), 0);
        m.scope(|m, scope| {
            let zero = scope.root(m.alloc(NewBoxed { value: 0 })?);
            let mut array = scope.root(m.alloc_array::<Link<Boxed>>(self.len, zero)?);
            let mut spare = scope.root(m.alloc_array::<Link<Boxed>>(self.len, zero)?);
            for _ in 0..self.rounds {
                for i in 0..self.len {
                    let boxed = m.alloc(NewBoxed { value: random.below(VALUES) as u32 })?;
                    array.get(boxed.mutator()).set(i, boxed);
                }

                let mut width = 1;
                while width < self.len {
                    for start in (0..self.len).step_by(2 * width) {
                        m.poll();
                        merge(array.get(m), spare.get(m), start, width);
                    }
                    mem::swap(&mut array, &mut spare);
                    width *= 2;
                }

                for i in 0..self.len {
                    m.poll();
                    checksum = fold(checksum, value(array.get(m), i).into());
                }
            }
            m.untyped(|m| team.checkpoint(m));
            Ok(Outcome::new(checksum))
        })
    }
}

/// Merges the two sorted runs of up to `width` boxes that begin at `start`.
fn merge<'h>(from: Ref<'_, 'h, Boxes>, to: Ref<'_, 'h, Boxes>, start: usize, width: usize) {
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

fn value(array: Ref<Boxes>, i: usize) -> u32 {
    array.get(i).get(Boxed::value)
}
