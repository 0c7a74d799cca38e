//! The graph in plain Rust, which knows nothing of the heap.

use rustc_hash::FxHashMap;

use super::counts::{Count, Counts};
use super::hashes::Hashes;
use super::identity::{Form, Id, SCRATCH_WORD};
use super::typed;
use super::vocabulary::{self, kept_alive};
use super::wills::Will;

/// The cell of an object's scratch word, of an ephemeron's value, or of the number of slots if that
/// changes. Any other cell is a field, or what has become of it: null, or a raw word. Code has one
/// more after its fields, for the number of its sites, and a typed object has its scalars there.
pub const EXTRA: usize = 0;

pub type Content = vocabulary::Content<Id>;

/// Something that mutators overwrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub id: Id,
    pub cell: usize,
}

#[derive(Clone)]
pub struct Object {
    pub cells: Vec<Content>,
    /// A holder's target or key, until it is cleared.
    pub referent: Option<Id>,
    /// Once a mutator has asked for them.
    pub hashes: Option<Hashes>,
}

impl Object {
    /// As allocated, with null slots.
    pub fn new(id: Id) -> Object {
        let form = id.form();
        let mut cells = vec![Content::Null; form.fields().end];
        if matches!(form, Form::Code(_)) {
            cells.push(Content::Int(form.slots() as i64));
        }
        cells.extend(typed::first_scalars(id).map(|bits| Content::Int(bits as i64)));
        if form.has_scratch() {
            cells[EXTRA] = Content::Int(id.payload_word(SCRATCH_WORD) as i64);
        }
        if form.changes_layout() {
            cells[EXTRA] = Content::Int(form.slots() as i64);
        }
        Object { cells, referent: None, hashes: None }
    }
}

/// Every object that a mutator could still get at, if only through weak references.
#[derive(Default)]
pub struct Model {
    pub objects: FxHashMap<Id, Object>,
    /// What each peg roots.
    pub pegs: Vec<Id>,
    /// Those that have not been carried out, by their numbers.
    pub wills: FxHashMap<u64, Will>,
    pub counts: Counts,
}

impl Model {
    pub fn len(&self) -> usize {
        self.objects.len()
    }

    pub fn count_of(&self, form: Form) -> usize {
        self.objects.keys().filter(|id| id.form() == form).count()
    }

    pub fn get(&self, place: Place) -> Option<Content> {
        Some(self.objects.get(&place.id)?.cells[place.cell])
    }

    pub fn object(&mut self, id: Id) -> &mut Object {
        self.objects.get_mut(&id).expect("the model refers only to its own objects")
    }

    pub fn clear(&mut self, holder: Id) {
        let holder = self.object(holder);
        (holder.referent, holder.cells[EXTRA]) = (None, Content::Null);
        self.counts.add(Count::WeakCleared, true);
    }

    /// Does what an exact collection must do.
    pub fn collect(&mut self, roots: impl Iterator<Item = Id>) {
        let live = kept_alive(roots, |id| {
            let object = &self.objects[&id];
            (object.referent, object.cells.iter().copied())
        });
        self.objects.retain(|id, _| live.contains(id));
        for &id in &live {
            if self.objects[&id].referent.is_some_and(|referent| !live.contains(&referent)) {
                self.clear(id);
            }
        }
    }
}
