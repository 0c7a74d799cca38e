//! What a mutator may do next. To add an operation, write a function and give it a weight here.

mod code;
mod create;
mod foreign;
mod layout;
mod pin;
mod steer;
mod store;

use caroni_shuttle::{Mutator, OutOfMemory};

pub use self::pin::Pin;
use crate::actor::Actor;

pub type Operation = fn(&mut Mutator, &Actor<'_>) -> Done;
type Done = Result<(), OutOfMemory>;

/// These build the first graph, and go on beside the others.
pub const CREATING: &[(usize, Operation)] = &[
    (12, create::record),
    (4, create::array),
    (1, create::large_array),
    (4, create::changeable),
    (1, create::bytes),
    (3, create::weak),
    (3, create::ephemeron),
    (4, create::pretenured),
    (2, code::create),
    (2, foreign::create),
];

pub const CHANGING: &[(usize, Operation)] = &[
    (6, store::set),
    (16, store::relocate),
    (6, store::snatch),
    (3, store::compare_exchange),
    (2, store::fill),
    (2, store::copy),
    (2, store::set_root),
    (4, store::revive),
    (2, store::set_ephemeron_value),
    (3, layout::shrink),
    (3, layout::reshape),
    (3, code::patch),
    (1, code::invalidate),
    (2, foreign::retarget),
    (2, foreign::finalize),
    (4, pin::pin),
    (2, pin::unpin),
    (3, steer::scavenge),
    (4, steer::start_marking),
    (2, steer::finish_marking),
    (1, steer::collect),
    (1, steer::memory_pressure),
    (3, steer::idle),
    (3, steer::park),
    (3, steer::poll),
];
