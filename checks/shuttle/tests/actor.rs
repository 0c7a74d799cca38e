//! The shared roots, and one mutator's means of finding and making objects.

use std::cell::{Cell, RefCell};

use caroni_shuttle::{Gc, Global, Heap, Mutator, OutOfMemory, Shape, Value};

use crate::dice::{below, one_in, weighted};
use crate::history::History;
use crate::model::{Form, Id, Model, Plain, Twin};
use crate::node::{Both, Node, id_of};
use crate::operations::Operation;
use crate::vocabulary::{Content, New, Pin, Rooted, Steer};

const ROOTS: usize = 3;

/// What all mutators share.
pub struct World {
    pub model: Model,
    pub shapes: Shapes,
    pub roots: Vec<Root>,
    /// Whether an allocation may fail.
    pub tight: bool,
    pub requests: Vec<(usize, Steer)>,
}

pub struct Shapes {
    /// A number and two fields.
    pub record: Shape,
    /// A changeable record with two fields, and with one and a raw word.
    pub wide: Shape,
    pub narrow: Shape,
}

pub struct Root {
    global: Global,
    history: History<Id>,
}

impl Shapes {
    fn new(heap: &Heap) -> Shapes {
        Shapes {
            record: heap.shape(3, 0).unwrap(),
            wide: heap.changeable_shape(3, 0).unwrap(),
            narrow: heap.changeable_shape(2, 8).unwrap(),
        }
    }
}

impl World {
    pub fn new(m: &mut Mutator, tight: bool, requests: Vec<(usize, Steer)>) -> World {
        let (model, shapes) = (Model::default(), Shapes::new(m.heap()));
        let root = |_| {
            let id = model.add(Form::Record, &[Plain::Null; 2]).id;
            let global = Global::new(m.alloc(&shapes.record, (id as i64,)).unwrap());
            Root { global, history: History::new(id) }
        };
        World { roots: (0..ROOTS).map(root).collect(), model, shapes, tight, requests }
    }
}

impl Root {
    pub fn get<'m>(&self, m: &'m Mutator, model: &'m Model) -> Node<'m> {
        self.history.load(|| {
            let node = Node::new(self.global.get(m), model);
            let id = node.twin.id;
            (node, id)
        })
    }

    pub fn set(&self, node: &Node<'_>) {
        self.history.store(node.twin.id, || self.global.set(node.gc));
    }
}

pub struct Hand<'s>(Cell<Rooted<'s, Id>>);

impl<'s> Hand<'s> {
    pub fn get(&self) -> Rooted<'s, Id> {
        self.0.get()
    }

    pub fn take(&self, node: &Node<'_>) {
        self.get().local.set(node.gc);
        self.0.set(Rooted { id: node.twin.id, ..self.get() });
    }
}

pub struct Actor<'s> {
    pub world: &'s World,
    pub hands: [Hand<'s>; 2],
    pub pins: RefCell<Vec<Pin<Id>>>,
}

impl<'s> Actor<'s> {
    /// Performs `count` operations, drawn by weight.
    pub fn perform(
        m: &mut Mutator,
        world: &World,
        operations: &[(usize, Operation)],
        count: usize,
    ) {
        m.scope(|m, scope| {
            let hands = [0, 1].map(|index| {
                let node = world.roots[index].get(m, &world.model);
                Hand(Cell::new(Rooted { local: scope.root(node.gc), id: node.twin.id }))
            });
            let actor = Actor { world, hands, pins: RefCell::default() };
            for _ in 0..count {
                world.model.count("operations while marking", m.is_marking().into());
                if weighted(operations)(m, &actor).is_err() {
                    assert!(world.tight, "a roomy heap ran out of memory");
                    world.model.count("out of memory", 1);
                }
            }
            while actor.unpin(m) {}
        });
    }

    /// Whether there was a pin to release.
    pub fn unpin(&self, m: &Mutator) -> bool {
        let Some(pin) = self.pins.borrow_mut().pop() else { return false };
        assert!(id_of(pin.handle.get(m)) == pin.id && !pin.has_moved(m), "a pinned object moved");
        true
    }

    pub fn any_hand(&self) -> &Hand<'s> {
        &self.hands[below(self.hands.len())]
    }

    pub fn any_root(&self) -> &Root {
        &self.world.roots[below(ROOTS)]
    }

    pub fn held<'m>(&'m self, m: &'m Mutator, hand: &Hand<'_>) -> Node<'m> {
        let gc = hand.get().local.get(m);
        assert_eq!(id_of(gc), hand.get().id, "a handle holds another object");
        Node::new(gc, &self.world.model)
    }

    /// Walks from a root or a hand, weak edges included, until `wanted` or tired.
    pub fn find<'m>(&'m self, m: &'m Mutator, wanted: impl Fn(&Twin) -> bool) -> Node<'m> {
        let mut node = match one_in(3) {
            true => self.held(m, self.any_hand()),
            false => self.any_root().get(m, &self.world.model),
        };
        for _ in 0..4 {
            if wanted(&node.twin) {
                break;
            }
            let next = match node.any_field() {
                Some(field) => node.get(field),
                None => node
                    .open()
                    .map(|(target, value)| value.unwrap_or(target))
                    .or_else(|| node.embedded().pop()),
            };
            node = next.unwrap_or(node);
        }
        node
    }

    pub fn any_node<'m>(&'m self, m: &'m Mutator) -> Node<'m> {
        self.find(m, |_| one_in(3))
    }

    /// An object with fields, and one of them.
    pub fn any_place<'m>(&'m self, m: &'m Mutator) -> Option<(Node<'m>, usize)> {
        let node = self.find(m, |twin| !twin.fields.is_empty() && one_in(2));
        node.any_field().map(|field| (node, field))
    }

    pub fn any_value<'m>(&'m self, m: &'m Mutator) -> Both<'m> {
        match below(8) as i64 {
            0 => (Value::Null, Plain::Null),
            1 => (Value::Int(-1), Plain::Int(-1)),
            _ => self.any_node(m).both(),
        }
    }

    /// Takes a new object in hand, and mostly links it into the graph too.
    pub fn adopt(&self, gc: Gc<'_>) {
        let node = Node::new(gc, &self.world.model);
        if let Some((holder, field)) = self.any_place(gc.mutator()).filter(|_| !one_in(4)) {
            // What it displaces hangs from it, so that the graph grows deep.
            if let (Some(displaced), Some(own)) = (holder.get(field), node.any_field()) {
                node.set(own, displaced.both());
            }
            holder.set(field, node.both());
        }
        self.any_hand().take(&node);
    }

    /// Makes a payload, and adopts the record that holds it.
    pub fn wrap(&self, m: &mut Mutator, new: New<'_, Id>) -> Result<(), OutOfMemory> {
        let born = new.describe();
        let cells = born.cells.iter().copied().map(History::new).collect();
        let id = self.world.model.add(Form::Payload(born, cells), &[]).id;
        m.scope(|m, scope| {
            let payload = Rooted { local: scope.root(new.allocate(m, &mut below)?), id };
            let fields = [Content::Int(id as i64), Content::Ref(payload)];
            self.adopt(New::Record(&self.world.shapes.record, &fields).allocate(m, &mut below)?);
            Ok(())
        })
    }
}
