//! The plain model: what every object ever made should hold.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use caroni_shuttle::Kind;

use crate::history::History;
use crate::series::Counts;
use crate::vocabulary::{Content, Object};

/// An object's number, which its slot 0 holds.
pub type Id = usize;

pub type Plain = Content<Id>;

/// An object that has no slot for a number is the *payload* of a record, in its slot 1.
pub enum Form {
    Record,
    Array,
    /// Its last slot can become a raw word, and back.
    Changeable,
    /// What the payload was born as, and what its cells hold.
    Payload(Object<Id>, Vec<History<Plain>>),
}

pub struct Twin {
    pub id: Id,
    pub form: Form,
    /// The *fields* are the slots from 1 on, unless there is a payload.
    pub fields: Vec<History<Plain>>,
    pub field_count: History<usize>,
    /// A weak object has let go of it, or it has been finalised, so nobody may reach it again.
    pub dead: AtomicBool,
    /// Those that have yet to run.
    pub finalizers: AtomicUsize,
    claimed: AtomicBool,
}

impl Twin {
    /// The cells of its payload, if that is of this kind.
    pub fn cells(&self, kind: Kind) -> Option<&[History<Plain>]> {
        match &self.form {
            Form::Payload(born, cells) if born.kind == kind => Some(cells),
            _ => None,
        }
    }

    /// Runs a change that must not race with another of its kind, unless one is under way.
    pub fn alone(&self, change: impl FnOnce()) {
        if !self.claimed.swap(true, Relaxed) {
            change();
            self.claimed.store(false, Relaxed);
        }
    }
}

#[derive(Default)]
pub struct Model {
    twins: Mutex<Vec<Arc<Twin>>>,
    pub counts: Mutex<Counts>,
}

impl Model {
    pub fn add(&self, form: Form, fields: &[Plain]) -> Arc<Twin> {
        let mut twins = self.twins.lock().unwrap();
        let twin = Arc::new(Twin {
            id: twins.len(),
            form,
            fields: fields.iter().copied().map(History::new).collect(),
            field_count: History::new(fields.len()),
            dead: AtomicBool::new(false),
            finalizers: AtomicUsize::new(0),
            claimed: AtomicBool::new(false),
        });
        twins.push(Arc::clone(&twin));
        twin
    }

    pub fn twin(&self, id: Id) -> Arc<Twin> {
        let twin = self.twins.lock().unwrap().get(id).cloned();
        twin.unwrap_or_else(|| panic!("no object was given the number {id}"))
    }

    pub fn awaiting_finalizers(&self) -> Vec<Id> {
        let twins = self.twins.lock().unwrap();
        twins.iter().filter(|twin| twin.finalizers.load(Relaxed) > 0).map(|twin| twin.id).collect()
    }

    pub fn count(&self, event: &str, count: u64) {
        self.counts.lock().unwrap().add(event, count);
    }
}
