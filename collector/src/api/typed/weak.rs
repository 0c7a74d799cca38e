//! Typed weak references and ephemerons.

use std::convert::Infallible;

use super::reference::{Described, key_of};
use super::{Exactly, HeapType, Local, Ref, Typed};
use crate::error::OutOfMemory;
use crate::object::{Form, Layout, Object, Target, Type};

/// An object that refers to a `T` without keeping it alive. It is cleared as an
/// [untyped one](crate::Mutator::alloc_weak) is.
pub struct Weak<T: ?Sized>(Infallible, Exactly<T>);

/// An object that keeps a `V` alive only as long as something else keeps a `K` alive.
pub struct Ephemeron<K: ?Sized, V: ?Sized>(Infallible, Exactly<K>, Exactly<V>);

impl<T: HeapType + ?Sized> Described for Weak<T> {
    type Extent = ();

    const KEY: Target = key_of::<Self>(|| Type::of::<Self>(Form::Weak(T::KEY)));

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<K: HeapType + ?Sized, V: HeapType + ?Sized> Described for Ephemeron<K, V> {
    type Extent = ();

    const KEY: Target =
        key_of::<Self>(|| Type::of::<Self>(Form::Ephemeron { key: K::KEY, value: V::KEY }));

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<'m, 'h, T: HeapType + ?Sized> Ref<'m, 'h, Weak<T>> {
    /// The target, or `None` once that has died.
    #[inline]
    pub fn target(self) -> Option<Ref<'m, 'h, T>> {
        // SAFETY: it was made with a `T`, and is only ever cleared.
        Some(unsafe { Ref::new(self.gc().weak_target()?.object, self.mutator()) })
    }
}

impl<'m, 'h, K: HeapType + ?Sized, V: HeapType + ?Sized> Ref<'m, 'h, Ephemeron<K, V>> {
    /// The key and the value, or `None` once the key has died.
    #[inline]
    pub fn entry(self) -> Option<(Ref<'m, 'h, K>, Ref<'m, 'h, V>)> {
        let ((key, value), m) = (self.gc().ephemeron()?, self.mutator());
        // SAFETY: it was made with a `K`, and has only ever been given a `V`.
        Some(unsafe { (Ref::new(key.object, m), Ref::new(value.as_gc()?.object, m)) })
    }

    /// Whether the key has died. Unlike `entry`, this does not keep the key through a marking under way.
    #[inline]
    pub(super) fn is_cleared(self) -> bool {
        // Nothing is read through the key, so this need not acquire.
        self.object.slot(0).get().as_object().is_none()
    }

    /// Replaces the value, unless the key has died.
    #[inline]
    #[track_caller]
    pub fn set_value(self, value: Ref<'_, 'h, V>) {
        self.gc().replace_ephemeron_value(value.object.word());
    }
}

impl<'h> Typed<'h> {
    /// Allocates a weak reference.
    pub fn alloc_weak<T: HeapType + ?Sized>(
        &mut self,
        target: Local<'_, 'h, T>,
    ) -> Result<Ref<'_, 'h, Weak<T>>, OutOfMemory> {
        let layout = Layout::WEAK.of_type(self.header_of::<Weak<T>>()?);
        let words = [target.get(self).object.word()];
        let object = self.mutator().allocate_weak(&layout, words)?.object;
        // SAFETY: it has that type's header.
        Ok(unsafe { Ref::new(object, self) })
    }

    /// Allocates an ephemeron.
    pub fn alloc_ephemeron<K: HeapType + ?Sized, V: HeapType + ?Sized>(
        &mut self,
        key: Local<'_, 'h, K>,
        value: Local<'_, 'h, V>,
    ) -> Result<Ref<'_, 'h, Ephemeron<K, V>>, OutOfMemory> {
        let layout = Layout::EPHEMERON.of_type(self.header_of::<Ephemeron<K, V>>()?);
        let words = [key.get(self).object.word(), value.get(self).object.word()];
        let object = self.mutator().allocate_weak(&layout, words)?.object;
        // SAFETY: it has that type's header.
        Ok(unsafe { Ref::new(object, self) })
    }
}
