//! What checks on the way here have shown of references, so that none is made twice.
//!
//! The facts form a tree, in which each path through the code is a path from the root. Where two paths meet, what
//! both know is their common ancestor.

use std::iter::successors;

use cranelift_codegen::ir::Value;

use crate::types::{RefType, Universe};

/// A look-up gives up after so many facts.
const MEMORY: usize = 64;

#[derive(Default)]
pub struct Facts {
    all: Vec<Fact>,
    pub known: Known,
}

/// The newest fact of a path.
pub type Known = Option<usize>;

struct Fact {
    value: Value,
    ty: RefType,
    before: Known,
}

impl Facts {
    pub fn add(&mut self, value: Value, ty: RefType) {
        self.all.push(Fact { value, ty, before: self.known });
        self.known = Some(self.all.len() - 1);
    }

    pub fn about(&self, value: Value) -> Option<RefType> {
        let path = successors(self.known, |&index| self.all[index].before).take(MEMORY);
        path.map(|index| &self.all[index]).find(|fact| fact.value == value).map(|fact| fact.ty)
    }

    pub fn common(&self, mut one: Known, mut other: Known) -> Known {
        while one != other {
            (one, other) = (self.all[one.max(other)?].before, one.min(other));
        }
        one
    }
}

/// A type for a reference that has both. It stays in the first's hierarchy.
pub fn narrowest(types: &Universe, first: RefType, second: RefType) -> RefType {
    let heap =
        if types.is_heap_subtype(second.heap, first.heap) { second.heap } else { first.heap };
    RefType { is_nullable: first.is_nullable && second.is_nullable, heap }
}
