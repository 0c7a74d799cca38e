//! The plan of an object that is about to be allocated.

use super::{Header, Kind, Object};
use crate::memory::{Address, LINE_WORDS, PAGE_WORDS, WORD_BYTES};
use crate::sync::{Relaxed, scaled};

/// Anything bigger is born in a block of the large space: objects that may not straddle pages can
/// waste their own size on each.
pub const MAX_PAGED_WORDS: usize = PAGE_WORDS / scaled(8, 2);

/// Anything bigger has a large header.
pub const MAX_SMALL_WORDS: usize = PAGE_WORDS / 2;

/// A large object's counts of slots and bytes do not fit its header, and come before it.
pub const LARGE_PREFIX_WORDS: usize = 2;

/// The size of the block for an object of so many words. Each has the prefix, whatever its header.
pub const fn block_words(words: usize) -> usize {
    (LARGE_PREFIX_WORDS + words).next_multiple_of(LINE_WORDS)
}

/// No heap holds this many slots or bytes, and sums of a few such sizes do not overflow.
const MAX_COUNT: usize = 1 << 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    header: Header,
    words: usize,
    slots: usize,
    raw_bytes: usize,
}

impl Layout {
    /// A weak reference is its header and its target.
    pub const WEAK: Layout = Layout::hidden(Kind::Weak, 1);
    /// An ephemeron is its header, its key and its value.
    pub const EPHEMERON: Layout = Layout::hidden(Kind::Ephemeron, 2);
    /// A foreign object is its header and the number of its value.
    pub const FOREIGN: Layout = Layout::hidden(Kind::Foreign, 1);

    /// `None` if no heap could hold it.
    #[inline]
    pub fn new(kind: Kind, slots: usize, raw_bytes: usize) -> Option<Layout> {
        if slots > MAX_COUNT || raw_bytes > MAX_COUNT {
            return None;
        }
        let raw_words = raw_bytes.div_ceil(WORD_BYTES);
        let words = 1 + slots + raw_words;
        let header = if words <= MAX_SMALL_WORDS {
            Header::small(kind, slots, words, raw_words * WORD_BYTES - raw_bytes)
        } else {
            Header::large(kind)
        };
        Some(Layout { header, words, slots, raw_bytes })
    }

    /// The same object, with this shape's id.
    pub fn of_shape(self, id: u32) -> Layout {
        Layout { header: self.header.of_shape(id), ..self }
    }

    /// The same object, with the type of a typed header.
    #[inline(always)]
    pub fn of_type(self, typed: Header) -> Layout {
        Layout { header: self.header.of_type(typed.shape()), ..self }
    }

    /// The same record, marked as one whose shape may change. `None` for a large one, whose slices
    /// would be left on the worklist with nothing to say what they are.
    pub fn changeable(self) -> Option<Layout> {
        (!self.header.is_large()).then(|| Layout { header: self.header.changeable(), ..self })
    }

    /// The same layout with a hash word, which its maker must [fill](Object::carry_identity).
    pub fn with_hash_word(self) -> Layout {
        Layout { header: self.header.with_hash_word(), words: self.words + 1, ..self }
    }

    /// The same layout, for an object that has had another header. It keeps its age and its hash.
    pub fn succeeding(self, former: Header) -> Layout {
        let layout = if former.has_hash_word() { self.with_hash_word() } else { self };
        Layout { header: layout.header.succeeding(former), ..layout }
    }

    /// The same layout, which must have nothing but so many slots, with its size made from that number.
    #[inline(always)]
    pub fn with_only(&self, slots: usize) -> Layout {
        debug_assert_eq!(self.words, 1 + slots);
        Layout { words: 1 + slots, ..*self }
    }

    const fn hidden(kind: Kind, slots: usize) -> Layout {
        let words = 1 + slots;
        Layout { header: Header::small(kind, 0, words, 0), words, slots, raw_bytes: 0 }
    }

    #[inline]
    pub fn header(&self) -> Header {
        self.header
    }

    /// The size from the header on, with any hash word.
    #[inline]
    pub fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub fn slots(&self) -> usize {
        self.slots
    }

    #[inline]
    pub fn raw_bytes(&self) -> usize {
        self.raw_bytes
    }

    /// The pages that a block for this layout touches, if it starts with one.
    pub fn pages(&self) -> usize {
        (LARGE_PREFIX_WORDS + self.words).div_ceil(PAGE_WORDS)
    }

    /// Starts a small object in allocated memory. The caller owes it a body.
    #[inline]
    pub fn place_small(&self, at: Address) -> Object {
        at.word().store(self.header.0, Relaxed);
        Object::at(at)
    }

    /// Starts an object at the beginning of its block. The caller owes it a body.
    pub fn place_large(&self, at: Address) -> Object {
        let prefix = [self.slots as u64, self.raw_bytes as u64, self.header.0];
        at.words(prefix.len()).iter().zip(prefix).for_each(|(to, word)| to.store(word, Relaxed));
        Object::at(at.plus(LARGE_PREFIX_WORDS))
    }
}
