//! Ordinary programs: everyday data structures, written as the embedding guide shows. Each has a
//! twin in `benches/java` that takes the same steps.

pub mod cache;
pub mod lru;
mod numbers;
pub mod queue;
pub mod shared_map;
pub mod sort;

use caroni::Gc;

/// For the untyped versions: the integer in a slot that always holds one.
fn int(object: Gc, slot: usize) -> i64 {
    object.get(slot).as_int().expect("the slot holds an integer")
}

/// The object in a slot that always holds one.
fn child(object: Gc<'_>, slot: usize) -> Gc<'_> {
    object.get_ref(slot).expect("the slot holds a reference")
}
