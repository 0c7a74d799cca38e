//! What a census shows of an object.

use std::fmt;
use std::marker::PhantomData;

use super::ShapeId;
use crate::memory::WORD_BYTES;
use crate::object::{Kind, Object};
use crate::sync::Relaxed;

/// An object met in a [`census`](crate::Mutator::census).
///
/// It may be dead, and its references stale, so it shows everything but those. The methods are
/// those of [`Gc`](crate::Gc), and panic as they do.
#[derive(Clone, Copy)]
pub struct Entry<'c> {
    object: Object,
    census: PhantomData<&'c ()>,
}

#[expect(clippy::len_without_is_empty, reason = "an object without slots may have raw bytes")]
impl Entry<'_> {
    pub(super) fn new(object: Object) -> Self {
        Entry { object, census: PhantomData }
    }

    /// What sort of object it is.
    pub fn kind(self) -> Kind {
        self.object.header().kind().expect("a census skips fillers")
    }

    /// A record's shape. `None` for typed records, and for other kinds unless compiled code has
    /// given them one.
    pub fn shape(self) -> Option<ShapeId> {
        ShapeId::of(self.object.header())
    }

    /// The object's size in bytes, with its header.
    pub fn size(self) -> usize {
        self.object.words(self.object.header()) * WORD_BYTES
    }

    /// The number of slots.
    pub fn len(self) -> usize {
        self.object.strong_slots(self.object.header()).count
    }

    /// The number of raw bytes.
    pub fn raw_len(self) -> usize {
        self.object.raw(self.object.header()).size()
    }

    /// The integer in a slot, if it holds one.
    #[track_caller]
    pub fn int(self, index: usize) -> Option<i64> {
        assert!(index < self.len(), "slot {index} is out of bounds for {} slots", self.len());
        self.object.slot(index).get().as_int()
    }

    /// The eight raw bytes from offset `8 * word`, as a little-endian number, even of a typed object.
    #[track_caller]
    pub fn raw(self, word: usize) -> u64 {
        self.object.raw(self.object.header()).word(word).load(Relaxed)
    }
}

impl fmt::Debug for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Entry({:?} of {} bytes at {:?})", self.kind(), self.size(), self.object)
    }
}
