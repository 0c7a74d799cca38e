//! The mark bits of one trace of a copied graph.

use fixedbitset::FixedBitSet;

use super::{Graph, Node};

pub struct Frontier<'g> {
    graph: &'g Graph,
    reached: FixedBitSet,
    visited: FixedBitSet,
    /// Targets still to be looked at. A node that counts as an edge is visited on the spot.
    pending: Vec<Node>,
    /// The edges followed that led to an object.
    pub edges: usize,
}

impl<'g> Frontier<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let [reached, visited] = [(); 2].map(|()| FixedBitSet::with_capacity(graph.slots.len()));
        Frontier { graph, reached, visited, pending: Vec::new(), edges: 0 }
    }

    /// Follows an edge, and tells `found` of each object that this is the first to reach.
    pub fn follow(&mut self, target: Node, found: &mut impl FnMut(Node)) {
        self.pending.push(target);
        self.drain(found);
    }

    /// Follows the ephemerons that were waiting only for this node to be visited.
    pub fn visit(&mut self, node: Node, found: &mut impl FnMut(Node)) {
        self.wake(node);
        self.drain(found);
    }

    fn wake(&mut self, node: Node) {
        self.visited.insert(node as usize);
        let pairs = self.graph.pairs.get(&node).into_iter().flatten();
        let ready = pairs.filter(|&&(other, _)| self.visited[other as usize]);
        self.pending.extend(ready.map(|&(_, value)| value));
    }

    fn drain(&mut self, found: &mut impl FnMut(Node)) {
        while let Some(node) = self.pending.pop() {
            let is_object = self.graph.slots[node as usize].is_some();
            self.edges += usize::from(is_object);
            match (self.reached.put(node as usize), is_object) {
                (true, _) => {}
                (false, true) => found(node),
                (false, false) => self.wake(node),
            }
        }
    }
}
