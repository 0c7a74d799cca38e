//! Cheney's scavenger: one thread, breadth-first, with to-space as its queue.
//!
//! ```text
//! to-space │ scanned │ copied, not scanned │ free
//!                    ▲ scan                ▲ the survivor buffer's top
//! ```
//!
//! To-space is a set of pages, so the scan pointer follows the allocation pointer's jumps from one
//! buffer to the next. Promoted objects lie in free cells of the old space, and wait in a queue of
//! their own.

use std::collections::VecDeque;

use super::evacuator::{Evacuator, Frontier};
use super::{Forward, Forwarded, Scavenge, Tally};
use crate::memory::Address;
use crate::object::{Header, Object};
use crate::space::{Allocators, Buffer};
use crate::work::Item;

#[derive(Default)]
struct ToSpace {
    scan: Address,
    /// Where each buffer that is not scanned yet ended, and where the next began.
    jumps: VecDeque<(Address, Address)>,
    promoted: VecDeque<Item>,
}

pub fn work<'a, const MARKING: bool>(scavenge: &'a Scavenge<'a>, old: &'a mut Allocators) -> Tally {
    let mut evacuator = Evacuator::<_, MARKING>::new(scavenge, ToSpace::default(), old);
    evacuator.keep_pinned();
    while let Some(task) = scavenge.tasks.claim() {
        evacuator.start_from(task);
    }
    loop {
        if let Some(copy) = evacuator.frontier.advance(evacuator.survivors.top) {
            evacuator.scan(copy);
        } else if let Some(item) = evacuator.frontier.promoted.pop_front() {
            evacuator.scan_item(item);
        } else {
            return evacuator.finish();
        }
    }
}

impl ToSpace {
    /// Moves the scan pointer over the next copy, unless it has caught up with `top`.
    #[inline(always)]
    fn advance(&mut self, top: Address) -> Option<Object> {
        while let Some((_, start)) = self.jumps.pop_front_if(|(end, _)| *end == self.scan) {
            self.scan = start;
        }
        (self.scan != top || !self.jumps.is_empty()).then(|| {
            let copy = Object::at(self.scan);
            self.scan = self.scan.plus(copy.header().words());
            copy
        })
    }
}

impl Frontier for ToSpace {
    type Forward = Unopposed;

    const LAST_SLOT_FIRST: bool = false;

    #[inline(always)]
    fn add_young(&mut self, _: Object) {}

    #[inline(always)]
    fn add(&mut self, item: Item) {
        self.promoted.push_back(item);
    }

    fn buffer_replaced(&mut self, end: Address, start: Address) {
        self.jumps.push_back((end, start));
    }
}

/// With one thread, a plain store forwards.
pub struct Unopposed;

impl Forward for Unopposed {
    #[inline(always)]
    fn forward(
        object: Object,
        header: Header,
        aged: Header,
        to: Address,
        _: &mut Buffer,
    ) -> Forwarded {
        let copy = Object::at(to);
        copy.set_header(aged);
        to.plus(1).copy_from(object.address().plus(1), header.words() - 1, false);
        object.set_header(Header::forwarding(copy));
        Forwarded::Won(copy)
    }
}
