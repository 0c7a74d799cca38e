//! Sleator and Tarjan's top-down splay tree, in the heap.
//!
//! Nothing here allocates, so no reference needs rooting.

use std::iter;

use caroni::typed::{Any, Field, Link, Record, Ref};

#[derive(Record)]
pub struct SplayTree {
    pub root: Option<Link<Node>>,
}

#[derive(Record)]
pub struct Node {
    pub key: i64,
    pub payload: Link<Any>,
    pub left: Option<Link<Node>>,
    pub right: Option<Link<Node>>,
}

/// `Node::left` or `Node::right`.
type Side = Field<Node, Option<Link<Node>>>;

pub fn contains(tree: Ref<SplayTree>, key: i64) -> bool {
    let root = tree.get(SplayTree::root).map(|root| splay(root, key));
    tree.set(SplayTree::root, root);
    root.is_some_and(|root| root.get(Node::key) == key)
}

/// Takes a node that has no children, and the key that [`contains`] has just not found, which left a key
/// next to it at the root.
pub fn insert<'h>(tree: Ref<'_, 'h, SplayTree>, node: Ref<'_, 'h, Node>) {
    if let Some(root) = tree.get(SplayTree::root) {
        let side = side_for(node.get(Node::key), root);
        node.set(opposite(side), Some(root));
        node.set(side, root.get(side));
        root.set(side, None);
    }
    tree.set(SplayTree::root, Some(node));
}

/// Removes the greatest key below the root's, or else the root's own.
pub fn remove_predecessor(tree: Ref<SplayTree>) {
    let Some(root) = tree.get(SplayTree::root) else { return };
    let below = iter::successors(root.get(Node::left), |node| node.get(Node::right));
    let key = below.last().unwrap_or(root).get(Node::key);
    let removed = splay(root, key);
    let right = removed.get(Node::right);
    // Everything on the left is smaller, so splaying it leaves a root with no right child.
    let left = removed.get(Node::left).map(|left| splay(left, key));
    if let Some(left) = left {
        left.set(Node::right, right);
    }
    tree.set(SplayTree::root, left.or(right));
}

/// Keys and payloads, from left to right.
pub fn entries<'m, 'h>(
    tree: Ref<'m, 'h, SplayTree>,
) -> impl Iterator<Item = (i64, Ref<'m, 'h, Any>)> {
    let left_spine = |top| iter::successors(top, |node: &Ref<Node>| node.get(Node::left));
    let mut pending = Vec::from_iter(left_spine(tree.get(SplayTree::root)));
    iter::from_fn(move || {
        let node = pending.pop()?;
        pending.extend(left_spine(node.get(Node::right)));
        Some((node.get(Node::key), node.get(Node::payload)))
    })
}

/// Rearranges a tree so that its root, which is returned, has `key` or a key next to it.
fn splay<'m, 'h>(mut top: Ref<'m, 'h, Node>, key: i64) -> Ref<'m, 'h, Node> {
    let (mut smaller, mut greater) = (Passed::new(Node::right), Passed::new(Node::left));
    while top.get(Node::key) != key {
        let side = side_for(key, top);
        let Some(mut child) = top.get(side) else { break };
        if child.get(Node::key) != key && side_for(key, child) == side {
            // Two steps the same way: rotate, which is what shortens the path.
            top.set(side, child.get(opposite(side)));
            child.set(opposite(side), Some(top));
            top = child;
            let Some(next) = top.get(side) else { break };
            child = next;
        }
        if side == Node::left { &mut greater } else { &mut smaller }.link(top);
        top = child;
    }
    smaller.hang_from(top);
    greater.hang_from(top);
    top
}

/// The nodes that a splay has passed on one side of its key, as a tree that grows inwards.
struct Passed<'m, 'h> {
    inwards: Side,
    root_and_innermost: Option<(Ref<'m, 'h, Node>, Ref<'m, 'h, Node>)>,
}

impl<'m, 'h> Passed<'m, 'h> {
    fn new(inwards: Side) -> Self {
        Passed { inwards, root_and_innermost: None }
    }

    fn link(&mut self, node: Ref<'m, 'h, Node>) {
        match &mut self.root_and_innermost {
            Some((_, innermost)) => {
                innermost.set(self.inwards, Some(node));
                *innermost = node;
            }
            empty => *empty = Some((node, node)),
        }
    }

    fn hang_from(self, top: Ref<'m, 'h, Node>) {
        if let Some((root, innermost)) = self.root_and_innermost {
            let outwards = opposite(self.inwards);
            innermost.set(self.inwards, top.get(outwards));
            top.set(outwards, Some(root));
        }
    }
}

fn side_for(key: i64, node: Ref<Node>) -> Side {
    if key < node.get(Node::key) { Node::left } else { Node::right }
}

fn opposite(side: Side) -> Side {
    if side == Node::left { Node::right } else { Node::left }
}
