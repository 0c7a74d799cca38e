//! Where a store keeps the things that one instance names.
//!
//! A store has an array of *roots* on the heap, and one of *scalars* outside it. Code is compiled for its places
//! in them, so it needs no pointer to an instance. Stores that are filled in the same way share their code.

use serde::Serialize;

use crate::abi::Builtin;

#[derive(Default, Serialize)]
pub struct Linkage {
    /// The shape of the type whose id is zero.
    pub first_shape: u32,
    /// The imported ones.
    pub functions: Vec<Callee>,
    /// A root for each that is traced, and otherwise a scalar.
    pub globals: Vec<u32>,
    /// Roots, each with an array.
    pub tables: Vec<u32>,
    pub elements: Vec<u32>,
    /// *Extents*: a scalar with an address, and the next with a number of bytes.
    pub memories: Vec<u32>,
    pub data: Vec<u32>,
    /// Numbers that no other tag of the store has.
    pub tags: Vec<u32>,
    /// The code is to tell of each [`Event`](crate::abi::Event).
    pub counts: bool,
}

#[derive(Clone, Copy, Serialize)]
pub enum Callee {
    /// The store's host function of this number.
    Host(u32),
    Builtin(Builtin),
    /// Another instance's function, which is in this scalar.
    Foreign(u32),
}
