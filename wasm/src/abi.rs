//! What compiled code and the runtime agree on.
//!
//! The pinned register has the mutator's [context](caroni::compiled::context), and no function takes an instance:
//! code is compiled for the places that its [`Linkage`](crate::linkage::Linkage) gives it.
//!
//! | Value | Is |
//! |---|---|
//! | Null | Zero |
//! | `i31` | An integer word, with its bits at the top |
//! | Function | The address of its code, which follows its type. It is no word of the heap's |
//! | Struct | A record. Traced fields are its slots, and the others are raw, in their order |
//! | Array | Its length, in the upper half of an integer word, and then its elements |
//! | String | An array of UTF-16 units, or a *rope*: its length and two halves, or the whole and null |
//! | Exception | A struct of its tag and its payload, with the shape of the tag's type |

use std::cell::Cell;
use std::mem::offset_of;

use caroni::compiled::{INT_TAG, REFERENCE_TAG, offset};
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, FromRepr, VariantArray};

pub const WORD: usize = 8;

/// These are from a reference.
pub const HEADER: i32 = -(REFERENCE_TAG as i32);
pub const BODY: i32 = HEADER + WORD as i32;
pub const LENGTH: i32 = BODY + 4;
pub const ELEMENTS: i32 = BODY + WORD as i32;
pub const ROPE_LEFT: i32 = ELEMENTS;
pub const ROPE_RIGHT: i32 = ROPE_LEFT + WORD as i32;

/// From a function: 32 bits that are like the lower half of a header.
pub const FUNCTION_TYPE: i32 = -4;

pub const I31_SHIFT: u32 = 33;
pub const PAGE_SHIFT: u32 = 16;

pub const fn i31(value: i32) -> u64 {
    (value as u64) << I31_SHIFT | INT_TAG
}

pub const fn length_word(length: u32) -> u64 {
    (length as u64) << 32 | INT_TAG
}

/// The runtime's own words of the context.
#[repr(C)]
pub struct Own {
    /// An array with the store's traced globals, its tables and its element segments.
    pub roots: Cell<u64>,
    /// The address of the store's other globals, and of its memories' and data segments' extents.
    pub scalars: Cell<u64>,
    /// The address of the store, for helpers.
    pub store: Cell<u64>,
    /// The frame of the stub that last called a helper, or zero outside compiled code.
    pub exit: Cell<u64>,
    /// The stack pointer at the innermost entry into compiled code, or zero.
    pub entry: Cell<u64>,
    /// A helper that is called below this would run out of stack.
    pub stack_limit: Cell<u64>,
    /// What a [rare](Helper::is_rare) helper returns.
    pub result: Cell<u64>,
    /// The end of the list of return barriers.
    pub barriers: Cell<u64>,
}

const _: () = assert!(size_of::<Own>() <= offset::OWN_WORDS * WORD);

/// Where its fields are in the context.
impl Own {
    pub const ROOTS: usize = offset::OWN + offset_of!(Own, roots);
    pub const SCALARS: usize = offset::OWN + offset_of!(Own, scalars);
    pub const STORE: usize = offset::OWN + offset_of!(Own, store);
    pub const EXIT: usize = offset::OWN + offset_of!(Own, exit);
    pub const ENTRY: usize = offset::OWN + offset_of!(Own, entry);
    pub const STACK_LIMIT: usize = offset::OWN + offset_of!(Own, stack_limit);
    pub const RESULT: usize = offset::OWN + offset_of!(Own, result);
    pub const BARRIERS: usize = offset::OWN + offset_of!(Own, barriers);
}

/// The first scalar is the address of the function that runs helpers.
pub const DISPATCH_SCALAR: u32 = 0;

/// What compiled code leaves to the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray)]
#[repr(u64)]
pub enum Helper {
    Poll,
    /// A shape, slots and raw words.
    NewRecord,
    /// A shape, a length, and the bytes of an element, which are zero for a slot.
    NewArray,
    /// A rope.
    Flatten,
    /// A host, a slot and a value.
    Store,
    /// A host, its first slot, a value and a count.
    FillSlots,
    /// A host, its first slot, the first to read, and a count.
    CopySlots,
    /// An address, a value, a count, and the bytes of each.
    FillBytes,
    /// Where to, where from, and a count.
    CopyBytes,
    /// An exception.
    Throw,
    /// A host function's number, and a buffer for its arguments and its result.
    CallHost,
    /// A [`Builtin`], and its arguments.
    Builtin,
    /// A table's root, a value and a count.
    GrowTable,
    /// A memory's extent, and a count.
    GrowMemory,
    /// An [`Event`], and a size.
    Count,
}

impl Helper {
    pub fn arguments(self) -> usize {
        use Helper::*;
        match self {
            Poll => 0,
            Flatten | Throw => 1,
            CallHost | GrowMemory | Count => 2,
            NewRecord | NewArray | Store | CopyBytes | GrowTable => 3,
            FillSlots | CopySlots | FillBytes | Builtin => 4,
        }
    }

    /// The stub of a slow path keeps every register, so that the fast path need not.
    pub fn is_rare(self) -> bool {
        use Helper::*;
        matches!(self, Poll | NewRecord | NewArray | Flatten | Store)
    }

    pub fn is_safepoint(self) -> bool {
        use Helper::*;
        !matches!(self, Store | FillSlots | CopySlots | FillBytes | CopyBytes | GrowMemory | Count)
    }
}

/// The functions of `wasm:js-string`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, FromRepr, Serialize)]
#[strum(serialize_all = "camelCase")]
pub enum Builtin {
    Cast,
    Test,
    FromCharCodeArray,
    IntoCharCodeArray,
    FromCharCode,
    FromCodePoint,
    CharCodeAt,
    CodePointAt,
    Length,
    Concat,
    Substring,
    Equals,
    Compare,
    /// `length` as dart2wasm's own stand-in has it, which gives zero for what is no string.
    #[strum(disabled)]
    LengthOrZero,
}

/// What code that is compiled to count tells of.
#[derive(Clone, Copy, Debug, FromRepr)]
pub enum Event {
    NewStruct,
    NewArray,
    /// A store of a traced value, into a fresh object or any other.
    FreshStore,
    Store,
    /// One of the latter that has failed the barrier's first test.
    SlowStore,
}

/// What a module may not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, FromRepr, Serialize, Deserialize)]
#[repr(u8)]
#[non_exhaustive]
#[expect(missing_docs, reason = "their messages tell")]
pub enum Trap {
    #[strum(to_string = "unreachable code was reached")]
    Unreachable = 1,
    #[strum(to_string = "null reference")]
    Null,
    #[strum(to_string = "cast failure")]
    Cast,
    #[strum(to_string = "out of bounds array access")]
    Array,
    #[strum(to_string = "out of bounds table access")]
    Table,
    #[strum(to_string = "out of bounds memory access")]
    Memory,
    #[strum(to_string = "out of bounds string access")]
    String,
    #[strum(to_string = "string too long")]
    StringLength,
    #[strum(to_string = "indirect call type mismatch")]
    Signature,
    #[strum(to_string = "integer divide by zero")]
    DivideByZero,
    #[strum(to_string = "integer overflow")]
    Overflow,
    #[strum(to_string = "invalid conversion to integer")]
    Conversion,
    #[strum(to_string = "invalid code point")]
    CodePoint,
    #[strum(to_string = "call stack exhausted")]
    StackOverflow,
}
