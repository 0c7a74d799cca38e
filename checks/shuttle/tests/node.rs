//! An object beside its twin in the model. Every load is checked, and every store noted.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use caroni_shuttle::{Gc, Kind, Value};

use crate::dice::below;
use crate::model::{Form, Id, Model, Plain, Twin};
use crate::vocabulary::{cell, cell_count, store};

#[derive(Clone)]
pub struct Node<'m> {
    pub gc: Gc<'m>,
    pub twin: Arc<Twin>,
    model: &'m Model,
}

/// A value, as the heap and the model have it.
pub type Both<'m> = (Value<'m>, Plain);

impl<'m> Node<'m> {
    pub fn new(gc: Gc<'m>, model: &'m Model) -> Node<'m> {
        let twin = model.twin(id_of(gc));
        assert!(!twin.dead.load(Relaxed), "{} is reachable, but was found dead", twin.id);
        Node { gc, twin, model }
    }

    pub fn both(&self) -> Both<'m> {
        (self.gc.into(), Plain::Ref(self.twin.id))
    }

    pub fn field_count(&self) -> usize {
        if self.twin.fields.is_empty() {
            return 0;
        }
        self.twin.field_count.load(|| {
            let count = self.gc.len() - 1;
            (count, count)
        })
    }

    pub fn any_field(&self) -> Option<usize> {
        Some(self.field_count()).filter(|&count| count > 0).map(below)
    }

    pub fn get(&self, field: usize) -> Option<Node<'m>> {
        self.twin.fields[field].load(|| self.identify(self.gc.get(field + 1)))
    }

    pub fn set(&self, field: usize, (value, plain): Both<'_>) {
        self.twin.fields[field].store(plain, || store(self.gc, field + 1, value));
    }

    pub fn payload(&self) -> Gc<'m> {
        self.gc.get_ref(1).expect("a payload is never replaced")
    }

    /// What a code or a foreign payload keeps alive.
    pub fn embedded(&self) -> Vec<Node<'m>> {
        let cells = self.twin.cells(Kind::Code).or(self.twin.cells(Kind::Foreign));
        let cells = cells.unwrap_or_default().iter().enumerate();
        cells
            .filter_map(|(index, it)| it.load(|| self.identify(cell(self.payload(), index))))
            .collect()
    }

    /// Checks any other payload. Gives a weak object's target or key, and its value.
    pub fn open(&self) -> Option<(Node<'m>, Option<Node<'m>>)> {
        let Form::Payload(born, cells) = &self.twin.form else { return None };
        let payload = self.payload();
        assert_eq!((payload.kind(), cell_count(payload)), (born.kind, cells.len()));
        if born.kind == Kind::Bytes {
            let mut bytes = vec![0; payload.raw_len()];
            payload.read_bytes(0, &mut bytes);
            assert_eq!(bytes, born.bytes);
        }
        let expected = born.referent()?;
        let Some(target) = cell(payload, 0).as_gc() else {
            self.model.twin(expected).dead.store(true, Relaxed);
            self.model.count("weak objects cleared", 1);
            return None;
        };
        let target = Node::new(target, self.model);
        assert_eq!(target.twin.id, expected, "{} refers weakly to another object", self.twin.id);
        // Only a pause clears it, and none can come between the two looks.
        Some((target, cells.get(1).and_then(|it| it.load(|| self.identify(cell(payload, 1))))))
    }

    fn identify(&self, value: Value<'m>) -> (Option<Node<'m>>, Plain) {
        let node = value.as_gc().map(|gc| Node::new(gc, self.model));
        let id = node.as_ref().map(|node| node.twin.id);
        (node, value.as_int().map_or(id.into(), Plain::Int))
    }
}

pub fn id_of(gc: Gc<'_>) -> Id {
    gc.get(0).as_int().expect("slot 0 holds the object's number") as Id
}
