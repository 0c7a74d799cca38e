//! Perfect binary trees.

use caroni::OutOfMemory;
use caroni::typed::{Link, Record, Ref, Typed};

#[derive(Record)]
pub struct Tree {
    left: Option<Link<Tree>>,
    right: Option<Link<Tree>>,
}

/// The nodes in a tree whose leaves are `depth` edges from its root.
pub const fn size(depth: u32) -> u64 {
    (2 << depth) - 1
}

/// Builds a tree bottom-up: children before their parent.
pub fn build<'m, 'h>(m: &'m mut Typed<'h>, depth: u32) -> Result<Ref<'m, 'h, Tree>, OutOfMemory> {
    if depth == 0 {
        return m.alloc(NewTree { left: None, right: None });
    }
    m.scope(|m, scope| {
        let left = Some(scope.root(build(m, depth - 1)?));
        let right = Some(scope.root(build(m, depth - 1)?));
        m.alloc(NewTree { left, right })
    })
}

/// Counts the nodes that are there.
pub fn count(tree: Ref<Tree>) -> u64 {
    1 + tree.get(Tree::left).map_or(0, count) + tree.get(Tree::right).map_or(0, count)
}
