//! Copying the live graph out of a heap.

use super::ideal::Order;
use super::{Graph, Node, Topology};
use crate::inspect::census::walk;
use crate::memory::{Arena, PageKind};
use crate::object::{Object, References, Slot};
use crate::runtime::{Collector, Pause};
use crate::stats::Cause;

/// The objects in address order, and where each page's begin among them.
struct Numbering<'a> {
    arena: &'a Arena,
    objects: Vec<Object>,
    firsts: Vec<usize>,
}

impl Topology {
    /// For a running mutator.
    pub(crate) fn of(heap: &Collector) -> Topology {
        let graph = heap.pause(Cause::Requested, copy);
        Topology { order: heap.parked(|| Order::of(&graph)), graph }
    }
}

fn copy(pause: &mut Pause<'_>) -> Graph {
    pause.full();
    let numbering = Numbering::of(pause.heap);
    let number = |object: Object| numbering.number(object);
    let roots = [pause.strong_roots(), pause.traced_roots()].concat();
    let mut graph =
        Graph { roots: roots.into_iter().filter_map(number).collect(), ..Graph::default() };
    for (node, &object) in (0..).zip(&numbering.objects) {
        let target = |slot: Slot| number(slot.get().as_object()?);
        let slots = match object.references(object.header()) {
            References::Strong(slots) => {
                graph.targets.extend(slots.iter().filter_map(target));
                Some(slots.count)
            }
            References::Code(code) => {
                graph.targets.extend(code.targets().filter_map(number));
                Some(code.offsets.count)
            }
            References::Ephemeron { key, value } => {
                if let Some(value) = target(value) {
                    // A read-only key needs no reaching.
                    let key = target(key).unwrap_or(node);
                    graph.pairs.entry(node).or_default().push((key, value));
                    if key != node {
                        graph.pairs.entry(key).or_default().push((node, value));
                    }
                }
                None
            }
            References::Weak { .. } => None,
            References::Foreign => Some(0),
        };
        graph.slots.push(slots.map(|count| count.try_into().unwrap_or(u32::MAX)));
        graph.ends.push(graph.targets.len());
    }
    graph
}

impl<'a> Numbering<'a> {
    fn of(heap: &'a Collector) -> Self {
        let (arena, mut objects) = (&heap.spaces.arena, Vec::new());
        walk(heap, &mut |object| {
            if arena.kinds().of(object.address()) != PageKind::ReadOnly {
                objects.push(object);
            }
        });
        assert!(Node::try_from(objects.len()).is_ok(), "a topology holds fewer than 2^32 objects");
        let before =
            |page| objects.partition_point(|object| arena.index_of(object.address()) < page);
        let firsts = (0..=arena.extent()).map(before).collect();
        Numbering { arena, objects, firsts }
    }

    /// `None` for a read-only object.
    fn number(&self, object: Object) -> Option<Node> {
        let page = self.arena.index_of(object.address());
        let (first, end) = (self.firsts[page], self.firsts[page + 1]);
        Some((first + self.objects[first..end].binary_search(&object).ok()?) as Node)
    }
}
