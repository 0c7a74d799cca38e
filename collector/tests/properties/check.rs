//! Comparing the heap with the model.

use caroni::{Gc, Kind, Value};
use rustc_hash::FxHashSet;

use crate::model::{Id, Model, Node, SITES};
use crate::vocabulary::{Content, cell, cell_count};

/// Asserts that the roots lead to the same graph in both, weakly too, with one object for each node.
///
/// A weak object may have been cleared if its referent is not `live`, and the model then follows.
/// If the heap `is_exact`, it must have been.
pub fn compare(model: &mut Model, roots: Vec<(Id, Gc<'_>)>, live: &FxHashSet<Id>, is_exact: bool) {
    let (mut objects, mut addresses) = (vec![None; model.nodes.len()], FxHashSet::default());
    let mut pending = roots;
    while let Some((id, gc)) = pending.pop() {
        if let Some(known) = objects[id].replace(gc) {
            assert_eq!(known, gc, "node {id} is two objects");
            continue;
        }
        assert!(addresses.insert(format!("{gc:?}")), "{gc:?} is two nodes");
        let node = &mut model.nodes[id];
        let values = Vec::from_iter((0..cell_count(gc)).map(|index| cell(gc, index)));
        compare_body(node, gc);
        let may_be_cleared =
            node.object.referent().is_some_and(|referent| !live.contains(&referent));
        if may_be_cleared && (is_exact || values[0] == Value::Null) {
            node.object.cells.fill(Content::Null);
        }
        assert_eq!(values.len(), node.object.cells.len(), "the length of node {id}");
        for (&word, value) in node.object.cells.iter().zip(values) {
            match (word, value) {
                (Content::Null, Value::Null) => {}
                (Content::Int(expected), Value::Int(found)) if expected == found => {}
                (Content::Ref(target), Value::Ref(gc)) => pending.push((target, gc)),
                _ => panic!("node {id}, a {:?}, has {value:?} for {word:?}", node.object.kind),
            }
        }
    }
}

fn compare_body(node: &Node, gc: Gc<'_>) {
    assert_eq!((gc.kind(), gc.is_read_only()), (node.object.kind, node.is_read_only));
    let name = gc.shape_handle().map(|shape| shape.name());
    assert_eq!(name, node.shape.map(|shape| shape.to_string()));
    let mut bytes = vec![0; gc.raw_len()];
    gc.read_bytes(0, &mut bytes);
    if node.object.kind == Kind::Code && !node.is_invalidated {
        SITES.into_iter().for_each(|site| bytes[site..][..8].fill(0));
    }
    assert!(bytes == node.object.bytes, "the bytes of {gc:?} differ");
}
