//! A mutator's cache of the headers of typed objects.
//!
//! Each heap numbers its types as it meets them, so a header is not a constant. But a type's place in
//! this cache is one, and finding the header there takes one comparison.

use std::any::TypeId;
use std::cell::Cell;
use std::hash::BuildHasher;
use std::hint;

use rustc_hash::FxBuildHasher;

use super::Collector;
use crate::object::{Header, TypeKey};
use crate::sync::scaled;

const PLACES: usize = scaled(256, 2);

/// A type whose own place is taken may have one of so many after it.
const NEIGHBOURS: usize = scaled(8, 1);

pub struct TypeCache([Cell<(TypeId, Header)>; PLACES + NEIGHBOURS]);

/// No heap has this type.
const VACANT: TypeId = TypeId::of::<TypeCache>();

impl Default for TypeCache {
    fn default() -> Self {
        TypeCache([const { Cell::new((VACANT, Header(0))) }; _])
    }
}

impl TypeCache {
    /// The header of the type's [`layout`](crate::object::Type::layout), if it is in its own place.
    #[inline(always)]
    pub fn at_hand(&self, id: TypeId) -> Option<Header> {
        let (found, header) = self.0[place(id)].get();
        if found != id {
            hint::cold_path();
            return None;
        }
        Some(header)
    }

    /// The same from anywhere. `None` if the type is new to the heap, which has no shape left for it.
    pub fn find(&self, heap: &Collector, key: TypeKey) -> Option<Header> {
        let places = &self.0[place(key.id)..][..=NEIGHBOURS];
        let place = places.iter().find(|place| [key.id, VACANT].contains(&place.get().0));
        let place = place.unwrap_or(&places[NEIGHBOURS]);
        if place.get().0 != key.id {
            heap.assert_owned();
            place.set((key.id, heap.spaces.shapes.declare(key)?));
        }
        Some(place.get().1)
    }
}

#[inline(always)]
fn place(id: TypeId) -> usize {
    FxBuildHasher.hash_one(id) as usize % PLACES
}
