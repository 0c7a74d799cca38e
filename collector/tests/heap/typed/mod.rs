//! Typed objects.

mod arrays;
mod boundary;
mod maps;
mod mutators;
mod records;
mod vectors;

use caroni::typed::{Global, Link, Record, Ref, Typed};
use caroni::{Mutator, OutOfMemory, PlanKind};

use crate::fixture::{MIB, planned_with};

#[derive(Record)]
pub struct Cons {
    pub number: i64,
    pub rest: Option<Link<Self>>,
}

/// The numbers from `len` down to one.
pub fn countdown<'m, 'h>(m: &'m mut Typed<'h>, len: i64) -> Result<Ref<'m, 'h, Cons>, OutOfMemory> {
    m.scope(|m, scope| {
        let list = scope.root(m.alloc(NewCons { number: 1, rest: None })?);
        for number in 2..=len {
            list.set(m.alloc(NewCons { number, rest: Some(list) })?);
        }
        Ok(list.get(m))
    })
}

pub fn numbers(list: Ref<Cons>) -> Vec<i64> {
    let cells = std::iter::successors(Some(list), |cell| cell.get(Cons::rest));
    cells.map(|cell| cell.get(Cons::number)).collect()
}

pub fn cell<'m, 'h>(m: &'m mut Typed<'h>, number: i64) -> Ref<'m, 'h, Cons> {
    m.alloc(NewCons { number, rest: None }).unwrap()
}

/// A mutator of a heap that collects every few allocations.
pub fn stressed(plan: PlanKind) -> Mutator {
    planned_with(plan, |options| (options.stress, options.gc_threads) = (13.try_into().ok(), 1))
}

/// A mutator of a heap that soon runs out.
pub fn cramped(plan: PlanKind) -> Mutator {
    planned_with(plan, |options| (options.heap_limit, options.verify) = (Some(8 * MIB), false))
}

/// A list that takes all the memory there is.
pub fn ballast(m: &mut Typed) -> Global<Cons> {
    m.scope(|m, scope| {
        let list = scope.root(cell(m, 0));
        while let Ok(longer) = m.alloc(NewCons { number: 0, rest: Some(list) }) {
            list.set(longer);
        }
        Global::new(list.get(m))
    })
}

/// Random numbers below a bound, the same in every run.
pub fn dice(mut state: u64) -> impl FnMut(usize) -> usize {
    move |bound| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
        (state >> 33) as usize % bound
    }
}
