//! Identities that describe their objects, so that any mutator can check any object by itself.

use std::fmt;
use std::ops::Range;

use super::typed::Sort;

/// The slots and raw bytes of each record shape. The last two are large.
pub const RECORDS: [(usize, usize); 10] = [
    (0, 24),
    (1, 0),
    (2, 0),
    (3, 0),
    (3, 5),
    (4, 16),
    (7, 43),
    (40, 200),
    (17_000, 32),
    (5, 140_000),
];

/// The raw word that mutators overwrite. The others never change.
pub const SCRATCH_WORD: usize = 1;

const SIZE_BITS: u32 = 20;
const TAG_BITS: u32 = 4;
const SEALED: i64 = 1 << (SIZE_BITS + TAG_BITS);
const FORM_BITS: u32 = SIZE_BITS + TAG_BITS + 1;
/// What is left of a slot's non-negative integers.
const NUMBER_BITS: u32 = 61 - FORM_BITS;

/// What an object is. Its identity lies in slot 0, or in raw word 0 if it is code or has no slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// An index into [`RECORDS`].
    Record(usize),
    Array(usize),
    Bytes(usize),
    /// A weak object has no room for an identity, so these two stand for a *holder*: a record of
    /// its own identity, the weak object, and the identity of the target or key.
    Weak,
    Ephemeron,
    /// An array that is born with this length, and shrinks.
    Shrinking(usize),
    /// A record that is born with slots only, and trades them for raw words and back.
    Changeable,
    /// A record whose shape was made for it, and named after this number.
    Bespoke(usize),
    /// Code of this many bytes.
    Code(usize),
    /// Its identity and its fields lie in its Rust value.
    Foreign,
    /// A typed object of this size. It has no raw bytes that the untyped API could reach.
    Typed(Sort, usize),
}

/// Sizes are those at birth.
impl Form {
    pub const MAX_SIZE: usize = (1 << SIZE_BITS) - 1;
    pub const HOLDER_SLOTS: usize = 3;
    pub const CHANGEABLE_SLOTS: usize = 9;
    pub const FOREIGN_LINKS: usize = 2;
    pub const LONGEST_CHAIN: usize = 3;
    const MOST_SITES: usize = 5;
    /// Sixteen bytes for each site, and as many at either end.
    pub const SHORTEST_CODE: usize = 16 * (Form::MOST_SITES + 2);

    pub fn slots(self) -> usize {
        match self {
            Form::Record(shape) => RECORDS[shape].0,
            Form::Array(len) | Form::Shrinking(len) => len,
            Form::Changeable => Form::CHANGEABLE_SLOTS,
            Form::Bespoke(number) => 1 + number % 6,
            Form::Code(len) => 1 + len % Form::MOST_SITES,
            Form::Bytes(_) | Form::Foreign => 0,
            Form::Typed(sort, size) => sort.slots(size),
            Form::Weak | Form::Ephemeron => Form::HOLDER_SLOTS,
        }
    }

    pub fn raw_len(self) -> usize {
        match self {
            Form::Record(shape) => RECORDS[shape].1,
            Form::Bytes(len) | Form::Code(len) => len,
            Form::Bespoke(number) => number % 5 * 7,
            _ => 0,
        }
    }

    pub fn words(self) -> usize {
        match self {
            Form::Typed(sort, size) => sort.words(size),
            _ => 1 + self.slots() + self.raw_len().div_ceil(8),
        }
    }

    pub fn is_holder(self) -> bool {
        matches!(self, Form::Weak | Form::Ephemeron)
    }

    pub fn is_typed(self) -> bool {
        matches!(self, Form::Typed(..))
    }

    pub fn changes_layout(self) -> bool {
        matches!(self, Form::Shrinking(_) | Form::Changeable)
    }

    /// Whether only the mutator that made it writes to it.
    pub fn has_one_writer(self) -> bool {
        self.changes_layout() || matches!(self, Form::Code(_))
    }

    /// The fields that any operation may overwrite.
    pub fn links(self) -> Range<usize> {
        match self {
            Form::Weak | Form::Ephemeron | Form::Code(_) => 1..1,
            Form::Foreign => 1..1 + Form::FOREIGN_LINKS,
            _ => 1..self.slots().max(1),
        }
    }

    /// All that can refer strongly to another object.
    pub fn fields(self) -> Range<usize> {
        match self {
            Form::Code(_) => 1..1 + self.slots(),
            Form::Foreign => 1..self.links().end + Form::LONGEST_CHAIN,
            _ => self.links(),
        }
    }

    pub fn has_scratch(self) -> bool {
        self.raw_len() >= 8 * (SCRATCH_WORD + 1)
    }
}

/// A number that no other object has, a [`Form`], and whether the object is read-only.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id(i64);

impl Id {
    pub fn new(number: u64, form: Form) -> Id {
        let (tag, size) = match form {
            Form::Record(shape) => (1, shape),
            Form::Array(len) => (2, len),
            Form::Bytes(len) => (3, len),
            Form::Weak => (4, 0),
            Form::Ephemeron => (5, 0),
            Form::Shrinking(len) => (6, len),
            Form::Changeable => (7, 0),
            Form::Bespoke(number) => (8, number),
            Form::Code(len) => (9, len),
            Form::Foreign => (10, 0),
            Form::Typed(sort, size) => (11 + sort as u64, size),
        };
        let number = number % (1 << NUMBER_BITS);
        Id((number << FORM_BITS | tag << SIZE_BITS | size as u64) as i64)
    }

    pub fn sealed(self) -> Id {
        Id(self.0 | SEALED)
    }

    pub fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }

    /// `None` for bits that are no identity.
    pub fn from_bits(bits: i64) -> Option<Id> {
        Id(bits).decode().map(|_| Id(bits))
    }

    pub fn bits(self) -> i64 {
        self.0
    }

    pub fn number(self) -> u64 {
        (self.0 >> FORM_BITS) as u64
    }

    pub fn form(self) -> Form {
        self.decode().expect("an identity is checked when it is made")
    }

    fn decode(self) -> Option<Form> {
        let size = self.0 as usize & Form::MAX_SIZE;
        Some(match self.0 >> SIZE_BITS & ((1 << TAG_BITS) - 1) {
            1 if size < RECORDS.len() => Form::Record(size),
            2 => Form::Array(size),
            3 => Form::Bytes(size),
            4 => Form::Weak,
            5 => Form::Ephemeron,
            6 => Form::Shrinking(size),
            7 => Form::Changeable,
            8 => Form::Bespoke(size),
            9 if size >= Form::SHORTEST_CODE => Form::Code(size),
            10 => Form::Foreign,
            tag @ 11..=14 => Form::Typed(Sort::ALL[tag as usize - 11], size),
            _ => return None,
        })
    }

    /// Random bits that depend on nothing but the identity and `salt`: SplitMix64's output.
    pub fn hash(self, salt: u64) -> u64 {
        let bits = (self.0 as u64).wrapping_add(salt.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    /// A word of the raw bytes that the object is born with. Many are tagged as references are.
    pub fn payload_word(self, word: usize) -> u64 {
        if word == 0 { self.0 as u64 } else { self.hash(word as u64) }
    }

    /// The offsets of the values that code embeds, at any alignment. None for other forms.
    pub fn sites(self) -> impl Iterator<Item = usize> {
        let form = self.form();
        let sites = if matches!(form, Form::Code(_)) { form.slots() } else { 0 };
        (0..sites).map(move |site| {
            let stride = (form.raw_len() - 32) / sites;
            16 + site * stride + self.hash(!(site as u64)) as usize % (stride - 7)
        })
    }

    pub fn payload(self) -> Vec<u8> {
        let len = self.form().raw_len();
        let words = (0..len.div_ceil(8)).map(|word| self.payload_word(word).to_le_bytes());
        let mut bytes = words.collect::<Vec<_>>().into_flattened();
        bytes.truncate(len);
        bytes
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} #{}", self.form(), self.number())
    }
}
