//! Comparing the whole heap with the model, while only one mutator is attached.

use std::collections::{BTreeMap, BTreeSet};

use caroni_shuttle::{Kind, Mutator};

use crate::actor::World;
use crate::model::Id;
use crate::vocabulary::kept_alive;

/// Whatever the program left running ends without loss, and a full collection is exact.
pub fn audit(m: &mut Mutator, world: &World) {
    m.finish_marking();
    m.verify().unwrap();
    let before = walk(m, world);

    m.collect();
    m.finish_finalizers();
    let after = walk(m, world);
    assert_eq!(after.nodes, before.nodes, "a full collection changed what is reachable");
    assert!(after.weakly_held.is_subset(&after.nodes), "a dead target was not cleared");
    for id in world.model.awaiting_finalizers() {
        assert!(after.nodes.contains(&id), "{id} is dead, but has not been finalised");
    }

    let (mut numbered, mut payloads) = (Vec::new(), 0);
    m.census(|entry| match entry.kind() {
        Kind::Record | Kind::Array => numbered.push(entry.int(0).map(|id| id as Id)),
        _ => payloads += 1,
    });
    numbered.sort();
    let reached = Vec::from_iter(after.nodes.into_iter().map(Some));
    assert_eq!((numbered, payloads), (reached, after.payloads), "the census differs");
}

#[derive(Default)]
struct Reached {
    nodes: BTreeSet<Id>,
    payloads: usize,
    /// The targets and keys that have not been cleared.
    weakly_held: BTreeSet<Id>,
}

/// Follows strong references, and so checks each against the model.
fn walk(m: &Mutator, world: &World) -> Reached {
    let mut reached = Reached::default();
    let roots = world.roots.iter().map(|root| root.get(m, &world.model));
    let mut found = BTreeMap::from_iter(roots.map(|node| (node.twin.id, node)));
    kept_alive(Vec::from_iter(found.keys().copied()), |id| {
        let node = found[&id].clone();
        reached.nodes.insert(id);
        reached.payloads += usize::from(node.twin.fields.is_empty());
        let (key, value) = node.open().map(|(key, value)| (key.twin.id, value)).unzip();
        reached.weakly_held.extend(key);
        let fields = (0..node.field_count()).filter_map(|field| node.get(field));
        let children = Vec::from_iter(fields.chain(node.embedded()).chain(value.flatten()));
        found.extend(children.iter().map(|child| (child.twin.id, child.clone())));
        (key, children.into_iter().map(|child| child.both().1))
    });
    reached
}
