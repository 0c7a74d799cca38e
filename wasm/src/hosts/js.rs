//! The few JavaScript values that compilers' glue passes around, as objects on the heap.
//!
//! Null, strings and small integers are WebAssembly's own. Any other value is a host object whose first field is its
//! [`Kind`].

use strum::FromRepr;

use crate::error::Result;
use crate::runtime::{Store, Value, objects, strings};

/// Each has the fields that it lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr)]
pub enum Kind {
    Undefined,
    /// Zero or one.
    Boolean,
    /// The bits of a double, in three parts.
    Number,
    /// Its elements.
    Array,
    /// Its newest property.
    Record,
    /// A name, a value, and the property before.
    Property,
    /// Something of the global scope, with its name.
    Global,

    /// A regular expression's number, and where its next search starts.
    Pattern,
    /// Where it starts, and its groups.
    Match,
    /// A Dart function.
    Closure,

    /// What a decompiler is configured with.
    Configuration,
    /// A piece of source, by its number.
    Snippet,
    /// A function of the module's, by its number.
    Exported,
    /// Its methods, as the properties of a record.
    Class,
    /// A Java object, and its class.
    Wrapper,
    /// An object, and the name of a method.
    Bound,
    /// Null while it is pending, and then whether it is fulfilled; and its value.
    Promise,
    /// A promise, and whether this fulfils it.
    Settler,
    /// A Java exception.
    Error,
    StackTrace,
}

const PART_BITS: u32 = 22;

pub fn new(store: &mut Store<'_>, kind: Kind, fields: &[Value]) -> Result<Value> {
    let all = Vec::from_iter([Value::I31(kind as i32)].iter().chain(fields).copied());
    objects::new_host(store, &all).map(Value::Object)
}

pub fn kind(store: &Store<'_>, value: Value) -> Option<Kind> {
    let Value::Object(handle) = value else { return None };
    let Value::I31(number) = store.object(handle).field(0)? else { return None };
    Kind::from_repr(number as usize)
}

/// How many fields it has.
pub fn count(store: &Store<'_>, value: Value) -> u32 {
    let Value::Object(handle) = value else { return 0 };
    store.object(handle).fields().map_or(0, |with_kind| with_kind - 1)
}

/// Null if it has no such field.
pub fn get(store: &Store<'_>, value: Value, index: u32) -> Value {
    let Value::Object(handle) = value else { return Value::Null };
    store.object(handle).field(index.saturating_add(1)).unwrap_or(Value::Null)
}

pub fn set(store: &Store<'_>, value: Value, index: u32, field: Value) -> Result<Value> {
    let Value::Object(handle) = value else {
        return Err(super::lacking("a field of what is no object"));
    };
    store.object(handle).set_field(index + 1, field).map(|()| field)
}

pub fn undefined(store: &mut Store<'_>) -> Result<Value> {
    new(store, Kind::Undefined, &[])
}

pub fn boolean(store: &mut Store<'_>, truth: bool) -> Result<Value> {
    new(store, Kind::Boolean, &[Value::I31(truth.into())])
}

pub fn number(store: &mut Store<'_>, number: f64) -> Result<Value> {
    let small = (number as i32) << 1 >> 1;
    if f64::from(small).to_bits() == number.to_bits() {
        return Ok(Value::I31(small));
    }
    let part = |index| {
        Value::I31((number.to_bits() >> (index * PART_BITS)) as i32 & ((1 << PART_BITS) - 1))
    };
    new(store, Kind::Number, &[0, 1, 2].map(part))
}

/// Any value as a number, as JavaScript would make it, but that strings are not parsed.
pub fn to_number(store: &Store<'_>, value: Value) -> f64 {
    let part = |index| (to_number(store, get(store, value, index)) as u64) << (index * PART_BITS);
    match (value, kind(store, value)) {
        (Value::I31(int) | Value::I32(int), _) => int.into(),
        (Value::F64(float), _) => float,
        (Value::Null, _) => 0.0,
        (_, Some(Kind::Boolean)) => to_number(store, get(store, value, 0)),
        (_, Some(Kind::Number)) => f64::from_bits(part(0) | part(1) | part(2)),
        _ => f64::NAN,
    }
}

/// The same, as an index. What is negative or no number gives zero.
pub fn to_index(store: &Store<'_>, value: Value) -> usize {
    to_number(store, value) as usize
}

pub fn is_string(store: &Store<'_>, value: Value) -> bool {
    matches!(value, Value::Object(handle) if store.object(handle).is_string())
}

/// What `typeof` says.
pub fn type_of(store: &Store<'_>, value: Value) -> &'static str {
    match (value, kind(store, value)) {
        (Value::I31(_), _) | (_, Some(Kind::Number)) => "number",
        (_, Some(Kind::Undefined)) => "undefined",
        (_, Some(Kind::Boolean)) => "boolean",
        (
            _,
            Some(
                Kind::Closure
                | Kind::Snippet
                | Kind::Exported
                | Kind::Bound
                | Kind::Settler
                | Kind::Class,
            ),
        ) => "function",
        _ if is_string(store, value) => "string",
        _ => "object",
    }
}

/// What `===` says.
pub fn are_same(store: &mut Store<'_>, left: Value, right: Value) -> Result<bool> {
    Ok(match (type_of(store, left), left, right) {
        (ty, ..) if ty != type_of(store, right) => false,
        ("undefined", ..) => true,
        ("number" | "boolean", ..) => to_number(store, left) == to_number(store, right),
        ("string", Value::Object(left), Value::Object(right)) => {
            strings::are_equal(store, left, right)?
        }
        (_, Value::Object(left), Value::Object(right)) => {
            store.object(left).is(store.object(right))
        }
        _ => left == right,
    })
}

/// What `String` makes of a value that is no object.
pub fn to_text(store: &mut Store<'_>, value: Value) -> Result<String> {
    Ok(match type_of(store, value) {
        "string" => strings::text(store, value)?,
        "number" => ryu_js::Buffer::new().format(to_number(store, value)).into(),
        "boolean" => (to_number(store, value) != 0.0).to_string(),
        _ if value == Value::Null => "null".into(),
        "undefined" => "undefined".into(),
        _ => "[object Object]".into(),
    })
}

pub fn is_text(store: &mut Store<'_>, value: Value, text: &str) -> Result<bool> {
    let string = strings::expect(store, value)?;
    Ok(strings::units(store, string).iter().copied().eq(text.encode_utf16()))
}

/// The names and values of a record, newest first.
pub fn properties(store: &Store<'_>, record: Value) -> Vec<(Value, Value)> {
    let link = |value, index| Some(get(store, value, index)).filter(|&it| it != Value::Null);
    let all = std::iter::successors(link(record, 0), |&property| link(property, 2));
    all.map(|property| (get(store, property, 0), get(store, property, 1))).collect()
}

pub fn property(store: &mut Store<'_>, record: Value, name: &str) -> Result<Option<Value>> {
    for (key, value) in properties(store, record) {
        if is_text(store, key, name)? {
            return Ok(Some(value));
        }
    }
    Ok(None)
}

pub fn set_property(
    store: &mut Store<'_>,
    record: Value,
    name: Value,
    value: Value,
) -> Result<Value> {
    let property = new(store, Kind::Property, &[name, value, get(store, record, 0)])?;
    set(store, record, 0, property).map(|_| record)
}

pub fn truth(condition: bool) -> Result<Value> {
    Ok(Value::I32(condition.into()))
}
