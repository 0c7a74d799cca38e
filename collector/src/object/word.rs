//! What a slot holds.
//!
//! | Low bits | Meaning |
//! |---|---|
//! | `…01` | A reference: the header's address plus one |
//! | `…10` | A 62-bit integer |
//! | all zero | Null, so that zeroed memory is initialised |

use super::Object;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word(pub u64);

impl Word {
    pub const NULL: Word = Word(0);
    pub const INT_BITS: u32 = 62;
    pub const REFERENCE_TAG: u64 = 0b01;
    pub const INT_TAG: u64 = 0b10;
    const TAG_BITS: u32 = u64::BITS - Self::INT_BITS;

    /// `None` if the integer needs more than [`INT_BITS`](Self::INT_BITS).
    #[inline]
    pub fn from_int(int: i64) -> Option<Word> {
        let shifted = int << Self::TAG_BITS;
        (shifted >> Self::TAG_BITS == int).then_some(Word(shifted as u64 | Self::INT_TAG))
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.0 & Self::INT_TAG != 0).then_some(self.0 as i64 >> Self::TAG_BITS)
    }

    /// # Safety
    /// It is a reference.
    #[inline(always)]
    pub unsafe fn assume_object(self) -> Object {
        // SAFETY: the caller's promise.
        unsafe { std::hint::assert_unchecked(self.0 & Self::REFERENCE_TAG != 0) };
        Object::from_word(self)
    }

    #[inline]
    pub fn as_object(self) -> Option<Object> {
        (self.0 & Self::REFERENCE_TAG != 0).then(|| Object::from_word(self))
    }
}
