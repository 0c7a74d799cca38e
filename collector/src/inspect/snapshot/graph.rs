//! A snapshot's nodes, edges and strings. A node's edges follow those of the node before it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// V8's numbers for its types of node and edge.
#[derive(Clone, Copy)]
pub enum NodeType {
    String = 2,
    Object = 3,
    Code = 4,
    Native = 8,
    Synthetic = 9,
}

#[derive(Clone, Copy)]
pub enum EdgeType {
    Element = 1,
    Property = 2,
    Internal = 3,
    Shortcut = 5,
    Weak = 6,
}

pub struct Node {
    pub kind: NodeType,
    pub name: usize,
    pub bytes: usize,
    pub edges: usize,
}

pub struct Edge {
    pub kind: EdgeType,
    /// An element's index, or else a name.
    pub label: usize,
    pub to: usize,
}

#[derive(Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// What names index.
    pub(super) strings: IndexSet<String, FxBuildHasher>,
}

/// V8 gives heap objects odd ids.
pub fn id(node: usize) -> usize {
    2 * node + 1
}

/// Edges are added to the last node.
impl Graph {
    pub(super) fn add_node(&mut self, kind: NodeType, name: &str, bytes: usize) {
        let name = self.intern(name);
        self.nodes.push(Node { kind, name, bytes, edges: 0 });
    }

    pub(super) fn add_element(&mut self, index: usize, to: usize) {
        self.push(Edge { kind: EdgeType::Element, label: index, to });
    }

    pub(super) fn add_edge(&mut self, kind: EdgeType, name: &str, to: usize) {
        let label = self.intern(name);
        self.push(Edge { kind, label, to });
    }

    fn push(&mut self, edge: Edge) {
        self.nodes.last_mut().expect("an edge follows its node").edges += 1;
        self.edges.push(edge);
    }

    fn intern(&mut self, name: &str) -> usize {
        self.strings.get_index_of(name).unwrap_or_else(|| self.strings.insert_full(name.into()).0)
    }
}
