//! Compare-and-swap, then copy: only the winner copies. The others may find a forwarding address with
//! nothing behind it yet, which does no harm, since they look only at the kind of its page.

use super::{Forward, Forwarded, placed_by};
use crate::memory::Address;
use crate::object::{Header, Object};
use crate::space::Buffer;
use crate::sync::{Acquire, Release};

pub struct ClaimFirst;

impl Forward for ClaimFirst {
    #[inline(always)]
    fn forward(
        object: Object,
        header: Header,
        aged: Header,
        to: Address,
        buffer: &mut Buffer,
    ) -> Forwarded {
        let copy = Object::at(to);
        // Release publishes the kind of the copy's page to whoever acquires its address.
        if let Err(winner) =
            object.replace_header(header, Header::forwarding(copy), Release, Acquire)
        {
            buffer.take_back(to);
            return Forwarded::Lost(placed_by(winner, object));
        }
        copy.set_header(aged);
        to.plus(1).copy_from(object.address().plus(1), header.words() - 1, false);
        Forwarded::Won(copy)
    }
}
