//! Typed objects.

mod arrays;
mod boundary;
mod records;

use caroni::OutOfMemory;
use caroni::typed::{Link, Record, Ref, Typed};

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
