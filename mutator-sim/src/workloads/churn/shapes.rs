//! The shapes that last the whole run, and the bespoke ones that only their records keep alive.

use caroni::{Heap, HeapError, Mutator, Shape, ShapeId, Space};
use rustc_hash::FxHashSet;

use super::Checked;
use super::actor::Actor;
use super::counts::Count;
use super::identity::{Form, RECORDS};
use super::model::Object;
use super::node::Node;
use super::operations::attach;
use crate::error::Error;

const WIDE_WORDS: usize = 12_000;

pub struct Shapes {
    pub records: Vec<Shape>,
    pub holder: Shape,
    /// The shapes of [`Form::Changeable`], from one slot up.
    changeable: Vec<Shape>,
    /// Two shapes of one wide record: all slots, and all raw words.
    pub wide: [Shape; 2],
    /// What these take of the shape space.
    bytes: usize,
}

impl Shapes {
    /// Images match them by their names.
    pub fn new(heap: &Heap) -> Result<Shapes, HeapError> {
        let bytes_before = heap.spaces()[&Space::Shape].used_bytes;
        let name = |shape: Shape| shape.clone().named(&format!("{shape:?}"));
        let plain = |(slots, raw_bytes)| heap.shape(slots, raw_bytes).map(name);
        let split = |words: usize, slots: usize| {
            heap.changeable_shape(slots, 8 * (words - slots)).map(name)
        };
        let changeable =
            (1..=Form::CHANGEABLE_SLOTS).map(|slots| split(Form::CHANGEABLE_SLOTS, slots));
        Ok(Shapes {
            records: RECORDS.into_iter().map(plain).collect::<Result<_, _>>()?,
            holder: plain((Form::HOLDER_SLOTS, 0))?,
            changeable: changeable.collect::<Result<_, _>>()?,
            wide: [split(WIDE_WORDS, WIDE_WORDS)?, split(WIDE_WORDS, 0)?],
            bytes: heap.spaces()[&Space::Shape].used_bytes - bytes_before,
        })
    }

    pub fn changeable(&self, slots: usize) -> &Shape {
        &self.changeable[slots - 1]
    }

    pub fn all(&self) -> impl Iterator<Item = &Shape> {
        self.records.iter().chain([&self.holder]).chain(&self.changeable).chain(&self.wide)
    }

    /// How many shapes the heap has beyond these and those `in_use`. It is negative if one is lost.
    pub fn count_others(&self, heap: &Heap, mut in_use: FxHashSet<ShapeId>) -> isize {
        in_use.extend(self.all().map(Shape::id));
        let found = heap.spaces()[&Space::Shape].used_bytes / (self.bytes / self.all().count());
        found as isize - in_use.len() as isize
    }
}

pub fn bespoke(heap: &Heap, form: Form) -> Checked<Shape> {
    Ok(heap.shape(form.slots(), form.raw_len())?.named(&format!("{form:?}")))
}

/// A bespoke record's shape, which must not have been freed or have given its id to another.
pub fn recover(node: Node<'_>) -> Checked<Shape> {
    let form = node.id.form();
    let expected = (format!("{form:?}"), form.slots(), form.raw_len());
    let is_right = |shape: &Shape| (shape.name(), shape.slots(), shape.raw_bytes()) == expected;
    let shape = node.gc.shape_handle().filter(is_right);
    shape.ok_or_else(|| Error::Wrong(format!("{:?} has lost its shape", node.id)))
}

/// Makes another record of a shape that has had no handle for a while.
pub fn make_sibling(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let is_bespoke = |form| matches!(form, Form::Bespoke(_));
    let Some(elder) = actor.search(m, |_, id| is_bespoke(id.form()))? else { return Ok(()) };
    let (shape, id) = (recover(elder)?, actor.seat.fresh_id(elder.id.form()));
    actor.count(Count::RecoveredShapes, true);
    let gc = actor.record(m, &shape, id, None)?;
    actor.seat.journal.births.push((id, Object::new(id)));
    attach(actor, actor.stage.shapes.recognise(gc, id)?)
}
