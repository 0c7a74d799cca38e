//! Handles that keep an object from moving.

use std::{fmt, ptr};

use super::value::Sealed;
use super::{Gc, Global, Mutator};
use crate::object::{Object, Word};
use crate::runtime::Pins;
use crate::sync::Arc;

/// A rooted reference whose object stays at its address until the handle is dropped, so that code
/// outside the collector can use its raw bytes. Any thread may hold and drop it.
///
/// A pinned young object becomes old at the next scavenge, and keeps about 8 KiB around it from the
/// nursery. The page of a pinned object is not compacted. An object that will be pinned for long costs
/// least if it is [born so](Mutator::alloc_pinned_bytes).
pub struct Pinned {
    root: Global,
    pins: Arc<Pins>,
    object: Object,
}

impl Pinned {
    /// Roots and pins an object.
    pub fn new(gc: Gc<'_>) -> Pinned {
        let pins = Arc::clone(&gc.mutator().collector().handles.pins);
        pins.pin(gc.object, gc.is_in_nursery());
        Pinned { root: Global::new(gc), pins, object: gc.object }
    }

    /// The object.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline]
    #[track_caller]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Gc<'m> {
        self.root.get(mutator)
    }

    /// Where the object's raw bytes are, aligned to eight. They stay there while this handle and the
    /// heap live, even if the thread is parked, unless the object is reshaped.
    ///
    /// Whoever uses the pointer must keep other threads from writing the bytes meanwhile, and from
    /// reading what it writes. It must not write to a read-only object, a code object or a string.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[track_caller]
    pub fn raw_bytes(&self, mutator: &Mutator) -> *mut [u8] {
        let object = self.get(mutator).object;
        let raw = object.raw(object.header());
        ptr::slice_from_raw_parts_mut(
            ptr::with_exposed_provenance_mut(raw.start().bits()),
            raw.size(),
        )
    }
}

/// The root goes after the pin, so a pinned object is always alive.
impl Drop for Pinned {
    fn drop(&mut self) {
        self.pins.unpin(self.object);
    }
}

impl Sealed for &Pinned {
    #[inline]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        self.root.word(mutator)
    }
}

impl fmt::Debug for Pinned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pinned({:?})", self.object)
    }
}
