//! Initialising a new object.

use super::{Layout, MAX_SMALL_WORDS, Object, Word};
use crate::memory::{Address, WORD_BYTES};
use crate::sync::Relaxed;

/// Beyond this many words, a call fills them sooner than an inlined loop.
const MOST_FILLED_INLINE: usize = 32;

/// What a new object starts with. The rest of it is zero: null slots, and zero bytes.
#[derive(Clone, Copy)]
pub enum Contents<'a> {
    /// Its first slots.
    Slots(&'a [Word]),
    /// Every word, which must be null if it is a slot.
    Filled(u64),
    Bytes(&'a [u8]),
}

impl Contents<'_> {
    /// Every byte of an object without slots.
    #[inline(always)]
    pub fn repeating(byte: u8) -> Self {
        Contents::Filled(u64::from_le_bytes([byte; WORD_BYTES]))
    }

    /// Whether the fast path is to [place](Self::place_small) such an object, with no call that would cost
    /// its caller registers.
    #[inline(always)]
    pub fn is_quick_for(self, layout: &Layout) -> bool {
        match self {
            Contents::Slots(slots) => layout.words() <= 1 + slots.len() + MOST_FILLED_INLINE,
            Contents::Filled(_) => layout.words() <= 1 + MOST_FILLED_INLINE,
            Contents::Bytes(_) => layout.words() <= MAX_SMALL_WORDS,
        }
    }

    /// The whole of a small object. It fills first, since that may spill over the word before.
    #[inline(always)]
    pub fn place_small(self, at: Address, layout: &Layout) -> Object {
        let end = at.plus(layout.words());
        match self {
            Contents::Slots(slots) => at.plus(1 + slots.len()).fill_loosely(end, 0),
            Contents::Filled(word) => at.plus(1).fill_loosely(end, word),
            Contents::Bytes(_) => {}
        }
        let object = layout.place_small(at);
        if !matches!(self, Contents::Filled(_)) {
            self.write(object, layout, true);
        }
        object
    }

    /// Writes a new object's body, skipping the zeros if the memory is `zeroed` already.
    #[inline(always)]
    pub fn write(self, object: Object, layout: &Layout, zeroed: bool) {
        let (body, words) = (object.address().plus(1), layout.words() - 1);
        match self {
            Contents::Slots(slots) => {
                if !zeroed {
                    body.plus(slots.len()).fill(words - slots.len(), 0);
                }
                slots.iter().enumerate().for_each(|(index, &word)| object.slot(index).set(word));
            }
            Contents::Filled(0) if zeroed => (),

            Contents::Filled(word) if word == word.rotate_left(u8::BITS) => {
                body.fill_bytes(words, word as u8)
            }
            Contents::Filled(word) => body.fill(words, word),
            Contents::Bytes(bytes) => {
                let (whole, rest) = bytes.as_chunks::<WORD_BYTES>();
                body.initialise(whole);
                if !rest.is_empty() {
                    body.plus(whole.len()).word().store(last_word(bytes, rest), Relaxed);
                }
            }
        }
    }
}

/// The `rest` of `bytes` after its whole words, padded with zeros. It takes one load, and no call.
#[inline(always)]
fn last_word(bytes: &[u8], rest: &[u8]) -> u64 {
    match bytes.last_chunk() {
        Some(last) => u64::from_le_bytes(*last) >> (u8::BITS as usize * (WORD_BYTES - rest.len())),
        None => rest.iter().rfold(0, |word, &byte| word << u8::BITS | u64::from(byte)),
    }
}
