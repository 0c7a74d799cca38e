//! Forwarding: of the workers that reach one object, exactly one decides where it lives.
//!
//! Each takes room in its own buffer, and races to swing the header to it. A loser takes its room
//! back. An object that is large, or for which a worker finds no room, is claimed where it stands
//! through the same word. Model: `loom-tests/tests/forwarding.rs`.

mod claim_first;
mod copy_first;
#[cfg(test)]
mod tests;

pub use claim_first::ClaimFirst;
pub use copy_first::CopyFirst;

use crate::memory::Address;
use crate::object::{Header, Object};
use crate::space::Buffer;
use crate::sync::{Acquire, Relaxed};

#[derive(Clone, Copy, Debug)]
pub enum Forwarded {
    /// This worker placed the object, and must scan it.
    Won(Object),
    Lost(Object),
}

pub trait Forward {
    /// Moves `object` to `to`, the last allocation of `buffer`, where its header will be `aged`.
    fn forward(
        object: Object,
        header: Header,
        aged: Header,
        to: Address,
        buffer: &mut Buffer,
    ) -> Forwarded;
}

/// Claims `object` for promotion where it stands.
pub fn self_forward(object: Object, header: Header) -> Forwarded {
    // Winning publishes nothing new. A loser may find a copy, and acquires its page's kind.
    match object.replace_header(header, header.self_forwarded(true), Relaxed, Acquire) {
        Ok(()) => Forwarded::Won(object),
        Err(winner) => Forwarded::Lost(placed_by(winner, object)),
    }
}

fn placed_by(winner: Header, object: Object) -> Object {
    winner.place_of(object).unwrap_or(object)
}
