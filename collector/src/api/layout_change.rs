//! Changing an object's layout in place.

use super::{Gc, Mutator, Shape, Storable};
use crate::object::{Kind, Object};
use crate::runtime::layout_change::{self, TooShort};

/// A layout change briefly stops the heap's other mutators, so it takes `&mut self` and a handle.
/// Markers and sweepers keep running. These panic if the object is read-only or typed.
impl Mutator {
    /// Shortens an array to `len` slots. The rest of an array over 128 KiB is freed as soon as no
    /// marker is reading it, and that of a smaller one by a later collection.
    ///
    /// # Panics
    /// If `array` is not an array of this heap, or is shorter than `len`.
    #[track_caller]
    pub fn shrink(&mut self, array: impl Storable, len: usize) {
        let array = self.changeable_object(array);
        assert!(array.header().kind() == Some(Kind::Array), "only an array can shrink");
        if let Err(TooShort(found)) =
            layout_change::shrink(self.collector(), &self.state, array, len)
        {
            panic!("an array of {found} slots cannot shrink to {len}");
        }
    }

    /// Gives a record another shape of the same [`size`](crate::Gc::size), so that its last slots
    /// become raw words or its first raw words become slots. Those words are reset, to zero or
    /// null. The others keep their contents and their place in the record, so the indices of raw
    /// words shift.
    ///
    /// # Panics
    /// Unless both shapes are this heap's, [changeable](crate::Heap::changeable_shape), and of one
    /// size.
    #[track_caller]
    pub fn reshape(&mut self, record: impl Storable, shape: &Shape) {
        let (record, layout) = (self.changeable_object(record), self.layout_for(shape, &[]));
        let (from, to) = (record.header(), layout.header());
        assert!(
            from.is_changeable() && !from.is_code() && to.is_changeable(),
            "both shapes must be changeable"
        );
        assert!(record.words(from) == to.words(), "both shapes must be of one size");
        layout_change::reshape(self.collector(), &self.state, record, layout);
    }

    #[track_caller]
    pub(super) fn changeable_object(&self, handle: impl Storable) -> Object {
        let object = handle.word(self).as_object().expect("only an object has a layout");
        assert!(!Gc::new(object, self).is_read_only(), "the object is read-only");
        Gc::new(object, self).check_untyped();
        object
    }
}
