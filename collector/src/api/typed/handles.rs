//! Typed handles.

use std::fmt;
use std::marker::PhantomData;

use super::{Brand, Exactly, HeapType, Ref, Typed};
use crate::api::scope::write_root;
use crate::api::value::Sealed;
use crate::api::{self, Held, Mutator, Value};
use crate::object::Word;
use crate::runtime::{Root, Stack};

/// Keeps objects alive, and tracks their moves, until a call of [`Typed::scope`] returns.
#[derive(Clone, Copy)]
pub struct Scope<'s, 'h> {
    untyped: api::Scope<'s>,
    brand: Brand<'h>,
}

/// A rooted reference, valid until its [`Scope`] ends. A copy is the same handle, not a second one.
pub struct Local<'s, 'h, T: ?Sized> {
    root: Root<'s>,
    brand: Brand<'h>,
    target: Exactly<T>,
}

/// A rooted reference that lasts until it is dropped, as an [untyped one](crate::Global) does. Any mutator
/// of the heap may use it.
pub struct Global<T: ?Sized>(api::Global, Exactly<T>);

impl<'h> Typed<'h> {
    /// Runs `body` with a scope to root objects in. A scope costs a few instructions, and `body` may
    /// return a [`Ref`].
    #[inline(always)]
    pub fn scope<'m, R>(
        &'m mut self,
        body: impl for<'s> FnOnce(&'m mut Self, Scope<'s, 'h>) -> R,
    ) -> R {
        let stack: *const Stack = &self.state().stack;
        // SAFETY: this mutator keeps its state for as long as it is typed.
        unsafe { &*stack }.with_frame(
            #[inline(always)]
            |frame| {
                body(self.thinned(), Scope { untyped: api::Scope { frame }, brand: PhantomData })
            },
        )
    }
}

impl<'s, 'h> Scope<'s, 'h> {
    /// Roots an object until the scope ends. In a loop, open a scope for each turn, or
    /// [`set`](Local::set) one handle again and again.
    #[inline(always)]
    pub fn root<T: HeapType + ?Sized>(self, reference: Ref<'_, 'h, T>) -> Local<'s, 'h, T> {
        let root = self.untyped.frame.push(reference.object);
        Local { root, brand: PhantomData, target: PhantomData }
    }

    /// [`Scope::hold`](crate::Scope::hold), for a [`Tagged`](super::Tagged) field.
    #[inline(always)]
    #[track_caller]
    pub fn hold(self, value: Value<'_>) -> Held<'s> {
        self.untyped.hold(value)
    }
}

impl<'h, T: HeapType + ?Sized> Local<'_, 'h, T> {
    /// The object, where it is now.
    #[inline(always)]
    pub fn get<'m>(self, m: &'m Typed<'h>) -> Ref<'m, 'h, T> {
        // SAFETY: the root has only ever been given a `T` of this heap.
        unsafe { Ref::new(self.root.get(), m) }
    }

    /// Makes the handle root another object instead.
    #[inline(always)]
    pub fn set(self, reference: Ref<'_, 'h, T>) {
        write_root(reference.mutator().state(), self.root, reference.object);
    }
}

impl<T: HeapType + ?Sized> Global<T> {
    /// Roots an object.
    pub fn new(reference: Ref<'_, '_, T>) -> Self {
        Global(api::Global::new(reference.gc()), PhantomData)
    }

    /// The object, where it is now.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline]
    #[track_caller]
    pub fn get<'m, 'h>(&self, m: &'m Typed<'h>) -> Ref<'m, 'h, T> {
        // SAFETY: the untyped handle checks the heap, and has only ever been given a `T`.
        unsafe { Ref::new(self.0.get(m).object, m) }
    }

    /// Makes the handle root another object instead, atomically.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline]
    #[track_caller]
    pub fn set(&self, reference: Ref<'_, '_, T>) {
        self.0.set(reference.gc());
    }
}

/// A clone is the same handle, not a second one.
impl<T: ?Sized> Clone for Global<T> {
    fn clone(&self) -> Self {
        Global(self.0.clone(), PhantomData)
    }
}

impl<T: ?Sized> Sealed for &Global<T> {
    #[inline]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        self.0.word(mutator)
    }
}

impl<T: ?Sized> Clone for Local<'_, '_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Local<'_, '_, T> {}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.untyped.fmt(f)
    }
}

impl<T: ?Sized> fmt::Debug for Local<'_, '_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}

impl<T: ?Sized> fmt::Debug for Global<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
