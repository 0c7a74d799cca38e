//! A heap as a vector of plain nodes, which never move and are never freed.

use std::collections::BTreeMap;
use std::iter;

use caroni::Kind;
use rustc_hash::FxHashSet;

use crate::vocabulary::{Content, Object, kept_alive};

/// Slots and raw bytes. Those from [`FIRST_CHANGEABLE`] on are changeable, and of one size.
pub const SHAPES: [(usize, usize); 8] =
    [(0, 0), (2, 0), (3, 13), (17_000, 8), (4, 0), (2, 16), (1, 20), (0, 32)];
pub const FIRST_CHANGEABLE: usize = 4;

/// Where code embeds its values.
pub const SITES: [usize; 2] = [1, 11];

/// A node's place in the model.
pub type Id = usize;

#[derive(Clone)]
pub struct Node {
    /// With zeros where code embeds a value.
    pub object: Object<Id>,
    pub shape: Option<usize>,
    pub is_invalidated: bool,
    pub is_read_only: bool,
}

impl Node {
    pub fn new(object: Object<Id>, shape: Option<usize>) -> Node {
        Node { object, shape, is_invalidated: false, is_read_only: false }
    }

    pub fn has_slots(&self) -> bool {
        matches!(self.object.kind, Kind::Record | Kind::Array) && !self.object.cells.is_empty()
    }

    pub fn reshape(&mut self, shape: usize) {
        let ((slots, raw_bytes), before) = (SHAPES[shape], self.object.cells.len());
        let body =
            iter::repeat_n(0, 8 * before).chain(self.object.bytes.clone()).chain(iter::repeat(0));
        self.object.bytes = body.skip(8 * slots).take(raw_bytes).collect();
        self.object.cells.resize(slots, Content::Null);
        self.shape = Some(shape);
    }
}

#[derive(Default)]
pub struct Model {
    pub nodes: Vec<Node>,
}

impl Model {
    pub fn add(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// What no collection may free.
    pub fn live(&self, roots: impl Iterator<Item = Id>) -> FxHashSet<Id> {
        self.kept_by(roots.chain((0..self.nodes.len()).filter(|&id| self.nodes[id].is_read_only)))
    }

    /// Copies what `root` keeps alive, as an image does. `None` if any of that is foreign.
    pub fn copy(&mut self, root: Id, is_read_only: bool) -> Option<Id> {
        let kept = self.kept_by(iter::once(root));
        if kept.iter().any(|&id| self.nodes[id].object.kind == Kind::Foreign) {
            return None;
        }
        let copies: BTreeMap<Id, Id> = kept.iter().copied().zip(self.nodes.len()..).collect();
        for &id in &kept {
            let mut node = Node { is_read_only, ..self.nodes[id].clone() };
            if node.object.referent().is_some_and(|referent| !copies.contains_key(&referent)) {
                node.object.cells.fill(Content::Null);
            }
            for word in &mut node.object.cells {
                *word = word.map(|id| copies[&id]);
            }
            self.add(node);
        }
        Some(copies[&root])
    }

    fn kept_by(&self, roots: impl Iterator<Item = Id>) -> FxHashSet<Id> {
        kept_alive(roots, |id| {
            let object = &self.nodes[id].object;
            (object.referent(), object.cells.iter().copied())
        })
    }
}
