//! Typed references, and the types that they can lead to.

use std::any::{self, TypeId};
use std::fmt;
use std::marker::PhantomData;

use super::{Exactly, Typed};
use crate::api::value::Sealed;
use crate::api::{Gc, Mutator, Value};
use crate::object::{Object, Target, Type, TypeKey, Word};
use crate::runtime::Attached;

/// What a typed reference can lead to: a [`Record`](trait@super::Record), an array `[F]` of any
/// [`FieldType`](super::FieldType), `str`, a [`Weak`](super::Weak), an [`Ephemeron`](super::Ephemeron),
/// a collection such as [`Vector`](super::Vector), or [`Any`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a type of the heap",
    label = "no reference can lead to this",
    note = "use a struct with `#[derive(Record)]`, an array such as `[i64]`, `str`, or `Any`"
)]
#[expect(private_bounds, reason = "only this crate can say how an object is laid out")]
pub trait HeapType: Described + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Described + ?Sized + 'static> HeapType for T {}

#[diagnostic::on_unimplemented(
    message = "`HeapType` cannot be implemented by hand",
    label = "only the collector can lay this out",
    note = "put `#[derive(Record)]` on `{Self}` instead"
)]
pub(super) trait Described {
    /// What a reference carries beside the address: an array's length, as a slice does.
    type Extent: Copy;

    const KEY: Target;

    fn extent(object: Object) -> Self::Extent;
}

/// [`Described::KEY`] for any type but [`Any`].
pub(super) const fn key_of<T: ?Sized + 'static>(describe: fn() -> Type) -> Target {
    Some(TypeKey { id: TypeId::of::<T>(), describe })
}

/// Any object, typed or not. See [`Ref::erase`] and [`Ref::downcast`].
pub enum Any {}

impl Described for Any {
    type Extent = ();

    const KEY: Target = None;

    #[inline(always)]
    fn extent(_: Object) {}
}

/// A reference to a `T`, valid until its mutator's next possible collection.
///
/// To keep an object for longer, root it in a [`Scope`](super::Scope) or a [`Global`](super::Global).
/// Two references are equal if they are to the same object.
///
/// Mutators may race on an object without harm. References are stored with release and loaded with
/// acquire, and numbers are relaxed atomics. A store into a read-only object panics.
pub struct Ref<'m, 'h, T: HeapType + ?Sized> {
    pub(super) object: Object,
    /// That of the mutator, in one word.
    state: &'m Attached,
    mutator: PhantomData<&'m Typed<'h>>,
    pub(super) extent: T::Extent,
    target: Exactly<T>,
}

impl<'m, 'h, T: HeapType + ?Sized> Ref<'m, 'h, T> {
    /// # Safety
    /// The object is a `T` in the mutator's heap, and stays where it is until the next safepoint.
    #[inline(always)]
    pub(super) unsafe fn new(object: Object, mutator: &'m Typed<'h>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Ref::with_extent(object, T::extent(object), mutator) }
    }

    /// # Safety
    /// As for `new`, and the object has that extent.
    #[inline(always)]
    pub(super) unsafe fn with_extent(
        object: Object,
        extent: T::Extent,
        mutator: &'m Typed<'h>,
    ) -> Self {
        Ref { object, state: mutator.state(), mutator: PhantomData, extent, target: PhantomData }
    }

    /// The mutator that this borrows. A reference from a `&mut` call keeps the mutator exclusively
    /// borrowed, and this is the way to use it meanwhile.
    #[inline(always)]
    pub fn mutator(self) -> &'m Typed<'h> {
        // SAFETY: this is the reference that it was made with.
        unsafe { &*Typed::at(self.state) }
    }

    /// The untyped reference, for what all objects have: a size, a finaliser, a pin or an image.
    #[inline(always)]
    pub fn gc(self) -> Gc<'m> {
        Gc::new(self.object, self.mutator())
    }

    /// [`Gc::identity_hash`].
    #[inline]
    pub fn identity_hash(self) -> u64 {
        self.gc().identity_hash()
    }

    /// Forgets the type.
    #[inline(always)]
    pub fn erase(self) -> Ref<'m, 'h, Any> {
        // SAFETY: every object is an `Any`.
        unsafe { Ref::new(self.object, self.mutator()) }
    }
}

impl<'m, 'h> Ref<'m, 'h, Any> {
    /// The same object, if it is a `T`.
    #[inline]
    pub fn downcast<T: HeapType + ?Sized>(self) -> Option<Ref<'m, 'h, T>> {
        // A type's shape is never freed, so no untyped object has its id.
        let is_one = const { T::KEY.is_none() }
            || self.mutator().header_of::<T>().ok()?.shape() == self.object.peek_header().shape();
        // SAFETY: just checked.
        is_one.then(|| unsafe { Ref::new(self.object, self.mutator()) })
    }
}

impl<T: HeapType + ?Sized> Clone for Ref<'_, '_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: HeapType + ?Sized> Copy for Ref<'_, '_, T> {}

impl<T: HeapType + ?Sized> PartialEq for Ref<'_, '_, T> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.object == other.object
    }
}

impl<T: HeapType + ?Sized> Eq for Ref<'_, '_, T> {}

impl<T: HeapType + ?Sized> fmt::Debug for Ref<'_, '_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ref({} at {:?})", any::type_name::<T>(), self.object)
    }
}

impl<'m, T: HeapType + ?Sized> From<Ref<'m, '_, T>> for Value<'m> {
    #[inline(always)]
    fn from(reference: Ref<'m, '_, T>) -> Self {
        Value::Ref(reference.gc())
    }
}

impl<T: HeapType + ?Sized> Sealed for Ref<'_, '_, T> {
    #[inline(always)]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        self.gc().word(mutator)
    }
}
