//! A mutator whose heap the compiler knows.

use std::ops::Deref;
use std::{fmt, process, ptr};

use super::{Brand, HeapType, Ref};
use crate::api::value::Sealed;
use crate::api::{Gc, Mutator};
use crate::error::OutOfMemory;
use crate::object::{Header, TypeKey};
use crate::runtime::Attached;
use crate::sync::Arc;

/// A [`Mutator`] for typed objects. Made by [`Mutator::typed`].
///
/// Its references and handles all carry `'h`, which proves them to be of its heap. As with a `Mutator`,
/// every method that takes `&mut self` may collect, and an allocation fails only if the object does not
/// fit after a full collection. It lends the mutator's other methods through `Deref`, or
/// [`untyped`](Self::untyped).
#[repr(transparent)]
pub struct Typed<'h> {
    /// Never lent as `&mut` but by `untyped`, or it could be swapped for another heap's.
    pub(super) mutator: Mutator,
    brand: Brand<'h>,
}

impl Mutator {
    /// Runs `body` with this mutator's typed API. That costs nothing. To take an object from one call to
    /// another, or to another thread, use a [`Global`](super::Global).
    #[inline(always)]
    pub fn typed<'m, R>(&'m mut self, body: impl for<'h> FnOnce(&'m mut Typed<'h>) -> R) -> R {
        // SAFETY: `Typed` is transparent.
        body(unsafe { &mut *ptr::from_mut(self).cast::<Typed<'m>>() })
    }
}

impl<'m> Gc<'m> {
    /// Runs `body` with a typed reference to this object, for code that has no `&mut Mutator` at hand. It
    /// can [`downcast`](Ref::downcast), load and store, but not allocate.
    #[inline(always)]
    pub fn typed<R>(self, body: impl for<'h> FnOnce(Ref<'m, 'h, super::Any>) -> R) -> R {
        // SAFETY: `Typed` is transparent.
        let m = unsafe { &*ptr::from_ref(self.mutator()).cast::<Typed<'m>>() };
        // SAFETY: the object is in that mutator's heap, and every object is an `Any`.
        body(unsafe { Ref::new(self.object, m) })
    }
}

impl<'h> Typed<'h> {
    /// Runs `body` with the untyped mutator.
    ///
    /// # Aborts
    /// If `body` leaves another mutator in its place, since this one's references would then be stale.
    pub fn untyped<R>(&mut self, body: impl FnOnce(&mut Mutator) -> R) -> R {
        struct Lent<'a>(&'a mut Mutator, Arc<Attached>);
        impl Drop for Lent<'_> {
            fn drop(&mut self) {
                if !Arc::ptr_eq(&self.0.state, &self.1) {
                    eprintln!("caroni: a mutator was replaced inside `Typed::untyped`");
                    process::abort();
                }
            }
        }
        let state = Arc::clone(&self.mutator.state);
        body(Lent(&mut self.mutator, state).0)
    }

    /// The typed reference to an object, if it is a `T`.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline]
    #[track_caller]
    pub fn cast<'m, T: HeapType + ?Sized>(&'m self, gc: Gc<'_>) -> Option<Ref<'m, 'h, T>> {
        gc.word(self);
        // SAFETY: the object is in this heap, and every object is an `Any`.
        unsafe { Ref::<super::Any>::new(gc.object, self) }.downcast()
    }

    /// [`Mutator::poll`].
    #[inline]
    pub fn poll(&mut self) {
        self.mutator.poll();
    }

    /// [`Mutator::park`].
    pub fn park<R>(&mut self, action: impl FnOnce() -> R) -> R {
        self.mutator.park(action)
    }

    /// [`Mutator::collect`].
    pub fn collect(&mut self) {
        self.mutator.collect();
    }

    /// [`Mutator::pretenured`].
    pub fn pretenured<'m, R>(&'m mut self, body: impl FnOnce(&'m mut Self) -> R) -> R {
        Arc::clone(&self.state).pretenuring(|| body(self))
    }

    /// The header that this heap has for a type.
    #[inline(always)]
    pub(super) fn header_of<T: HeapType + ?Sized>(&self) -> Result<Header, OutOfMemory> {
        self.header_at_hand::<T>().map_or_else(|| self.find_header::<T>(), Ok)
    }

    #[inline(always)]
    pub(super) fn header_at_hand<T: HeapType + ?Sized>(&self) -> Option<Header> {
        self.state.types.at_hand(key::<T>().id)
    }

    #[cold]
    #[inline(never)]
    fn find_header<T: HeapType + ?Sized>(&self) -> Result<Header, OutOfMemory> {
        self.state.types.find(self.collector(), key::<T>()).ok_or(OutOfMemory)
    }
}

#[inline(always)]
fn key<T: HeapType + ?Sized>() -> TypeKey {
    const { T::KEY }.expect("no object has `Any` in its header")
}

impl Deref for Typed<'_> {
    type Target = Mutator;

    #[inline(always)]
    fn deref(&self) -> &Mutator {
        &self.mutator
    }
}

impl fmt::Debug for Typed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Typed").finish_non_exhaustive()
    }
}
