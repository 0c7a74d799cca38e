//! Sleator and Tarjan's top-down splay tree, in the heap.
//!
//! Nothing here allocates, so no reference needs rooting.

use std::iter;

use caroni::{Gc, Local, Mutator};

/// The slots of a node.
const KEY: usize = 0;
const PAYLOAD: usize = 1;
const LEFT: usize = 2;
const RIGHT: usize = 3;
pub const NODE_SLOTS: usize = 4;

#[derive(Clone, Copy)]
pub struct SplayTree<'s> {
    /// An object whose first slot refers to the root, or is null.
    holder: Local<'s>,
}

impl<'s> SplayTree<'s> {
    pub fn new(holder: Local<'s>) -> Self {
        SplayTree { holder }
    }

    pub fn contains(self, m: &Mutator, key: i64) -> bool {
        let holder = self.holder.get(m);
        let root = holder.get_ref(0).map(|root| splay(root, key));
        holder.set(0, root);
        root.is_some_and(|root| key_of(root) == key)
    }

    /// Takes a node that has a payload, no children, and the key that [`contains`](Self::contains)
    /// has just not found, which left a key next to it at the root.
    pub fn insert(self, node: Gc) {
        let holder = self.holder.get(node.mutator());
        if let Some(root) = holder.get_ref(0) {
            let side = side_for(key_of(node), root);
            node.set(opposite(side), root);
            node.set(side, root.get(side));
            root.set(side, None::<Gc>);
        }
        holder.set(0, node);
    }

    /// Removes the greatest key below the root's, or else the root's own.
    pub fn remove_predecessor(self, m: &Mutator) {
        let holder = self.holder.get(m);
        let Some(root) = holder.get_ref(0) else { return };
        let below = iter::successors(root.get_ref(LEFT), |node| node.get_ref(RIGHT));
        let key = key_of(below.last().unwrap_or(root));
        let removed = splay(root, key);
        let right = removed.get_ref(RIGHT);
        // Everything on the left is smaller, so splaying it leaves a root with no right child.
        let left = removed.get_ref(LEFT).map(|left| splay(left, key));
        if let Some(left) = left {
            left.set(RIGHT, right);
        }
        holder.set(0, left.or(right));
    }

    /// Keys and payloads, from left to right.
    pub fn entries(self, m: &Mutator) -> impl Iterator<Item = (i64, Option<Gc<'_>>)> {
        let left_spine = |top| iter::successors(top, |node: &Gc| node.get_ref(LEFT));
        let mut pending = Vec::from_iter(left_spine(self.holder.get(m).get_ref(0)));
        iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(left_spine(node.get_ref(RIGHT)));
            Some((key_of(node), node.get_ref(PAYLOAD)))
        })
    }
}

/// Rearranges a tree so that its root, which is returned, has `key` or a key next to it.
fn splay(mut top: Gc<'_>, key: i64) -> Gc<'_> {
    let (mut smaller, mut greater) = (Passed::new(RIGHT), Passed::new(LEFT));
    while key_of(top) != key {
        let side = side_for(key, top);
        let Some(mut child) = top.get_ref(side) else { break };
        if key_of(child) != key && side_for(key, child) == side {
            // Two steps the same way: rotate, which is what shortens the path.
            top.set(side, child.get(opposite(side)));
            child.set(opposite(side), top);
            top = child;
            let Some(next) = top.get_ref(side) else { break };
            child = next;
        }
        if side == LEFT { &mut greater } else { &mut smaller }.link(top);
        top = child;
    }
    smaller.hang_from(top);
    greater.hang_from(top);
    top
}

/// The nodes that a splay has passed on one side of its key, as a tree that grows inwards.
struct Passed<'m> {
    inwards: usize,
    root_and_innermost: Option<(Gc<'m>, Gc<'m>)>,
}

impl<'m> Passed<'m> {
    fn new(inwards: usize) -> Self {
        Passed { inwards, root_and_innermost: None }
    }

    fn link(&mut self, node: Gc<'m>) {
        match &mut self.root_and_innermost {
            Some((_, innermost)) => {
                innermost.set(self.inwards, node);
                *innermost = node;
            }
            empty => *empty = Some((node, node)),
        }
    }

    fn hang_from(self, top: Gc<'m>) {
        if let Some((root, innermost)) = self.root_and_innermost {
            let outwards = opposite(self.inwards);
            innermost.set(self.inwards, top.get(outwards));
            top.set(outwards, root);
        }
    }
}

fn key_of(node: Gc) -> i64 {
    node.get(KEY).as_int().expect("a node's key is an integer")
}

fn side_for(key: i64, node: Gc) -> usize {
    if key < key_of(node) { LEFT } else { RIGHT }
}

fn opposite(side: usize) -> usize {
    LEFT + RIGHT - side
}
