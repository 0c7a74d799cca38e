//! How far a heap can be traced in parallel, for more threads than the machine has.
//!
//! The live graph is copied into flat arrays. `ideal` then traces it with perfect sharing, and
//! `virtual_workers` with the collector's own worklist.

mod copy;
mod frontier;
mod ideal;
mod virtual_workers;

use std::fmt;
use std::ops::Range;

use rustc_hash::FxHashMap;

pub use self::virtual_workers::MarkingCosts;

/// An object's number, in address order.
type Node = u32;

/// The live graph of a heap, as a marker sees it. Made by
/// [`Mutator::topology`](crate::Mutator::topology).
///
/// Weak references and ephemerons count as edges, not as objects: a weak one leads nowhere, and an
/// ephemeron leads to its value once both it and its key have been reached. Read-only objects are
/// left out, and the object of every traced handle that is not cleared counts as a root.
pub struct Topology {
    graph: Graph,
    order: ideal::Order,
}

#[derive(Default)]
struct Graph {
    roots: Vec<Node>,
    /// How many slots each node has, or `None` if it counts as an edge.
    slots: Vec<Option<u32>>,
    /// Where each node's targets end.
    ends: Vec<usize>,
    targets: Vec<Node>,
    /// Under each ephemeron its key and its value, and under each key the ephemeron and the value.
    pairs: FxHashMap<Node, Vec<(Node, Node)>>,
}

impl Graph {
    fn edges_of(&self, node: Node) -> Range<usize> {
        let node = node as usize;
        node.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[node]
    }
}

impl Topology {
    /// The objects that a trace reaches.
    pub fn objects(&self) -> usize {
        self.order.found.len() - 1
    }

    /// The strong references among them, and the ephemerons that keep one alive.
    pub fn edges(&self) -> usize {
        self.order.edges
    }
}

impl fmt::Debug for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Topology({} objects, {} edges)", self.objects(), self.edges())
    }
}
