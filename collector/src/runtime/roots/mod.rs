//! The references from outside the heap, kept so that a pause pays only for those that have changed.
//!
//! A mutator's scopes are a [`Stack`], and every other handle is in a [`Table`]. In both, a root is
//! either *changed* or *settled*:
//!
//! - A root becomes changed when it is given a young object, or any object while marking is on.
//! - A scavenge visits the changed roots, and settles those that it leaves with an old object.
//! - Markers go through the settled roots beside the mutators, once in each marking. They *note*
//!   those that the final pause may have to write: a root whose object is an evacuation candidate,
//!   and a weak root whose object is white.
//!
//! A scavenge does the markers' work on the roots that it visits, and the final pause begins with
//! one. So by then every root has been shaded or noted since it was last written.
//! Model: `loom-tests/tests/roots.rs`.

mod block;
mod by_chunk;
mod chunk;
mod compiled;
mod frame;
mod handles;
mod pins;
mod set;
mod stack;
mod table;
mod watched;

pub use block::Root;
pub use chunk::Strength;
pub use compiled::{CompiledFrames, Frames};
pub use frame::{OpenFrame, RootedWord};
pub use handles::Handles;
pub use pins::Pins;
pub use set::RootSet;
pub use stack::Stack;
pub use table::{BATCH, GlobalRoot, Group, Table};
pub use watched::{Deaths, Watched};

use crate::memory::PageKind;
use crate::object::Object;
use crate::space::Spaces;

/// Whether a root that is given this object becomes changed.
#[inline]
pub fn unsettles(spaces: &Spaces, object: Object) -> bool {
    spaces.arena.kinds().of(object.address()).is_young() || spaces.marking.is_on()
}

/// Whether a survivor will be young after the running scavenge. One that is still condemned stays
/// in place, and becomes old.
fn stays_young(spaces: &Spaces, survivor: Object) -> bool {
    spaces.arena.kinds().of(survivor.address()) == PageKind::Young
}
