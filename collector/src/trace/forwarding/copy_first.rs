//! Copy, then compare-and-swap: whoever finds a forwarding address finds a whole copy behind it, and
//! a loser has copied in vain.

use super::{Forward, Forwarded, placed_by};
use crate::memory::Address;
use crate::object::{Header, Object};
use crate::space::Buffer;
use crate::sync::{Acquire, Release};

pub struct CopyFirst;

impl Forward for CopyFirst {
    #[inline(always)]
    fn forward(
        object: Object,
        header: Header,
        aged: Header,
        to: Address,
        buffer: &mut Buffer,
    ) -> Forwarded {
        let copy = Object::at(to);
        copy.set_header(aged);
        // A worker that has made the object stay may be updating its slots. Hidden ones are too few
        // to be copied in bulk.
        to.plus(1).copy_from(object.address().plus(1), header.words() - 1, header.slots() > 0);
        // Release publishes the copy, and the kind of its page, to whoever acquires its address.
        match object.replace_header(header, Header::forwarding(copy), Release, Acquire) {
            Ok(()) => Forwarded::Won(copy),
            Err(winner) => {
                buffer.take_back(to);
                Forwarded::Lost(placed_by(winner, object))
            }
        }
    }
}
