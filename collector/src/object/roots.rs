//! The references from outside the heap, as a tracing algorithm sees them.

use super::Object;

/// A root set in parts, which different workers may visit at once. Each part is visited once.
pub trait Roots: Sync {
    fn parts(&self) -> usize;

    /// Replaces each root of one part with what `update` makes of it.
    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object);

    /// The young objects that must not move, each once.
    fn pinned(&self) -> &[Object] {
        &[]
    }
}

pub struct NoRoots;

impl Roots for NoRoots {
    fn parts(&self) -> usize {
        0
    }

    fn visit(&self, part: usize, _: &mut dyn FnMut(Object) -> Object) {
        unreachable!("there is no part {part}")
    }
}

/// Two root sets as one.
impl<A: Roots, B: Roots> Roots for (A, B) {
    fn parts(&self) -> usize {
        self.0.parts() + self.1.parts()
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        match part.checked_sub(self.0.parts()) {
            None => self.0.visit(part, update),
            Some(part) => self.1.visit(part, update),
        }
    }
}
