//! Copying the heap into a [`Graph`].
//!
//! The nodes are the two synthetic roots, the objects in address order, and then the embedder's
//! values.

use rustc_hash::FxHashMap;

use super::graph::{EdgeType, Graph, NodeType, id};
use crate::inspect::census::walk;
use crate::memory::{PageKind, WORD_BYTES};
use crate::object::{Form, Kind, Member, Object, References, Slot, Slots, Type};
use crate::runtime::{Collector, Met, Pause, Trace, Tracer};
use crate::stats::Cause;
use crate::sync::Arc;

const GC_ROOTS: usize = 1;
const FIRST_OBJECT: usize = 2;
/// Of a string, in bytes.
const LONGEST_EXCERPT: usize = 1024;

/// A name, and a type if the objects are typed.
type Class = (String, Option<Arc<Type>>);

struct Capture<'a> {
    heap: &'a Collector,
    objects: &'a [Object],
    graph: Graph,
    /// By shape, or by kind for what has none.
    classes: FxHashMap<(Kind, u32), Class>,
    /// An ephemeron's edge is listed from its key too.
    ephemerons_by_key: FxHashMap<Object, Vec<Object>>,
    values: Met,
}

/// For a running mutator.
pub fn capture(heap: &Collector) -> Graph {
    heap.pause(Cause::Requested, |pause| {
        pause.full();
        let mut objects = Vec::new();
        walk(heap, &mut |object| objects.push(object));
        let mut capture = Capture::new(heap, &objects);
        capture.add_roots(pause.strong_roots());
        objects.iter().for_each(|&object| capture.add_object(object));
        capture.add_values(pause);
        pause.borrowed.keep(capture.values);
        capture.graph
    })
}

impl<'a> Capture<'a> {
    fn new(heap: &'a Collector, objects: &'a [Object]) -> Self {
        let mut ephemerons_by_key = FxHashMap::<_, Vec<_>>::default();
        for &object in objects {
            if let Some((key, _)) = pair(object) {
                ephemerons_by_key.entry(key).or_default().push(object);
            }
        }
        let (graph, classes, values) = Default::default();
        Capture { heap, objects, graph, classes, ephemerons_by_key, values }
    }

    /// DevTools measures distances from the first node's shortcuts, as from JavaScript's globals.
    /// It queues them all, in room for one entry a node, so none may be repeated.
    fn add_roots(&mut self, mut roots: Vec<Object>) {
        roots.sort_unstable();
        roots.dedup();
        self.graph.add_node(NodeType::Synthetic, "", 0);
        self.graph.add_element(1, GC_ROOTS);
        roots.iter().for_each(|&root| self.add_edge(EdgeType::Shortcut, "root", root));

        self.graph.add_node(NodeType::Synthetic, "(GC roots)", 0);
        let kinds = self.heap.spaces.arena.kinds();
        let is_read_only = |object: &Object| kinds.of(object.address()) == PageKind::ReadOnly;
        roots.retain(|root| !is_read_only(root));
        self.add_elements(
            roots.into_iter().chain(self.objects.iter().copied().filter(is_read_only)),
        );
        // A value is a root while another mutator is allocating its foreign object.
        self.heap
            .embedder
            .records
            .foreign
            .unowned()
            .into_iter()
            .for_each(|value| self.add_value_edge(value));
    }

    fn add_weak_edge(&mut self, name: &'static str, slot: Slot) {
        if let Some(target) = slot.get().as_object() {
            self.add_edge(EdgeType::Weak, name, target);
        }
    }

    fn add_object(&mut self, object: Object) {
        let header = object.header();
        let kind = header.kind().expect("a walk skips fillers");
        let (name, typed) =
            self.classes.entry((kind, header.shape())).or_insert_with(|| {
                match self.heap.spaces.shapes.describe(header.shape()) {
                    Some(shape) if !shape.name.is_empty() => (shape.name.to_string(), shape.typed),
                    _ => (format!("{kind:?}"), None),
                }
            });
        let (typed, bytes) = (typed.clone(), object.words(header) * WORD_BYTES);
        let form = typed.as_ref().map(|own| &own.form);
        match (form, kind) {
            (Some(Form::Text), _) => self.graph.add_node(NodeType::String, &excerpt(object), bytes),
            (_, Kind::Code) => self.graph.add_node(NodeType::Code, name, bytes),
            _ => self.graph.add_node(NodeType::Object, name, bytes),
        }

        match object.references(header) {
            References::Strong(slots) => match form {
                Some(Form::Record(fields)) => self.add_fields(object, fields),
                _ => self.add_slots(slots),
            },
            References::Weak { target } => self.add_weak_edge("target", target),
            References::Ephemeron { key, value } => {
                self.add_weak_edge("key", key);
                self.add_weak_edge("value", value);
                self.add_pair_edge(object);
            }
            References::Code(code) => self.add_elements(code.targets()),
            References::Foreign => {
                self.add_value_edge(self.heap.embedder.records.foreign.of(object))
            }
        }
        for ephemeron in self.ephemerons_by_key.remove(&object).unwrap_or_default() {
            self.add_pair_edge(ephemeron);
        }
    }

    fn add_slots(&mut self, slots: Slots) {
        for (index, slot) in slots.iter().enumerate() {
            let Some(target) = slot.get().as_object() else { continue };
            self.graph.add_element(index, self.node_of(target));
        }
    }

    fn add_fields(&mut self, record: Object, fields: &[Member]) {
        for field in fields.iter().filter(|field| field.content.is_slot()) {
            if let Some(target) = record.slot(field.offset / WORD_BYTES).get().as_object() {
                self.add_edge(EdgeType::Property, field.name, target);
            }
        }
    }

    /// Those met so far, and those that they lead to.
    fn add_values(&mut self, pause: &mut Pause<'_>) {
        let mut traced = 0;
        while let Some(value) = self.values.values.get(traced) {
            let mut tracer = Tracer::new(self.heap);
            pause.borrowed.trace(&**value, &mut tracer);
            self.graph.add_node(NodeType::Native, "(foreign value)", size_of_val(&**value));
            self.add_elements(tracer.objects);
            tracer.values.into_iter().for_each(|value| self.add_value_edge(value));
            traced += 1;
        }
    }

    /// DevTools knows an ephemeron's edges by this name.
    fn add_pair_edge(&mut self, ephemeron: Object) {
        let Some((key, value)) = pair(ephemeron) else { return };
        let [k, v, t] = [key, value, ephemeron].map(|object| id(self.node_of(object)));
        let name = format!(
            "1 / part of key (key @{k}) -> value (value @{v}) pair in WeakMap (table @{t})"
        );
        self.add_edge(EdgeType::Internal, &name, value);
    }

    fn add_value_edge(&mut self, value: Arc<dyn Trace>) {
        let node = FIRST_OBJECT + self.objects.len() + self.values.number(value);
        self.graph.add_edge(EdgeType::Internal, "value", node);
    }

    fn add_edge(&mut self, kind: EdgeType, name: &str, to: Object) {
        self.graph.add_edge(kind, name, self.node_of(to));
    }

    fn add_elements(&mut self, targets: impl IntoIterator<Item = Object>) {
        for (index, target) in targets.into_iter().enumerate() {
            self.graph.add_element(index, self.node_of(target));
        }
    }

    fn node_of(&self, object: Object) -> usize {
        FIRST_OBJECT + self.objects.binary_search(&object).expect("a live object refers to one")
    }
}

/// The start of a string, up to a whole character.
fn excerpt(text: Object) -> String {
    let raw = text.raw(text.header());
    let mut bytes = vec![0; raw.size().min(LONGEST_EXCERPT)];
    raw.read(0, &mut bytes);
    bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()).into()
}

/// The key and the value of an ephemeron that has an object for each.
fn pair(object: Object) -> Option<(Object, Object)> {
    let slot = |index| object.slot(index).get().as_object();
    if object.header().kind() == Some(Kind::Ephemeron) { slot(0).zip(slot(1)) } else { None }
}
