//! Typed objects: records derived from Rust structs, arrays, strings, and the collections [`Vector`],
//! [`IdentityMap`] and [`WeakMap`].
//!
//! Their layout is known when compiling, so reading a field is one load, with nothing to check or to
//! unwrap.
//!
//! ```
//! use caroni::typed::{Link, Record, Ref, Typed};
//! use caroni::{Heap, OutOfMemory};
//!
//! #[derive(Record)]
//! struct Node {
//!     weight: f64,
//!     left: Option<Link<Node>>,
//!     right: Option<Link<Node>>,
//! }
//!
//! fn tree<'m, 'h>(m: &'m mut Typed<'h>, depth: u32) -> Result<Ref<'m, 'h, Node>, OutOfMemory> {
//!     if depth == 0 {
//!         return m.alloc(NewNode { weight: 0.5, left: None, right: None });
//!     }
//!     m.scope(|m, scope| {
//!         let left = Some(scope.root(tree(m, depth - 1)?));
//!         let right = Some(scope.root(tree(m, depth - 1)?));
//!         m.alloc(NewNode { weight: 0.0, left, right })
//!     })
//! }
//!
//! fn weight(node: Ref<Node>) -> f64 {
//!     let below = |child: Option<Ref<Node>>| child.map_or(0.0, weight);
//!     node.get(Node::weight) + below(node.get(Node::left)) + below(node.get(Node::right))
//! }
//!
//! let heap = Heap::new(Default::default())?;
//! assert_eq!(heap.attach()?.typed(|m| tree(m, 10).map(weight))?, 512.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The three lifetimes
//!
//! | Lifetime | Stands for | So the compiler rejects |
//! |---|---|---|
//! | `'m` | The time until the mutator may next collect | A [`Ref`] held across an allocation |
//! | `'s` | A [`Scope`] | A [`Local`] that outlives its root |
//! | `'h` | One call of [`Mutator::typed`](crate::Mutator::typed), and so one heap | A reference stored in another heap |
//!
//! They can mostly be left out. A function that joins two references, or takes a mutator and a handle,
//! names `'h`. If the compiler says that a mutator "escapes" or "must outlive `'static`", then a reference
//! or a handle is leaving its call of `typed`, or meeting another's: carry it in a [`Global`].
//!
//! # Beside untyped objects
//!
//! Both kinds share a heap. [`Ref::gc`] gives an untyped reference, and [`Typed::cast`] checks one. The
//! untyped API can read a typed object's slots, but panics on a write to it or a read of its raw bytes.

// Soundness rests on one rule beyond those of `api`: a `Ref<T>`, a handle to one, and a field of type
// `Link<T>` lead to an object whose header has `T`'s shape in the heap that `'h` stands for. Making
// a `Ref` is unsafe, and each place that does says why that holds.

mod array;
mod collections;
mod field;
mod handles;
mod image;
#[doc(hidden)]
pub mod list;
mod mutator;
mod record;
mod reference;
mod text;
mod weak;

use std::marker::PhantomData;

pub use caroni_derive::Record;
pub use collections::{IdentityMap, Vector, WeakMap};
pub use field::{FieldType, Link, Loaded, Rooted, Tagged};
pub use handles::{Global, Local, Scope};
pub use image::Schema;
pub use mutator::Typed;
pub use record::{Field, New, Record};
pub use reference::{Any, HeapType, Ref};
pub use weak::{Ephemeron, Weak};

/// Stands for a type or a lifetime that subtyping must not change.
type Exactly<T> = PhantomData<fn(&T) -> &T>;

/// Holds for one call of `typed` alone, since the compiler can prove no two of them equal.
type Brand<'h> = PhantomData<fn(&'h ()) -> &'h ()>;
