//! An object's first word, which is enough to size and scan a small object.
//!
//! ```text
//!  63       48 47       32 31         12 11    9    8    7   5 4   1  0
//! │   slots   │   words   │    shape    │ slack │ stays │ kind │ age │ 0 │
//! ```
//!
//! Once a scavenge or an evacuation has moved the object, the word is a reference to the copy, and
//! ends in 1.

use super::{MAX_PAGED_WORDS, Object, Word};

/// What sort of object something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Slots and raw bytes, as its [`Shape`](crate::Shape) lays them out.
    Record = 1,
    /// Only slots.
    Array,
    /// Only raw bytes.
    Bytes,
    /// A reference that does not keep its target alive.
    Weak,
    /// A value that lives as long as both the ephemeron and its key do.
    Ephemeron,
    /// The stand-in for a Rust value that the embedder owns. See [`Trace`](crate::Trace).
    Foreign,
    /// Raw bytes with references embedded in them, whose offsets its slots hold.
    Code,
}

/// Where a field sits in the header.
struct Field {
    shift: u32,
    bits: u32,
}

const AGE: Field = Field { shift: 1, bits: 4 };
/// A [`Kind`], or zero for a filler: dead space that keeps a page walkable.
const KIND: Field = Field { shift: 5, bits: 3 };
/// The kind of whatever may change its layout: code, or with a shape, a changeable record.
const CHANGEABLE: usize = Kind::Code as usize;
/// The running scavenge promotes the object where it stands.
const STAYS: Field = Field { shift: 8, bits: 1 };
/// Unused bytes in the last raw word.
const SLACK: Field = Field { shift: 9, bits: 3 };
const SHAPE: Field = Field { shift: 12, bits: 20 };
/// The whole size, header included. Zero for a large object.
const WORDS: Field = Field { shift: 32, bits: 16 };
/// Strong slots. Zero for large objects and those with hidden slots, which sends them off every
/// fast path.
const SLOTS: Field = Field { shift: 48, bits: 16 };

const _: () = assert!(SLOTS.shift == 48 && SLOTS.bits == 16, "`slot_count` reads the top 16 bits");

impl Field {
    #[inline]
    const fn get(&self, header: Header) -> usize {
        ((header.0 >> self.shift) & ((1 << self.bits) - 1)) as usize
    }

    #[inline]
    const fn put(&self, value: usize) -> u64 {
        debug_assert!(value < 1 << self.bits);
        (value as u64) << self.shift
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u64);

/// How far the running scavenge or evacuation has come with an object.
pub enum Status {
    Unclaimed,
    Moved(Object),
    Stays,
}

impl Header {
    pub const MAX_AGE: usize = (1 << AGE.bits) - 1;
    pub const MAX_SHAPE: u32 = (1 << SHAPE.bits) - 1;

    #[inline]
    pub(super) const fn small(kind: Kind, slots: usize, words: usize, slack: usize) -> Header {
        Header(Header::large(kind).0 | SLOTS.put(slots) | WORDS.put(words) | SLACK.put(slack))
    }

    #[inline]
    pub(super) const fn large(kind: Kind) -> Header {
        Header(KIND.put(kind as usize))
    }

    pub(super) fn of_shape(self, id: u32) -> Header {
        Header(self.0 & !SHAPE.put(Header::MAX_SHAPE as usize) | SHAPE.put(id as usize))
    }

    #[inline]
    pub const fn filler(words: usize) -> Header {
        Header(WORDS.put(words))
    }

    #[inline]
    pub fn forwarding(copy: Object) -> Header {
        Header(copy.word().0)
    }

    #[inline]
    pub fn status(self) -> Status {
        match Word(self.0).as_object() {
            Some(copy) => Status::Moved(copy),
            None if STAYS.get(self) != 0 => Status::Stays,
            None => Status::Unclaimed,
        }
    }

    pub fn staying(self, stays: bool) -> Header {
        Header(self.0 & !STAYS.put(1) | STAYS.put(stays as usize))
    }

    /// Scavenges survived.
    #[inline]
    pub fn age(self) -> usize {
        AGE.get(self)
    }

    #[inline]
    pub fn older(self) -> Header {
        Header(self.0 + AGE.put(1))
    }

    /// `None` for a filler.
    #[inline]
    pub fn kind(self) -> Option<Kind> {
        match KIND.get(self) {
            1 => Some(Kind::Record),
            2 => Some(Kind::Array),
            3 => Some(Kind::Bytes),
            4 => Some(Kind::Weak),
            5 => Some(Kind::Ephemeron),
            6 => Some(Kind::Foreign),
            CHANGEABLE if self.shape() == 0 => Some(Kind::Code),
            CHANGEABLE => Some(Kind::Record),
            _ => None,
        }
    }

    pub(super) fn changeable(self) -> Header {
        Header(self.0 & !KIND.put((1 << KIND.bits) - 1) | KIND.put(CHANGEABLE))
    }

    #[inline]
    pub fn is_changeable(self) -> bool {
        KIND.get(self) == CHANGEABLE
    }

    #[inline]
    pub fn is_code(self) -> bool {
        self.is_changeable() && self.shape() == 0
    }

    /// This header, with the age of another.
    pub fn aged_as(self, other: Header) -> Header {
        Header(self.0 & !AGE.put(Header::MAX_AGE) | AGE.put(other.age()))
    }

    /// Zero unless the object is a record.
    #[inline]
    pub fn shape(self) -> u32 {
        SHAPE.get(self) as u32
    }

    #[inline]
    pub fn is_large(self) -> bool {
        self.words() == 0
    }

    /// Whether the object is too big for a nursery buffer.
    #[inline]
    pub fn needs_block(self) -> bool {
        self.words().wrapping_sub(1) >= MAX_PAGED_WORDS
    }

    /// Whether the body is slots that no index reaches, and that markers treat specially.
    #[inline]
    pub fn has_hidden_slots(self) -> bool {
        (Kind::Weak as usize..=Kind::Foreign as usize).contains(&KIND.get(self))
    }

    /// Whether scanning the slots that the header counts is all there is to a visit, given that the
    /// object is small.
    #[inline]
    pub fn is_plain(self) -> bool {
        KIND.get(self) <= Kind::Bytes as usize
    }

    /// Whether this is a small object that can never hold a reference.
    #[inline]
    pub fn is_data(self) -> bool {
        self.slots() == 0 && !self.is_large() && KIND.get(self) <= Kind::Bytes as usize
    }

    #[inline]
    pub fn words(self) -> usize {
        WORDS.get(self)
    }

    #[inline]
    pub fn slots(self) -> usize {
        SLOTS.get(self)
    }

    #[inline]
    pub(super) fn slack(self) -> usize {
        SLACK.get(self)
    }
}
