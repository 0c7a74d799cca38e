//! Whether typed objects are what their types say.

use super::reach::Checked;
use crate::error::VerifyError;
use crate::memory::WORD_BYTES;
use crate::object::{Content, Form, Member, Object, Type, Word};
use crate::space::ShapeSpace;
use crate::sync::Arc;

pub struct Types<'a> {
    shapes: &'a ShapeSpace,
    /// Those met so far, by their shapes' ids, since asking the shape space takes a lock.
    met: Vec<Option<Arc<Type>>>,
}

impl<'a> Types<'a> {
    pub fn new(shapes: &'a ShapeSpace) -> Self {
        Types { shapes, met: Vec::new() }
    }

    /// For a typed object whose references are known to lead to objects.
    pub fn check(&mut self, object: Object) -> Checked {
        let (header, own) = (object.header(), Arc::clone(self.of(object)?));
        let (slots, raw, name) = (object.all_slots(header).count, object.raw(header), &own.name);
        let fits = header.kind().is_some_and(|kind| own.fits(kind, slots, raw.size()));
        ensure!(fits && !header.is_changeable(), "{object:?} has not the layout of a `{name}`");
        if matches!(own.form, Form::Text) {
            let mut bytes = vec![0; raw.size()];
            raw.read(0, &mut bytes);
            ensure!(str::from_utf8(&bytes).is_ok(), "the string {object:?} is not UTF-8");
        }
        let is_null = |slot| object.slot(slot).get() == Word::NULL;
        let is_half_cleared =
            matches!(own.form, Form::Ephemeron { .. }) && is_null(0) != is_null(1);
        ensure!(!is_half_cleared, "the `{name}` at {object:?} is half cleared");
        for Member { name: field, content, offset } in own.members(slots * WORD_BYTES) {
            let Content::Link { target, is_optional } = content else { continue };
            let word = object.slot(offset / WORD_BYTES).get();
            let is_right = match (word.as_object(), target) {
                (Some(found), Some(key)) => {
                    found.header().is_typed() && self.of(found)?.id == key.id
                }
                (Some(_), None) => true,
                (None, _) => is_optional && word == Word::NULL,
            };
            ensure!(
                is_right,
                "wrong type: `{field}` of the `{name}` at {object:?} holds {word:x?}, which is no \
                 `{content}`"
            );
        }
        Ok(())
    }

    fn of(&mut self, object: Object) -> Checked<&Arc<Type>> {
        let id = object.header().shape();
        self.met.resize(self.met.len().max(id as usize + 1), None);
        let met = &mut self.met[id as usize];
        if met.is_none() {
            *met = self.shapes.describe(id).and_then(|shape| shape.typed);
        }
        met.as_ref().ok_or_else(|| VerifyError(format!("{object:?} has no declared type")))
    }
}
