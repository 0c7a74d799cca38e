//! Reading objects back from the heap. Nothing is used before it is checked against its identity.

use std::ops::Range;

use caroni::{Gc, Kind, Value};

use super::foreign::Native;
use super::identity::{Form, Id, SCRATCH_WORD};
use super::model::{Content, EXTRA, Place};
use super::shapes::Shapes;
use super::vocabulary::{cell, cell_count};
use super::{Checked, typed};
use crate::error::Error;

/// An object that is what its identity says.
#[derive(Clone, Copy)]
pub struct Node<'m> {
    pub gc: Gc<'m>,
    pub id: Id,
}

/// A checked value, as the heap and as the model have it.
#[derive(Clone, Copy, Default)]
pub struct Item<'m> {
    pub value: Value<'m>,
    pub content: Content,
}

impl Shapes {
    /// Checks an object's kind, shape and size, and the end of its payload.
    pub fn identify<'m>(&self, gc: Gc<'m>) -> Checked<Node<'m>> {
        let bits = match (gc.kind(), gc.len(), gc.raw_len()) {
            (Kind::Foreign, ..) => Some(Native::of(gc).id.bits()),
            (Kind::Bytes, _, 8..) => {
                typed::identity_of_numbers(gc).or_else(|| Some(gc.raw(0) as i64))
            }
            (Kind::Code, _, 8..) | (_, 0, 8..) => Some(gc.raw(0) as i64),
            (_, 1.., _) => gc.get(0).as_int(),
            _ => None,
        };
        let id = bits.and_then(Id::from_bits);
        let id = id.ok_or_else(|| Error::Wrong(format!("{gc:?} has no identity")))?;
        let form = id.form();
        let slots = if form.changes_layout() {
            gc.len().clamp(1, form.slots().max(1))
        } else {
            form.slots()
        };
        let raw_len =
            if form == Form::Changeable { 8 * (form.slots() - slots) } else { form.raw_len() };
        let (kind, shape) = match form {
            Form::Typed(sort, size) => {
                ensure!(typed::has_form(gc, sort, size), "{id:?} is now {gc:?}");
                return Ok(Node { gc, id });
            }
            Form::Record(shape) => (Kind::Record, Some(self.records[shape].id())),
            Form::Changeable => (Kind::Record, Some(self.changeable(slots).id())),
            Form::Array(_) | Form::Shrinking(_) => (Kind::Array, None),
            Form::Bytes(_) => (Kind::Bytes, None),
            // Recovering its shape would mark that, and so hide a marker that does not.
            Form::Bespoke(_) => (Kind::Record, gc.shape()),
            Form::Code(_) => (Kind::Code, None),
            Form::Foreign => (Kind::Foreign, None),
            Form::Weak | Form::Ephemeron => (Kind::Record, Some(self.holder.id())),
        };
        let layout = (gc.kind(), gc.shape(), gc.len(), gc.raw_len());
        ensure!(layout == (kind, shape, slots, raw_len), "{id:?} is now {layout:?}");
        if let Some(last) = (form.raw_len() / 8).checked_sub(1).filter(|&last| last != SCRATCH_WORD)
        {
            ensure!(gc.raw(last) == id.payload_word(last), "the payload of {id:?} has changed");
        }
        Ok(Node { gc, id })
    }

    /// Checks that a root still leads to the object that it was given.
    pub fn recognise<'m>(&self, gc: Gc<'m>, id: Id) -> Checked<Node<'m>> {
        let node = self.identify(gc)?;
        ensure!(node.id == id, "a reference to {id:?} now leads to {:?}", node.id);
        Ok(node)
    }

    pub fn item<'m>(&self, value: Value<'m>) -> Checked<Item<'m>> {
        let id = value.as_gc().map(|gc| self.identify(gc)).transpose()?.map(|node| node.id);
        let content = value.as_int().map_or(id.into(), Content::Int);
        Ok(Item { value, content })
    }

    /// A holder's target and null, or its key and value. `None` once they are cleared.
    pub fn referent<'m>(&self, holder: Node<'m>) -> Checked<Option<(Node<'m>, Item<'m>)>> {
        let weak = holder.weak_object()?;
        let value = if cell_count(weak) > 1 { cell(weak, 1) } else { Value::Null };
        let entry = typed::referent(weak);
        let is_as_born = entry.is_some() == typed::holds_typed(holder.id);
        ensure!(is_as_born, "the weak object of {:?} has changed its type", holder.id);
        let entry = entry.unwrap_or_else(|| Some((cell(weak, 0).as_gc()?, value)));
        let Some((referent, value)) = entry else { return Ok(None) };
        let referent = self.identify(referent)?;
        let unchanged = holder.gc.get(2) == Value::Int(referent.id.bits());
        ensure!(unchanged, "{:?} now refers to {:?}", holder.id, referent.id);
        Ok(Some((referent, self.item(value)?)))
    }
}

impl<'m> Node<'m> {
    pub fn place(self, cell: usize) -> Place {
        Place { id: self.id, cell }
    }

    /// The form's [links](Form::links), until the next safepoint.
    pub fn links(self) -> Range<usize> {
        if self.id.form().changes_layout() { 1..self.gc.len() } else { self.id.form().links() }
    }

    /// The form's [fields](Form::fields), until the next safepoint.
    pub fn fields(self) -> Range<usize> {
        if self.id.form().changes_layout() { self.links() } else { self.id.form().fields() }
    }

    pub fn get(self, field: usize) -> Value<'m> {
        match self.id.form() {
            Form::Code(_) => cell(self.gc, field - 1),
            Form::Foreign => Native::of(self.gc).get(self.gc.mutator(), field),
            Form::Typed(..) => typed::load(self, field),
            _ => self.gc.get(field),
        }
    }

    pub fn set(self, link: usize, value: Value<'m>) {
        match self.id.form() {
            Form::Foreign => Native::of(self.gc).set(link, value),
            Form::Typed(..) => _ = typed::store(self, link, None, value),
            _ => self.gc.set(link, value),
        }
    }

    pub fn compare_exchange(
        self,
        link: usize,
        old: Value<'m>,
        new: Value<'m>,
    ) -> Result<(), Value<'m>> {
        match self.id.form() {
            Form::Typed(..) => typed::store(self, link, Some(old), new),
            _ => self.gc.compare_exchange(link, old, new),
        }
    }

    /// The cells that are no fields: how many slots the object has and the raw words that were slots,
    /// how many of its sites code still has, or a typed object's scalars.
    pub fn number_cells(self) -> impl Iterator<Item = (usize, Content)> {
        let (gc, slots, form) = (self.gc, self.gc.len(), self.id.form());
        let cells = if form.changes_layout() {
            let raw = (0..gc.raw_len() / 8).map(|word| (slots + word, gc.raw(word) as i64));
            raw.chain([(EXTRA, slots as i64)]).collect()
        } else if matches!(form, Form::Code(_)) {
            let sites = self.id.sites().enumerate();
            let kept = sites.filter(|&(slot, offset)| gc.get(slot) == Value::Int(offset as i64));
            vec![(form.fields().end, kept.count() as i64)]
        } else {
            let scalar = |index| (form.fields().end + index, typed::scalar(self, index) as i64);
            (0..typed::scalar_widths(form).len()).map(scalar).collect()
        };
        cells.into_iter().map(|(cell, int)| (cell, Content::Int(int)))
    }

    /// A holder's weak reference or ephemeron.
    pub fn weak_object(self) -> Checked<Gc<'m>> {
        let kind = if self.id.form() == Form::Weak { Kind::Weak } else { Kind::Ephemeron };
        let weak = self.gc.get_ref(1).filter(|weak| weak.kind() == kind);
        weak.ok_or_else(|| Error::Wrong(format!("{:?} has lost its weak object", self.id)))
    }

    pub fn scratch(self) -> Content {
        Content::Int(self.gc.raw(SCRATCH_WORD) as i64)
    }

    /// Checks every raw byte outside the scratch word and embedded references.
    pub fn check_payload(self) -> Checked {
        if let Form::Typed(_, size) = self.id.form() {
            ensure!(typed::has_payload(self, size), "the payload of {:?} has changed", self.id);
            return Ok(());
        }
        let mut expected = self.id.payload();
        let mut found = vec![0; expected.len()];
        self.gc.read_bytes(0, &mut found);
        if self.id.form().has_scratch() {
            let scratch = 8 * SCRATCH_WORD..8 * (SCRATCH_WORD + 1);
            found[scratch.clone()].copy_from_slice(&expected[scratch]);
        }
        for (index, site) in self.id.sites().map(|offset| offset..offset + 8).enumerate() {
            let is_null = self.gc.embedded(index) == Value::Null;
            let bytes = if is_null { &[0; 8] } else { &found[site.clone()] };
            expected[site].copy_from_slice(bytes);
        }
        ensure!(found == expected, "the payload of {:?} has changed", self.id);
        Ok(())
    }
}

impl<'m> Item<'m> {
    pub fn node(self) -> Option<Node<'m>> {
        Some(Node { gc: self.value.as_gc()?, id: self.content.id()? })
    }
}

impl<'m> From<Node<'m>> for Item<'m> {
    fn from(node: Node<'m>) -> Self {
        Item { value: node.gc.into(), content: Content::Ref(node.id) }
    }
}

impl From<i64> for Item<'_> {
    fn from(int: i64) -> Self {
        Item { value: int.into(), content: Content::Int(int) }
    }
}
