//! An object's first word, which is enough to size and scan a small object.
//!
//! ```text
//!  63  62     48  47  46     32 31         12  11  10    8 7    5 4   1  0
//! │ T │  slots  │ H │  words  │    shape    │ W │ slack │  kind  │ age │ 0 │
//! ```
//!
//! | Low bits | The object |
//! |---|---|
//! | `…0` | is where it was |
//! | `…01` | has been moved, and the word is a reference to the copy |
//! | `…11` | is *self-forwarded*: the running collection leaves it in place. It has no more use for an age |
//!
//! `H` is set in an object that is [hashed in place](super::identity), and `W` in one that has moved since
//! and has a hash word. `H` lies just above the size, so a mover that reads 16 bits there finds the object
//! too big for its fast path, with no test of its own.
//!
//! `T` is set in a typed object, whose shape is its type. It is the sign of the 16 bits that an untyped
//! bounds check reads, so the same comparison keeps untyped stores out of typed objects.
//!
//! The count of slots has a fixed place because it is also where the raw bytes start, and a subtype that
//! adds a slot moves those. Only code is told by a shape of zero, so an array may have a shape too.

use super::{MAX_PAGED_WORDS, MAX_SMALL_WORDS, Object, Word};
use crate::memory::{PAGE_WORDS, WORD_BYTES};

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
/// The low bits of a self-forwarded header, where a forwarding address has its tag.
const SELF_FORWARDED: u64 = 0b11;
/// Unused bytes in the last raw word.
const SLACK: Field = Field { shift: 8, bits: 3 };
/// It lies just above the slack, so that read with it, a hash word is eight more unused bytes.
const HASH_WORD: Field = Field { shift: 11, bits: 1 };
const SHAPE: Field = Field { shift: 12, bits: 20 };
/// The whole size, with the header and any hash word. Zero for a large object.
const WORDS: Field = Field { shift: 32, bits: 15 };
const HASHED: Field = Field { shift: 47, bits: 1 };
/// Strong slots. Zero for large objects and those with hidden slots, which sends them off every
/// fast path.
const SLOTS: Field = Field { shift: 48, bits: 15 };
const TYPED: Field = Field { shift: 63, bits: 1 };

const _: () = {
    let fields = [AGE, KIND, SLACK, HASH_WORD, SHAPE, WORDS, HASHED, SLOTS, TYPED];
    let (mut next, mut index) = (1, 0);
    while index < fields.len() {
        assert!(fields[index].shift == next, "the fields lie end to end");
        (next, index) = (next + fields[index].bits, index + 1);
    }
    assert!(next == u64::BITS && SLOTS.shift == 48, "`untyped_slots` reads the top 16 bits");
    assert!(MAX_SMALL_WORDS < Header::MAX_WORDS, "a small object can take a hash word");
    assert!(PAGE_WORDS <= 1 << WORDS.bits, "no buffer has room for `words_unless_growing`");
};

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
    SelfForwarded,
}

impl Header {
    pub const MAX_AGE: usize = (1 << AGE.bits) - 1;
    /// One word short of a page, so a whole page takes two fillers.
    pub const MAX_WORDS: usize = (1 << WORDS.bits) - 1;
    pub const MAX_SHAPE: u32 = (1 << SHAPE.bits) - 1;
    pub const SHAPE_SHIFT: u32 = SHAPE.shift;
    pub const WORDS_SHIFT: u32 = WORDS.shift;
    pub const SLOTS_SHIFT: u32 = SLOTS.shift;
    pub const HASHED_IN_PLACE: u64 = HASHED.put(1);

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
        if self.0 & Word::REFERENCE_TAG == 0 {
            Status::Unclaimed
        } else if self.0 & SELF_FORWARDED == SELF_FORWARDED {
            Status::SelfForwarded
        } else {
            Status::Moved(Object::from_word(Word(self.0)))
        }
    }

    /// Where the `object` with this header lives from now on, if that has been decided.
    #[inline(always)]
    pub fn place_of(self, object: Object) -> Option<Object> {
        let is_in_place = self.0 & SELF_FORWARDED == SELF_FORWARDED;
        let place = || if is_in_place { object } else { Object::from_word(Word(self.0)) };
        (self.0 & Word::REFERENCE_TAG != 0).then(place)
    }

    pub fn self_forwarded(self, stays: bool) -> Header {
        Header(if stays { self.0 | SELF_FORWARDED } else { self.0 & !SELF_FORWARDED })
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

    /// The header of the object's layout: without its age, or any trace of a hash.
    #[inline]
    pub fn as_born(self) -> Header {
        let hash_word = if self.is_large() { 0 } else { WORDS.put(HASH_WORD.get(self)) };
        Header(
            (self.0 - hash_word) & !(AGE.put(Header::MAX_AGE) | HASHED.put(1) | HASH_WORD.put(1)),
        )
    }

    /// This header of a layout, with the age of another, and hashed in place if that is.
    pub(super) fn succeeding(self, former: Header) -> Header {
        Header(self.0 | AGE.put(former.age()) | HASHED.put(HASHED.get(former)))
    }

    #[inline]
    pub fn is_hashed_in_place(self) -> bool {
        HASHED.get(self) != 0
    }

    #[inline]
    pub fn has_hash_word(self) -> bool {
        HASH_WORD.get(self) != 0
    }

    #[inline]
    pub(super) fn with_hash_word(self) -> Header {
        debug_assert!(!self.has_hash_word());
        let words = WORDS.put(usize::from(!self.is_large()));
        Header((self.0 & !HASHED.put(1) | HASH_WORD.put(1)) + words)
    }

    /// The header that the object has at another address.
    #[inline]
    pub fn moved(self) -> Header {
        if self.is_hashed_in_place() { self.with_hash_word() } else { self }
    }

    /// Zero unless the object is a record, typed, or compiled code's.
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

    /// Whether a copy would fit a nursery buffer, and be of the same size. It is one comparison.
    #[inline]
    pub fn is_simple_to_copy(self) -> bool {
        self.words_unless_growing().wrapping_sub(1) < MAX_PAGED_WORDS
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

    /// The room that a small object takes, with any hash word.
    #[inline]
    pub fn words(self) -> usize {
        WORDS.get(self)
    }

    /// The same, or more than any buffer has if a copy would need a word more.
    #[inline]
    pub fn words_unless_growing(self) -> usize {
        Field { shift: WORDS.shift, bits: WORDS.bits + HASHED.bits }.get(self)
    }

    /// A small object's size without its hash word.
    #[inline]
    pub(super) fn own_words(self) -> usize {
        self.words() - HASH_WORD.get(self)
    }

    #[inline]
    pub fn slots(self) -> usize {
        SLOTS.get(self)
    }

    /// [`slots`](Self::slots), or none if the object is typed.
    #[inline(always)]
    pub fn untyped_slots(self) -> usize {
        ((self.0 >> u32::BITS) as i32 >> (SLOTS.shift - u32::BITS)).max(0) as usize
    }

    #[inline(always)]
    pub fn is_typed(self) -> bool {
        TYPED.get(self) != 0
    }

    /// This header, for an object of the type that has this shape's id.
    #[inline(always)]
    pub fn of_type(self, id: u32) -> Header {
        Header(self.0 | TYPED.put(1) | SHAPE.put(id as usize))
    }

    /// The bytes of a small object after its header, without its slack or a hash word.
    #[inline]
    pub(super) fn body_bytes(self) -> usize {
        let unused = Field { shift: SLACK.shift, bits: SLACK.bits + HASH_WORD.bits }.get(self);
        (self.words() - 1) * WORD_BYTES - unused
    }
}
