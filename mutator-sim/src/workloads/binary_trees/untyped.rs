//! The same steps on the untyped API.

use caroni::{Gc, Mutator, OutOfMemory, Shape};

use super::BinaryTrees;
use crate::error::Error;
use crate::workloads::{Outcome, Team};

/// The slots of a node.
const LEFT: usize = 0;
const RIGHT: usize = 1;

pub fn run(trees: &BinaryTrees, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
    let node = &m.heap().shape(2, 0)?;
    let mut nodes = count(build(m, node, trees.depth + 1)?);
    m.scope(|m, scope| {
        let kept = scope.root(build(m, node, trees.depth)?);
        team.checkpoint(m);
        for (depth, repeats) in trees.batches() {
            for _ in 0..repeats {
                nodes += count(build(m, node, depth)?);
            }
        }
        Ok(Outcome::new(nodes + count(kept.get(m))))
    })
}

fn build<'m>(m: &'m mut Mutator, node: &Shape, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
    if depth == 0 {
        return m.alloc(node, ());
    }
    m.scope(|m, scope| {
        let left = scope.root(build(m, node, depth - 1)?);
        let right = scope.root(build(m, node, depth - 1)?);
        m.alloc(node, (left, right))
    })
}

fn count(tree: Gc) -> u64 {
    1 + tree.get_ref(LEFT).map_or(0, count) + tree.get_ref(RIGHT).map_or(0, count)
}
