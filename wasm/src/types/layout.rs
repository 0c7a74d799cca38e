//! Where the fields of a struct, or the elements of an array, are in its object.

use caroni::compiled::Layout;

use super::Type;
use crate::abi::{BODY, WORD};

#[derive(Clone, Copy, Debug)]
pub enum Place {
    Slot(usize),
    /// So many bytes after the last slot.
    Raw(usize),
}

#[derive(Debug, Default)]
pub struct RecordLayout {
    pub fields: Vec<(Type, Place)>,
    pub slots: usize,
    pub raw_words: usize,
}

impl RecordLayout {
    /// A field's place depends only on those before it, so a subtype has the same.
    pub fn of(types: impl IntoIterator<Item = Type>) -> RecordLayout {
        let (mut slots, mut raw_bytes) = (0, 0_usize);
        let place = |ty: Type| {
            if ty.is_traced() {
                slots += 1;
                return (ty, Place::Slot(slots - 1));
            }
            raw_bytes = raw_bytes.next_multiple_of(ty.bytes()) + ty.bytes();
            (ty, Place::Raw(raw_bytes - ty.bytes()))
        };
        let fields = types.into_iter().map(place).collect();
        RecordLayout { fields, slots, raw_words: raw_bytes.div_ceil(WORD) }
    }

    /// From a reference to an object of just this type.
    pub fn offset(&self, place: Place) -> i32 {
        BODY + match place {
            Place::Slot(index) => index * WORD,
            Place::Raw(bytes) => self.slots * WORD + bytes,
        } as i32
    }

    pub fn bytes(&self) -> usize {
        (1 + self.slots + self.raw_words) * WORD
    }

    pub fn in_heap(&self) -> Layout {
        Layout::Record { slots: self.slots, raw_words: self.raw_words }
    }
}

/// An element of zero bytes is a slot.
pub fn array_layout(element_bytes: usize, length: u32) -> Layout {
    let words = array_bytes(element_bytes, length) / WORD - 1;
    if element_bytes == 0 {
        Layout::Array { slots: words }
    } else {
        Layout::Bytes { raw_words: words }
    }
}

/// With the header and the length.
pub fn array_bytes(element_bytes: usize, length: u32) -> usize {
    let each = if element_bytes == 0 { WORD } else { element_bytes };
    2 * WORD + (each * length as usize).next_multiple_of(WORD)
}

impl Type {
    /// As [`array_layout`] takes them.
    pub fn element_bytes(self) -> usize {
        if self.is_traced() { 0 } else { self.bytes() }
    }
}
