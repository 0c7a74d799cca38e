//! What the writer and the reader of an image agree on. Everything is a little-endian word.

use crate::object::{Form, Kind, Type, Word};

pub const MAGIC: u64 = u64::from_le_bytes(*b"CaroniHI");
/// The first version, in which a graph is saved if it has neither types nor identities.
pub const PLAIN_VERSION: u64 = 1;
pub const VERSION: u64 = 2;

/// The magic, the version, the length in bytes, and the numbers of shapes and of objects. After the
/// first version, the number of types follows.
pub const HEADER_WORDS: usize = 5;
pub const LENGTH_WORD: usize = 2;

/// An object starts with its kind's place in this list, and above that the number of its shape or type.
pub const KINDS: [Kind; 6] =
    [Kind::Record, Kind::Array, Kind::Bytes, Kind::Weak, Kind::Ephemeron, Kind::Code];
pub const SHAPE_SHIFT: u32 = 8;
/// Flags between the two.
pub const TYPED: usize = 64;
pub const HAS_IDENTITY: usize = 128;

/// A type starts with its form's place in this list.
pub const FORMS: [&str; 5] =
    ["a record", "an array", "a string", "a weak reference", "an ephemeron"];

pub fn form_of(own: &Type) -> usize {
    match own.form {
        Form::Record(_) => 0,
        Form::Array(_) => 1,
        Form::Text => 2,
        Form::Weak(_) => 3,
        Form::Ephemeron { .. } => 4,
    }
}

const TAG_BITS: u32 = 2;

/// A slot's contents: zero for null, `4n + 2` for the integer `n`, and `4n + 1` for object `n`.
#[derive(Clone, Copy)]
pub enum Value {
    Null,
    Int(i64),
    Object(usize),
}

impl Value {
    pub fn encode(self) -> u64 {
        match self {
            Value::Null => 0,
            Value::Int(int) => (int << TAG_BITS | 2) as u64,
            Value::Object(number) => (number as u64) << TAG_BITS | 1,
        }
    }

    pub fn decode(bits: u64) -> Option<Value> {
        match bits % (1 << TAG_BITS) {
            0 if bits == 0 => Some(Value::Null),
            1 => Some(Value::Object((bits >> TAG_BITS) as usize)),
            2 => Some(Value::Int(bits as i64 >> TAG_BITS)),
            _ => None,
        }
    }
}

const _: () = assert!(Word::INT_BITS + TAG_BITS == u64::BITS, "an image holds what a slot does");
