//! Initialising a new object.

use super::{Layout, Object, Word};
use crate::memory::{Address, WORD_BYTES};
use crate::sync::Relaxed;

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

    /// Writes a new object's body, skipping the zeros if the memory is `zeroed` already.
    #[inline(always)]
    pub fn write(self, object: Object, layout: &Layout, zeroed: bool) {
        let (body, words) = (object.address().plus(1), layout.words() - 1);
        match self {
            Contents::Slots(slots) => {
                if slots.len() != words && !zeroed {
                    clear_after(body, slots.len(), words);
                }
                slots.iter().enumerate().for_each(|(index, &word)| object.slot(index).set(word));
            }
            Contents::Filled(0) if zeroed => (),
            Contents::Filled(0) => body.clear(words),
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

/// Clears the words of a body after its first `fields`, which have yet to be written. Most such
/// tails are short, and one store covers them, perhaps with the last field.
#[inline(always)]
fn clear_after(body: Address, fields: usize, words: usize) {
    if fields > 0 && words <= fields + 2 {
        body.plus(words - 2).clear(2);
    } else {
        body.plus(fields).clear(words - fields);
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
