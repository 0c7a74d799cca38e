//! Collections, written on the safe typed API.
//!
//! Each is a private record of the same name behind a public type, which borrows the record's key. So
//! the heap sees an ordinary record, while users see neither its fields nor a record's `get` and `set`.
//!
//! Nothing here trusts a length, a count or a hash, since a race or an image can leave any value there:
//! every access is checked by its array, and every loop ends with its array.

mod buckets;
mod identity_map;
mod vector;
mod weak_map;

pub use identity_map::IdentityMap;
pub use vector::Vector;
pub use weak_map::WeakMap;

use super::field::Vacant;
use super::{FieldType, HeapType, Loaded, Ref, Typed};
use crate::error::OutOfMemory;

/// Goes from a collection to its record, or back.
#[inline(always)]
fn alias<'m, 'h, T: HeapType, U: HeapType>(reference: Ref<'m, 'h, T>) -> Ref<'m, 'h, U> {
    // Both are constants, so this costs nothing.
    assert!(const { T::KEY }.map(|key| key.id) == const { U::KEY }.map(|key| key.id));
    // SAFETY: types with one key have one shape.
    unsafe { Ref::new(reference.object, reference.mutator()) }
}

#[inline]
fn alloc_vacant<'m, 'h, S: Vacant>(
    m: &'m mut Typed<'h>,
    len: usize,
) -> Result<Ref<'m, 'h, [S]>, OutOfMemory> {
    m.scope(|m, scope| m.alloc_array::<S>(len, S::root(scope, S::vacant())))
}

/// Lets go of what an element refers to.
#[inline(always)]
#[track_caller]
fn vacate<S: Vacant>(array: Ref<'_, '_, [S]>, index: usize) {
    if S::CONTENT.is_slot() {
        array.set(index, S::vacant());
    }
}

/// Loads an element that is in use.
#[inline(always)]
#[track_caller]
fn load<'m, 'h, F: FieldType>(array: Ref<'m, 'h, [F::Stored]>, index: usize) -> Loaded<'m, 'h, F> {
    F::from_stored(array.get(index)).unwrap_or_else(|| inconsistent())
}

#[cold]
fn inconsistent() -> ! {
    panic!("a collection is inconsistent: mutators have raced on it, or its image was forged")
}
