//! Values as a host sees them, and the words that they stand for.

use caroni::compiled::{REFERENCE_TAG, SHAPE_SHIFT};

use super::Store;
use super::objects::Object;
use crate::abi::{self, FUNCTION_TYPE, I31_SHIFT};
use crate::error::{Error, Result};
use crate::types::{Heap, Id, Type};

/// An argument or a result. It is checked against its type as it goes into a module.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are WebAssembly's")]
pub enum Value {
    I32(i32),
    I64(i64),
    F32(f32),
    F64(f64),
    Null,
    /// Only its lower 31 bits count.
    I31(i32),
    /// A struct, an array, a string, an exception, or an object of the host's.
    Object(Handle),
    Func(Func),
}

impl Value {
    /// A number of this type, if the text is one.
    pub(crate) fn parse(ty: Type, text: &str) -> Option<Value> {
        match ty {
            Type::I32 => text.parse().ok().map(Value::I32),
            Type::I64 => text.parse().ok().map(Value::I64),
            Type::F32 => text.parse().ok().map(Value::F32),
            Type::F64 => text.parse().ok().map(Value::F64),
            _ => None,
        }
    }
}

/// A root in one store, until the end of the [scope](Store::scope) that it was made in. Any later use is a bug, and
/// may panic. Two handles to one object need not be equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub(super) u32);

/// A function of one store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Func {
    pub(super) address: u64,
    /// Stores share code.
    pub(super) store: u64,
}

/// # Safety
/// The word is of that type, and current.
#[inline]
pub unsafe fn from_word(store: &Store<'_>, word: u64, ty: Type) -> Value {
    match ty {
        Type::I8 | Type::I16 | Type::I32 => Value::I32(word as i32),
        Type::I64 => Value::I64(word as i64),
        Type::F32 => Value::F32(f32::from_bits(word as u32)),
        Type::F64 => Value::F64(f64::from_bits(word)),
        Type::Ref(_) if word == 0 => Value::Null,
        Type::Ref(_) if !ty.is_traced() => Value::Func(Func { address: word, store: store.number }),
        Type::Ref(_) if word & REFERENCE_TAG == 0 => Value::I31((word as i64 >> I31_SHIFT) as i32),
        // SAFETY: the caller's promise.
        Type::Ref(_) => Value::Object(unsafe { store.hold(word) }),
    }
}

/// The word is current until the next safepoint.
#[inline]
pub fn to_word(store: &Store<'_>, value: Value, ty: Type) -> Result<u64> {
    let word = match (value, ty.unpacked()) {
        (Value::I32(int), Type::I32) => Some(u64::from(int as u32)),
        (Value::I64(int), Type::I64) => Some(int as u64),
        (Value::F32(float), Type::F32) => Some(float.to_bits().into()),
        (Value::F64(float), Type::F64) => Some(float.to_bits()),
        (Value::Null, Type::Ref(to)) => to.is_nullable.then_some(0),
        (Value::I31(int), Type::Ref(to)) => to.heap.admits_i31().then_some(abi::i31(int)),
        (Value::Object(handle), Type::Ref(to)) if ty.is_traced() => {
            Some(store.object(handle)).filter(|&it| has_type(store, it, to.heap)).map(Object::word)
        }
        (Value::Func(function), Type::Ref(to)) if !ty.is_traced() => {
            let fits = |id: &Id| store.types().ids_of(to.heap).contains(id);
            type_of(store, function).filter(fits).map(|_| function.address)
        }
        _ => None,
    };
    word.ok_or_else(|| {
        Error::Host(format!("the host has given {value:?} where the module takes {ty:?}"))
    })
}

fn has_type(store: &Store<'_>, object: Object<'_>, heap: Heap) -> bool {
    let is_of = |heap| store.types().ids_of(heap).contains(&object.id());
    if matches!(heap, Heap::Any | Heap::Extern) { !is_of(Heap::Exn) } else { is_of(heap) }
}

/// `None` if it is not this store's.
pub fn type_of(store: &Store<'_>, function: Func) -> Option<Id> {
    let address = (function.store == store.number).then_some(function.address as *const u32)?;
    // SAFETY: a function follows its type, and the store keeps its code.
    let lower_half = unsafe { address.byte_offset(FUNCTION_TYPE as isize).read() };
    Some((lower_half >> SHAPE_SHIFT) - store.first_shape)
}
