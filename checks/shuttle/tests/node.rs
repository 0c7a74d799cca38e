//! An object beside its twin in the model. Every load is checked, and every store noted.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use caroni_shuttle::{Gc, Value};

use crate::dice::below;
use crate::model::{Form, Holder, Id, Model, Plain, Twin};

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
        (self.gc.into(), Plain::Node(self.twin.id))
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
        self.twin.fields[field].store(plain, || self.gc.set(field + 1, value));
    }

    pub fn payload(&self) -> Gc<'m> {
        self.gc.get_ref(1).expect("a payload is never replaced")
    }

    /// What a code or a foreign payload keeps alive.
    pub fn embedded(&self) -> Vec<Node<'m>> {
        match &self.twin.form {
            Form::Code(values) => {
                let load = |index| self.identify(self.payload().embedded(index));
                let values = values.iter().enumerate();
                values.filter_map(|(index, value)| value.load(|| load(index))).collect()
            }
            Form::Foreign(value) => {
                let load = || self.identify(self.holder().0.get(self.gc.mutator()).into());
                Vec::from_iter(value.load(load))
            }
            _ => Vec::new(),
        }
    }

    pub fn holder(&self) -> Arc<Holder> {
        self.payload().foreign().expect("a foreign object keeps its value")
    }

    /// Checks any other payload. Gives a weak object's target or key, and its value.
    pub fn open(&self) -> Option<(Node<'m>, Option<Node<'m>>)> {
        let (expected, found) = match &self.twin.form {
            Form::Record | Form::Array | Form::Changeable | Form::Code(_) | Form::Foreign(_) => {
                return None;
            }
            &Form::Bytes(len) => {
                self.check_bytes(len);
                return None;
            }
            &Form::Weak { target } => (target, self.payload().weak_target().map(|gc| (gc, None))),
            Form::Ephemeron { key, value } => {
                let payload = self.payload();
                // Only a pause clears it, and none can come between the two looks.
                let load = || self.identify(payload.ephemeron().expect("it has a key").1);
                (*key, payload.ephemeron().map(|(key, _)| (key, value.load(load))))
            }
        };
        let Some((target, value)) = found else {
            self.model.twin(expected).dead.store(true, Relaxed);
            self.model.count("weak objects cleared", 1);
            return None;
        };
        let target = Node::new(target, self.model);
        assert_eq!(target.twin.id, expected, "{} refers weakly to another object", self.twin.id);
        Some((target, value))
    }

    fn check_bytes(&self, len: usize) {
        let (payload, mut bytes) = (self.payload(), vec![0; len]);
        assert_eq!(payload.raw_len(), len);
        payload.read_bytes(0, &mut bytes);
        assert_eq!(bytes, vec![self.twin.id as u8; len]);
    }

    fn identify(&self, value: Value<'m>) -> (Option<Node<'m>>, Plain) {
        match value {
            Value::Null => (None, Plain::Null),
            Value::Int(int) => (None, Plain::Int(int)),
            Value::Ref(gc) => {
                let node = Node::new(gc, self.model);
                let plain = node.both().1;
                (Some(node), plain)
            }
        }
    }
}

pub fn id_of(gc: Gc<'_>) -> Id {
    gc.get(0).as_int().expect("slot 0 holds the object's number") as Id
}
