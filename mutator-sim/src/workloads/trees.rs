//! Perfect binary trees, whose nodes hold their children in the first two slots.

use caroni::{Gc, Mutator, OutOfMemory, Shape};

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

/// The nodes in a tree whose leaves are `depth` edges from its root.
pub const fn size(depth: u32) -> u64 {
    (2 << depth) - 1
}

/// Builds a tree bottom-up: children before their parent.
pub fn build<'m>(m: &'m mut Mutator, node: &Shape, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
    if depth == 0 {
        return m.alloc(node, ());
    }
    m.scope(|m, scope| {
        let left = scope.root(build(m, node, depth - 1)?);
        let right = scope.root(build(m, node, depth - 1)?);
        m.alloc(node, (left, right))
    })
}

/// Counts the nodes that are there.
pub fn count(tree: Gc) -> u64 {
    1 + tree.get_ref(LEFT).map_or(0, count) + tree.get_ref(RIGHT).map_or(0, count)
}
