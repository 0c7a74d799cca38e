//! The safe API, with the fast paths that inline into the user's crate.
//!
//! Its soundness rests on three rules:
//!
//! 1. A [`Gc`] borrows its [`Mutator`], and whatever can reach a safepoint takes `&mut Mutator`. So
//!    no object moves or dies while an unrooted reference exists.
//! 2. Reading or writing the heap takes a `Gc` or a `&Mutator`, which cannot leave their thread or
//!    enter [`Mutator::park`]. So only running mutators touch the heap.
//! 3. Every reference, handle and shape is checked against the mutator that it is used with. So no
//!    heap holds another's address.
//!
//! [`compiled`] alone leaves these to its caller.

mod alloc;
mod census;
mod code;
pub mod compiled;
mod external;
mod foreign;
mod fork;
mod gc;
mod global;
mod heap;
mod identity;
mod image;
mod jobs;
mod layout_change;
mod mutator;
mod pinned;
mod scope;
mod shape;
mod store;
#[cfg(target_endian = "little")]
pub mod typed;
mod value;

pub use census::Entry;
pub use external::External;
pub use foreign::Traced;
pub use gc::Gc;
pub use global::Global;
pub use heap::Heap;
pub use mutator::Mutator;
pub use pinned::Pinned;
pub use scope::{Held, Local, Scope};
pub use shape::{Shape, ShapeId};
pub use value::{Fields, Storable, Value};

/// What may be another heap's. It is a type, so that a fast path keeps no register for the message.
trait Owned {
    const NAME: &'static str;
}

impl Owned for Gc<'_> {
    const NAME: &'static str = "reference";
}

impl Owned for Global {
    const NAME: &'static str = "handle";
}

impl Owned for External {
    const NAME: &'static str = "external memory";
}

impl Owned for Shape {
    const NAME: &'static str = "shape";
}

#[cold]
#[track_caller]
fn refuse_foreign<What: Owned>() -> ! {
    panic!("this {} belongs to another heap", What::NAME)
}
