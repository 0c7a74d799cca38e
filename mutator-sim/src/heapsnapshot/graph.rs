//! The object graph of a snapshot, in flat arrays: 20 bytes a node and 4 an edge.

use std::fmt;
use std::ops::Range;

/// A checked object graph. Nodes go by their position in the file, and node 0 is the root.
/// A root that the file puts elsewhere is moved to the front.
#[derive(PartialEq, Eq)]
pub struct Snapshot {
    pub(super) nodes: Vec<Node>,
    /// Node `n` owns the edges from `first_edges[n]` up to `first_edges[n + 1]`.
    pub(super) first_edges: Vec<u32>,
    pub(super) edges: Vec<Edge>,
    /// Sorted, so that each table's entries lie together.
    pub(super) entries: Vec<Entry>,
}

/// One object of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    /// The name that the snapshot gives it. Ids are sparse.
    pub id: u64,
    /// The bytes that it takes in the collected heap: none, if it is native.
    pub size: u64,
}

/// How one node refers to others, which are given by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// Keeps its target alive.
    Strong(usize),
    /// Does not keep its target alive.
    Weak(usize),
    /// An entry of the `WeakMap` whose table is the referring node.
    Ephemeron {
        /// Not kept alive by the entry.
        key: usize,
        /// Kept alive while the table and the key both are.
        value: usize,
    },
}

/// A target's position, above one bit that says whether the edge is weak.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Edge(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) table: u32,
    pub(super) key: u32,
    pub(super) value: u32,
}

impl Snapshot {
    /// Every node, in the file's order. There is at least one.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// What the node at `position` refers to: its edges in order, then its `WeakMap` entries.
    ///
    /// # Panics
    ///
    /// If there is no such node.
    pub fn references(&self, position: usize) -> impl Iterator<Item = Reference> {
        let edges = self.edges[self.edge_range(position)].iter();
        let entries = self.entries[self.entry_range(position)].iter();
        edges.map(|edge| edge.reference()).chain(entries.map(|entry| Reference::Ephemeron {
            key: entry.key as usize,
            value: entry.value as usize,
        }))
    }

    /// Puts one node before all others. That leaves the entries unsorted.
    pub(super) fn move_to_front(&mut self, node: u32) {
        let (position, own) = (node as usize, self.edge_range(node as usize));
        self.nodes[..=position].rotate_right(1);
        self.edges[..own.end].rotate_right(own.len());
        for before in (0..position).rev() {
            self.first_edges[before + 1] = self.first_edges[before] + own.len() as u32;
        }
        let moved = |old: u32| if old == node { 0 } else { old + u32::from(old < node) };
        for Edge(bits) in &mut self.edges {
            *bits = moved(*bits >> 1) << 1 | *bits & 1;
        }
        for Entry { table, key, value } in &mut self.entries {
            [*table, *key, *value] = [*table, *key, *value].map(moved);
        }
    }

    fn edge_range(&self, position: usize) -> Range<usize> {
        self.first_edges[position] as usize..self.first_edges[position + 1] as usize
    }

    fn entry_range(&self, position: usize) -> Range<usize> {
        let before = |table| self.entries.partition_point(|e| (e.table as usize) < table);
        before(position)..before(position + 1)
    }
}

/// Only its size, since a real one has millions of nodes.
impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (nodes, edges, entries) = (self.nodes.len(), self.edges.len(), self.entries.len());
        write!(f, "Snapshot({nodes} nodes, {edges} edges, {entries} WeakMap entries)")
    }
}

impl Edge {
    pub(super) fn strong(target: u32) -> Self {
        Edge(target << 1)
    }

    pub(super) fn weak(target: u32) -> Self {
        Edge(target << 1 | 1)
    }

    fn reference(self) -> Reference {
        let target = (self.0 >> 1) as usize;
        match self.0 & 1 {
            0 => Reference::Strong(target),
            _ => Reference::Weak(target),
        }
    }
}
