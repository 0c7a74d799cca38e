//! Allocation buffers: ranges that one thread bumps through.

use crate::memory::Address;
use crate::object::write_filler;

/// The words from `top` to `end` are the owner's, and hold nothing yet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Buffer {
    pub top: Address,
    pub end: Address,
}

impl Buffer {
    pub fn new(start: Address, words: usize) -> Buffer {
        Buffer { top: start, end: start.plus(words) }
    }

    #[inline]
    pub fn room(&self) -> usize {
        self.top.words_until(self.end)
    }

    #[inline]
    pub fn bump(&mut self, words: usize) -> Option<Address> {
        let (start, top) = (self.top, self.top.plus(words));
        (top <= self.end).then(|| {
            self.top = top;
            start
        })
    }

    /// Gives up its first `words`, which stay walkable whether or not they are used.
    pub fn split_off(&mut self, words: usize) -> Buffer {
        let start = self.bump(words).expect("the buffer has the room");
        write_filler(start, words);
        Buffer::new(start, words)
    }

    /// Undoes the last [`bump`](Self::bump), which returned `start`.
    #[inline]
    pub fn take_back(&mut self, start: Address) {
        self.top = start;
    }

    /// Gives up the remaining room, leaving the page walkable.
    pub fn abandon(&mut self) {
        write_filler(self.top, self.room());
        *self = Buffer::default();
    }
}
