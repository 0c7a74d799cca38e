//! What ties Rust values to objects: finalisers, foreign objects and traced handles.

use std::any::Any;
use std::fmt;

use super::{Gc, Global, Mutator, Owned, refuse_foreign};
use crate::error::OutOfMemory;
use crate::object::Kind;
use crate::runtime::embedder::finalizers;
use crate::runtime::embedder::foreign;
use crate::runtime::{GlobalRoot, Trace, Tracer};
use crate::sync::Arc;

/// A reference from a Rust value into the heap. Unlike a [`Global`](crate::Global) it is no root: it
/// keeps its object alive while a live foreign object's value [traces](Trace) it. So a cycle through
/// both heaps dies. A mutator that is not parked may move it from one value to another at any time.
pub struct Traced(GlobalRoot);

impl Traced {
    /// Refers to an object. Until the handle is in a traced value, it is as a weak reference.
    pub fn new(gc: Gc<'_>) -> Traced {
        let heap = gc.mutator().collector();
        Traced(GlobalRoot::new(&heap.handles.traced, &heap.spaces, gc.object))
    }

    /// The object, or `None` if it has died because nothing traced the handle.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline]
    #[track_caller]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Option<Gc<'m>> {
        self.check_owner::<Global>(mutator);
        Some(Gc::new(self.0.get()?, mutator).read_weakly())
    }

    /// Makes the handle refer to another object instead, atomically.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline]
    #[track_caller]
    pub fn set(&self, gc: Gc<'_>) {
        self.check_owner::<Gc>(gc.mutator());
        self.0.set(&gc.mutator().collector().spaces, gc.object);
    }

    #[inline]
    #[track_caller]
    fn check_owner<What: Owned>(&self, mutator: &Mutator) {
        if !self.0.is_in(&mutator.collector().handles.traced) {
            refuse_foreign::<What>();
        }
    }
}

impl fmt::Debug for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Traced").finish_non_exhaustive()
    }
}

impl Tracer<'_> {
    /// Keeps a handle's object alive. A handle of another heap is passed over.
    pub fn visit(&mut self, handle: &Traced) {
        self.visit_root(&handle.0);
    }
}

impl Mutator {
    /// Allocates a foreign object, which keeps `value` alive and has it traced. When the object has
    /// died, the heap drops its `Arc` as a [finaliser](Gc::on_death) would. The value's own size
    /// counts as [`External`](crate::External) memory.
    ///
    /// The final pause of a marking traces all live values, and so grows with their number, unless
    /// the objects of all [`Traced`] handles are already known to be alive.
    ///
    /// # Errors
    /// If the object does not fit after a full collection.
    pub fn alloc_foreign(&mut self, value: Arc<impl Trace>) -> Result<Gc<'_>, OutOfMemory> {
        let object = foreign::allocate(self.collector(), &self.state, value)?;
        Ok(Gc::new(object, self))
    }

    /// Waits, parked, until the finalisers of all objects found dead so far have run. In a
    /// finaliser it returns at once.
    pub fn finish_finalizers(&mut self) {
        self.collector().parked(|| self.collector().finalizers.wait());
    }
}

impl Gc<'_> {
    /// A foreign object's value. `None` for another kind of object, or another type of value.
    pub fn foreign<T: Trace>(self) -> Option<Arc<T>> {
        let value = (self.kind() == Kind::Foreign)
            .then(|| self.mutator().collector().embedder.records.foreign.of(self.object))?;
        (value as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// Has `finalizer` run once, on the heap's finaliser thread, after a collection has found the
    /// object dead or when the heap is dropped. Weak references to the object are clear by then.
    /// Finalisers run one at a time, in no given order, and one that panics stops no other.
    ///
    /// If finalisers fall far behind, allocation waits for them for as long as they make progress.
    ///
    /// A finaliser that holds a [`Global`](crate::Global) to its object keeps it alive, and one that
    /// holds a clone of the heap keeps the heap alive until it has run. Dropping the last handle to
    /// another heap waits for that heap's finalisers, so two heaps' must not hold each other.
    pub fn on_death(self, finalizer: impl FnOnce() + Send + 'static) {
        let mutator = self.mutator();
        mutator.collector().assert_owned();
        finalizers::add(mutator.collector(), &mutator.state, self.object, Box::new(finalizer));
    }
}
