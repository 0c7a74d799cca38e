//! A bump space: threads cut buffers from one open stretch of an old page, under a lock.
//!
//! It is to-space for a marking that copies, and it is all that a copying plan allocates in. A buffer
//! counts as used from when it is cut, less what is left when it is retired.

use std::mem;

use super::{BUFFER_WORDS, Buffer, Spaces};
use crate::memory::Page;
use crate::object::write_filler;
use crate::sync::{Mutex, lock};

/// A buffer has room for so many objects of the size that it was cut for, which bounds what its end
/// wastes.
const OBJECTS_EACH: usize = 8;

/// The open stretch, which is a filler.
#[derive(Default)]
pub struct BumpSpace(Mutex<Buffer, lock::Bump>);

impl BumpSpace {
    /// Replaces `buffer` with one that has room for `words`, or else leaves it empty. `next` is asked
    /// for another stretch if the open one is too short.
    pub fn refill(
        &self,
        spaces: &Spaces,
        buffer: &mut Buffer,
        words: usize,
        next: impl FnOnce() -> Option<Buffer>,
    ) -> bool {
        let open = &mut *self.0.lock();
        retire_into(open, spaces, buffer);
        if open.room() < words {
            let Some(next) = next() else { return false };
            *open = next;
        }
        let size = BUFFER_WORDS.max(OBJECTS_EACH * words).min(open.room());
        *buffer = Buffer::new(open.bump(size).expect("it has the room"), size);
        write_filler(open.top, open.room());
        spaces.old.count_used_on(&spaces.arena, Page::of(buffer.top), size as isize);
        true
    }

    /// Takes back what a buffer has left.
    pub fn retire(&self, spaces: &Spaces, buffer: &mut Buffer) {
        if buffer.room() > 0 {
            retire_into(&mut self.0.lock(), spaces, buffer);
        }
        *buffer = Buffer::default();
    }

    /// Gives up the open stretch, which the next sweep finds. Every buffer must be retired.
    pub fn close(&self) {
        *self.0.lock() = Buffer::default();
    }
}

fn retire_into(open: &mut Buffer, spaces: &Spaces, buffer: &mut Buffer) {
    let mut rest = mem::take(buffer);
    if rest.room() == 0 {
        return;
    }
    let page = Page::of(rest.top);
    spaces.old.count_used_on(&spaces.arena, page, -(rest.room() as isize));
    if rest.end == open.top && open.end <= page.end() {
        open.take_back(rest.top);
        rest = *open;
    }
    rest.abandon();
}
