//! A mutator whose heap the compiler knows.

use std::cell::UnsafeCell;
use std::marker::{PhantomData, PhantomPinned};
use std::ops::Deref;
use std::{fmt, process, ptr};

use super::{Any, Brand, HeapType, Ref};
use crate::api::alloc::bump;
use crate::api::value::Sealed;
use crate::api::{Gc, Mutator, Value};
use crate::error::OutOfMemory;
use crate::object::{Contents, Header, Layout, Object, TypeKey};
use crate::runtime::Attached;
use crate::sync::Arc;
use crate::work::complain;

/// A [`Mutator`] for typed objects. Made by [`Mutator::typed`].
///
/// Its references and handles all carry `'h`, which proves them to be of its heap. As with a `Mutator`,
/// every method that takes `&mut self` may collect, and an allocation fails only if the object does not
/// fit after a full collection. It lends the mutator's other methods through `Deref`, or
/// [`untyped`](Self::untyped).
pub struct Typed<'h> {
    brand: Brand<'h>,
    bound_to_thread: PhantomData<*mut ()>,
    /// It has no bytes, and a reference to it has the address of the mutator's state. That spares every
    /// fast path a load and a register. These two keep the compiler from assuming that nothing else
    /// changes what lies there.
    _shared: (UnsafeCell<()>, PhantomPinned),
    /// Being unsized, it cannot be moved to another address.
    _unsized: [()],
}

/// While this lives, a state knows its mutator. A job nested in a park has another with the same state.
struct Entered<'a> {
    state: &'a Attached,
    outer: *const (),
}

impl Entered<'_> {
    /// # Safety
    /// The mutator stays where it is, with its state, until this is dropped.
    #[inline(always)]
    unsafe fn new(mutator: *const Mutator) -> Self {
        // SAFETY: the caller's promise.
        let state: &Attached = unsafe { &(*mutator).state };
        Entered { state, outer: state.typed_by.replace(mutator.cast()) }
    }

    #[inline(always)]
    fn typed<'h>(&self) -> *mut Typed<'h> {
        Typed::at(self.state)
    }
}

impl Drop for Entered<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.state.typed_by.set(self.outer);
    }
}

impl Mutator {
    /// Runs `body` with this mutator's typed API. That costs a few instructions. To take an object from
    /// one call to another, or to another thread, use a [`Global`](super::Global).
    #[inline(always)]
    pub fn typed<R>(&mut self, body: impl for<'h> FnOnce(&mut Typed<'h>) -> R) -> R {
        // SAFETY: it is borrowed for this call, and `untyped` sees that it is not replaced.
        let entered = unsafe { Entered::new(ptr::from_mut(self)) };
        // SAFETY: a `Typed` has no bytes, and none leaves `body`, whose result cannot name `'h`. The borrow
        // is not the caller's to choose: given a `&'static mut Typed<'h>`, `body` knows that `'h` is `'static`.
        body(unsafe { &mut *entered.typed() })
    }
}

impl Gc<'_> {
    /// Runs `body` with a typed reference to this object, for code that has no `&mut Mutator` at hand. It
    /// can [`downcast`](Ref::downcast), load and store, but not allocate. To return a reference, use
    /// [`Value::of`].
    #[inline(always)]
    pub fn typed<R>(self, body: impl for<'h> FnOnce(Ref<'_, 'h, Any>) -> R) -> R {
        // SAFETY: it is borrowed for this call, and `body` gets nothing that could change it.
        let entered = unsafe { Entered::new(self.mutator()) };
        // SAFETY: as for `Mutator::typed`. The object is in that heap, and every object is an `Any`.
        body(unsafe { Ref::new(self.object, &*entered.typed()) })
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
                if !Arc::ptr_eq(&self.0.registration.state, &self.1) {
                    // Printing could panic instead, and a panic can be caught.
                    complain("aborting, since a mutator was replaced inside Typed::untyped");
                    process::abort();
                }
            }
        }
        let state = Arc::clone(&self.registration.state);
        body(Lent(self.mutator(), state).0)
    }

    /// The typed reference to an object, if it is a `T`. It takes a [`Gc`] or a [`Value`].
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline]
    #[track_caller]
    pub fn cast<'m, 'v, T: HeapType + ?Sized>(
        &'m self,
        value: impl Into<Value<'v>>,
    ) -> Option<Ref<'m, 'h, T>> {
        let object = value.into().word(self).as_object()?;
        // SAFETY: the object is in this heap, and every object is an `Any`.
        unsafe { Ref::<Any>::new(object, self) }.downcast()
    }

    /// [`Mutator::poll`].
    #[inline]
    pub fn poll(&mut self) {
        self.mutator().poll();
    }

    /// [`Mutator::park`].
    pub fn park<R>(&mut self, action: impl FnOnce() -> R) -> R {
        self.mutator().park(action)
    }

    /// [`Mutator::join`]. Each job has a lifetime of its own for the heap, so objects pass in and out of
    /// it in [`Global`](super::Global)s.
    pub fn join<A: Send, B: Send>(
        &mut self,
        a: impl FnOnce(&mut Typed<'_>) -> A + Send,
        b: impl FnOnce(&mut Typed<'_>) -> B + Send,
    ) -> (A, B) {
        self.mutator().join(|m| m.typed(a), |m| m.typed(b))
    }

    /// [`Mutator::collect`].
    pub fn collect(&mut self) {
        self.mutator().collect();
    }

    /// [`Mutator::pretenured`].
    pub fn pretenured<'m, R>(&'m mut self, body: impl FnOnce(&'m mut Self) -> R) -> R {
        Arc::clone(&self.registration.state).pretenuring(|| body(self))
    }

    #[inline(always)]
    pub(super) fn at(state: &Attached) -> *mut Self {
        let address = ptr::without_provenance_mut::<()>(ptr::from_ref(state).expose_provenance());
        ptr::slice_from_raw_parts_mut(address, 0) as *mut Self
    }

    /// The same reference, made so that the compiler need not keep the unused half of this one.
    #[inline(always)]
    pub(super) fn thinned(&mut self) -> &mut Self {
        // SAFETY: every `Typed` is made so.
        unsafe { &mut *Typed::at(self.state()) }
    }

    #[inline(always)]
    pub(super) fn state(&self) -> &Attached {
        // SAFETY: `Entered` has made this reference from the state, which outlives it.
        unsafe { &*ptr::with_exposed_provenance(ptr::from_ref(self).addr()) }
    }

    /// Only `untyped` may give this to the program, which could swap it for another heap's.
    #[inline(always)]
    pub(super) fn mutator(&mut self) -> &mut Mutator {
        // SAFETY: an exclusive `Typed` comes from `Mutator::typed`. Any `Entered` since then has ended,
        // having been made within a borrow of this one.
        unsafe { &mut *self.state().typed_by.get().cast::<Mutator>().cast_mut() }
    }

    /// Allocates a `T` whose size the program has computed, and whose contents hold no reference.
    #[inline(always)]
    pub(super) fn allocate_sized<'a, T: HeapType + ?Sized>(
        &mut self,
        layout: impl Fn() -> Option<Layout>,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Object, OutOfMemory> {
        let typed = self.header_at_hand::<T>().and_then(|header| Some(layout()?.of_type(header)));
        match typed.and_then(|layout| bump(self.state(), &layout, contents())) {
            Some(object) => Ok(object),
            None => self.thinned().allocate_sized_slowly::<T>(layout, contents),
        }
    }

    #[cold]
    #[inline(never)]
    fn allocate_sized_slowly<'a, T: HeapType + ?Sized>(
        &mut self,
        layout: impl Fn() -> Option<Layout>,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Object, OutOfMemory> {
        self.allocate_slowly::<T>(layout().ok_or(OutOfMemory)?, contents())
    }

    /// It may be here only because the type is not in its own place in the cache.
    #[inline]
    pub(super) fn allocate_slowly<T: HeapType + ?Sized>(
        &mut self,
        layout: Layout,
        contents: Contents<'_>,
    ) -> Result<Object, OutOfMemory> {
        let layout = layout.of_type(self.header_of::<T>()?);
        self.mutator().allocate_out_of_line(&layout, contents)
    }

    /// The header that this heap has for a type.
    #[inline(always)]
    pub(super) fn header_of<T: HeapType + ?Sized>(&self) -> Result<Header, OutOfMemory> {
        self.header_at_hand::<T>().map_or_else(|| self.find_header::<T>(), Ok)
    }

    #[inline(always)]
    pub(super) fn header_at_hand<T: HeapType + ?Sized>(&self) -> Option<Header> {
        self.state().types.at_hand(key::<T>().id)
    }

    #[cold]
    #[inline(never)]
    fn find_header<T: HeapType + ?Sized>(&self) -> Result<Header, OutOfMemory> {
        self.state().types.find(self.collector(), key::<T>()).ok_or(OutOfMemory)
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
        // SAFETY: the innermost `Entered` is this one's, or was made from a `Gc` of the same mutator. A job's
        // lasts only within a park, which borrows this exclusively.
        unsafe { &*self.state().typed_by.get().cast() }
    }
}

impl fmt::Debug for Typed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Typed").finish_non_exhaustive()
    }
}
