//! Types, the same for all the modules of a program.

mod layout;
mod universe;

use std::ops::Range;

pub use self::layout::{Place, RecordLayout, array_bytes, array_layout};
pub use self::universe::{Naming, Universe};
use crate::abi::Builtin;

/// A defined type. Its subtypes are the ones that follow it, so a cast is one comparison.
pub type Id = u32;

/// The runtime's own types come first.
pub const STRING: Id = 0;
pub const ROPE: Id = 1;
pub const STRINGS: Range<Id> = STRING..ROPE + 1;
/// An array of values, for a host to make its objects of.
pub const HOST: Id = 2;

/// That of a value, or of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
    Ref(RefType),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RefType {
    pub is_nullable: bool,
    pub heap: Heap,
}

/// What a reference refers to. Without an id, it is any struct, array or function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Heap {
    Any,
    Eq,
    I31,
    Struct(Option<Id>),
    Array(Option<Id>),
    None,
    Func(Option<Id>),
    NoFunc,
    Extern,
    NoExtern,
    Exn,
    NoExn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub ty: Type,
    pub is_mutable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Type>,
    pub results: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Struct(Vec<Field>),
    Array(Field),
    Func(Signature),
}

impl Type {
    pub const fn nullable(heap: Heap) -> Type {
        Type::Ref(RefType { is_nullable: true, heap })
    }

    pub const fn non_null(heap: Heap) -> Type {
        Type::Ref(RefType { is_nullable: false, heap })
    }

    /// Whether it is kept in a slot. A function is only an address.
    #[inline]
    pub fn is_traced(self) -> bool {
        matches!(self, Type::Ref(it) if it.heap.top() != Heap::Func(None))
    }

    #[inline]
    pub fn bytes(self) -> usize {
        match self {
            Type::I8 => 1,
            Type::I16 => 2,
            Type::I32 | Type::F32 => 4,
            Type::I64 | Type::F64 | Type::Ref(_) => 8,
        }
    }

    /// The type of what is read from such a field.
    #[inline]
    pub fn unpacked(self) -> Type {
        if matches!(self, Type::I8 | Type::I16) { Type::I32 } else { self }
    }
}

impl Heap {
    #[inline]
    pub fn top(self) -> Heap {
        match self {
            Heap::Func(_) | Heap::NoFunc => Heap::Func(None),
            Heap::Extern | Heap::NoExtern => Heap::Extern,
            Heap::Exn | Heap::NoExn => Heap::Exn,
            _ => Heap::Any,
        }
    }

    pub fn is_bottom(self) -> bool {
        matches!(self, Heap::None | Heap::NoFunc | Heap::NoExtern | Heap::NoExn)
    }

    #[inline]
    pub fn admits_i31(self) -> bool {
        matches!(self, Heap::Any | Heap::Eq | Heap::I31 | Heap::Extern)
    }
}

impl Form {
    /// The same, with other ids for the types that it mentions.
    fn renamed(&self, rename: impl Fn(Id) -> Id) -> Form {
        let ty = |&ty: &Type| {
            let Type::Ref(RefType { is_nullable, heap }) = ty else { return ty };
            let heap = match heap {
                Heap::Struct(id) => Heap::Struct(id.map(&rename)),
                Heap::Array(id) => Heap::Array(id.map(&rename)),
                Heap::Func(id) => Heap::Func(id.map(&rename)),
                other => other,
            };
            Type::Ref(RefType { is_nullable, heap })
        };
        let field = |field: &Field| Field { ty: ty(&field.ty), ..*field };
        match self {
            Form::Struct(fields) => Form::Struct(fields.iter().map(field).collect()),
            Form::Array(element) => Form::Array(field(element)),
            Form::Func(Signature { params, results }) => Form::Func(Signature {
                params: params.iter().map(ty).collect(),
                results: results.iter().map(ty).collect(),
            }),
        }
    }
}

impl Builtin {
    /// Its parameters and its result. The array is one of mutable `i16`.
    pub fn signature(self) -> (&'static [Type], Type) {
        use Builtin::*;
        use Type::I32;
        const ANY: Type = Type::nullable(Heap::Extern);
        const UNITS: Type = Type::nullable(Heap::Array(None));
        let string = Type::non_null(Heap::Extern);
        match self {
            Cast => (&[ANY], string),
            Test | Length | LengthOrZero => (&[ANY], I32),
            FromCharCodeArray => (&[UNITS, I32, I32], string),
            IntoCharCodeArray => (&[ANY, UNITS, I32], I32),
            FromCharCode | FromCodePoint => (&[I32], string),
            CharCodeAt | CodePointAt => (&[ANY, I32], I32),
            Concat => (&[ANY, ANY], string),
            Substring => (&[ANY, I32, I32], string),
            Equals | Compare => (&[ANY, ANY], I32),
        }
    }
}
