//! Record layouts.

use std::fmt;
use std::num::NonZeroU32;

use super::{Gc, Heap};
use crate::error::HeapError;
use crate::object::{Header, Layout};
use crate::space::{Hold, ShapeSpace};
use crate::sync::Arc;

/// The layout of a record: how many tagged slots it has, and how many raw bytes after them.
/// Made by [`Heap::shape`]. A clone is the same shape.
///
/// A major collection frees a shape that has neither handles nor records left.
#[derive(Clone)]
pub struct Shape {
    pub(super) layout: Layout,
    /// Tells one heap's shapes from another's, with no load beyond this handle.
    pub(super) owner: Arc<ShapeSpace>,
    pub(super) hold: Arc<Hold>,
    /// The [`fit`] of so many fields as make up the whole record, or else zero.
    pub(super) filled_by: usize,
}

/// One number for a heap and a few fields, so that an allocation checks both with one comparison. It is an
/// address within the heap's shape space, and so no other heap's.
#[inline(always)]
pub(super) fn fit(owner: &Arc<ShapeSpace>, fields: usize) -> Option<usize> {
    (fields < size_of::<ShapeSpace>()).then(|| Arc::as_ptr(owner).addr() + fields)
}

/// Tells a [`Shape`] from the others of its heap. Every record carries its shape's id. Once a
/// shape has been freed, a new one may get its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShapeId(NonZeroU32);

impl ShapeId {
    #[inline]
    pub(super) fn of(header: Header) -> Option<ShapeId> {
        // A handle to a type's shape would let the untyped API forge its objects.
        NonZeroU32::new(header.shape()).filter(|_| !header.is_typed()).map(ShapeId)
    }
}

impl Shape {
    pub(super) fn new(heap: &Heap, layout: Option<Layout>) -> Result<Shape, HeapError> {
        heap.collector.own()?;
        let defined = heap.shapes.define(layout.ok_or(HeapError::ShapeTooLarge)?);
        defined.map(Shape::held).ok_or(HeapError::TooManyShapes)
    }

    fn held((layout, hold): (Layout, Hold)) -> Shape {
        let filled_by = fit(&hold.space, layout.slots()).filter(|_| layout.raw_bytes() == 0);
        Shape {
            layout,
            owner: Arc::clone(&hold.space),
            hold: Arc::new(hold),
            filled_by: filled_by.unwrap_or(0),
        }
    }

    /// Names the shape. Snapshots show its records by the name, and heap images match shapes by it.
    #[must_use]
    pub fn named(self, name: &str) -> Shape {
        self.hold.set_name(name);
        self
    }

    /// Its name, which is empty unless it has been given one.
    pub fn name(&self) -> String {
        self.owner.describe(self.id().0.get()).expect("a held shape exists").name.to_string()
    }

    /// What [`Gc::shape`] gives for records of this shape.
    #[inline]
    pub fn id(&self) -> ShapeId {
        ShapeId::of(self.layout.header()).expect("ids start at one")
    }

    /// The number of tagged slots.
    #[inline]
    pub fn slots(&self) -> usize {
        self.layout.slots()
    }

    /// The number of raw bytes.
    #[inline]
    pub fn raw_bytes(&self) -> usize {
        self.layout.raw_bytes()
    }
}

impl Gc<'_> {
    /// Whether this is a record of that shape.
    #[inline]
    pub fn is(self, shape: &Shape) -> bool {
        self.shape() == Some(shape.id()) && Arc::ptr_eq(&shape.owner, &self.mutator().heap.shapes)
    }

    /// A new handle to a record's shape, for which the program need not have kept one. `None`
    /// where [`shape`](Self::shape) gives that. It takes a lock, so prefer `shape` for telling
    /// records apart.
    pub fn shape_handle(self) -> Option<Shape> {
        Some(Shape::held(self.mutator().heap.shapes.hold(self.shape()?.0.get())))
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (id, slots, raw_bytes) = (self.id().0, self.slots(), self.raw_bytes());
        write!(f, "Shape({id}: {slots} slots, {raw_bytes} raw bytes)")
    }
}
