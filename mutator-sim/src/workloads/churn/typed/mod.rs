//! Typed objects, which hang in the same graph as the others and take the same operations.
//!
//! A string or an array of links has no room for an identity, so each is the *part* of one record.

mod collections;
mod create;
mod operations;
mod view;

use std::any::type_name;

use caroni::typed::{Any, Ephemeron, Link, Record, Schema, Tagged, Weak};
use caroni::{Gc, Mutator};

pub use self::collections::collect;
pub use self::create::{allocate, allocate_weak, made_by};
pub use self::operations::{cast, relabel, scribble, write_untyped};
pub use self::view::*;
use super::Checked;
use super::identity::{Form, Id};
use super::shapes::Shapes;

/// The start of every label, by which a census knows one.
pub const LABEL_START: [u8; 8] = *b"label of";
/// The elements of a [`Sort::Numbers`] that hold its identity. As many scalars follow.
const ID_ELEMENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// A [`Cell`], whose size is the characters of its label.
    Cell,
    /// A [`Rack`], whose fields are its part's elements.
    Rack,
    /// A `[Tagged]`.
    Values,
    /// A `[u16]`.
    Numbers,
}

#[derive(Record)]
struct Cell {
    id: Tagged,
    flag: bool,
    tagged: Tagged,
    short: i16,
    any: Option<Link<Any>>,
    float: f64,
    peer: Option<Link<Cell>>,
    byte: u8,
    label: Link<str>,
    int: u32,
}

#[derive(Record)]
struct Rack {
    id: Tagged,
    items: Link<[Option<Link<Any>>]>,
}

impl Sort {
    pub const ALL: [Sort; 4] = [Sort::Cell, Sort::Rack, Sort::Values, Sort::Numbers];

    /// One of about so many words.
    pub fn form(self, words: usize) -> Form {
        let size = match self {
            Sort::Cell => 2 * words,
            Sort::Rack | Sort::Values => words,
            Sort::Numbers => 2 * ID_ELEMENTS + 4 * words - words % 4,
        };
        Form::Typed(self, size)
    }

    /// Its identity and its links.
    pub fn slots(self, size: usize) -> usize {
        match self {
            Sort::Cell => 4,
            Sort::Rack | Sort::Values => size,
            Sort::Numbers => 0,
        }
    }

    /// At most, with its part.
    pub fn words(self, size: usize) -> usize {
        match self {
            Sort::Cell => 10 + size.div_ceil(2),
            Sort::Rack => 4 + size,
            Sort::Values => 1 + size,
            Sort::Numbers => 1 + size.div_ceil(4),
        }
    }
}

/// The bits of each scalar that mutators overwrite. The model has them in the cells after the fields.
pub fn scalar_widths(form: Form) -> &'static [u32] {
    match form {
        Form::Typed(Sort::Cell, _) => &[64, 32, 16, 8, 1],
        Form::Typed(Sort::Numbers, _) => &[16; ID_ELEMENTS],
        _ => &[],
    }
}

pub fn first_scalars(id: Id) -> impl Iterator<Item = u64> {
    (0..).zip(scalar_widths(id.form())).map(move |(index, width)| id.hash(index) >> (64 - width))
}

/// Whether a holder's weak object is typed.
pub fn holds_typed(holder: Id) -> bool {
    holder.hash(0).is_multiple_of(3)
}

fn label(id: Id, len: usize) -> String {
    let text = (0..len).map(|index| ['a', 'é', '€', '🦀'][id.hash(index as u64) as usize % 4]);
    LABEL_START.map(char::from).into_iter().chain(text).collect()
}

/// As a new [`Sort::Numbers`] has them.
fn numbers(id: Id, len: usize) -> impl Iterator<Item = u16> {
    let identity = (0..ID_ELEMENTS).map(move |index| (id.bits() >> (16 * index)) as u16);
    let rest = (2 * ID_ELEMENTS..len).map(move |index| id.hash(index as u64) as u16);
    identity.chain(first_scalars(id).map(|bits| bits as u16)).chain(rest)
}

/// All that an image may have.
pub fn schema(shapes: &Shapes) -> Schema {
    let records = shapes.all().fold(Schema::new(), Schema::with_shape);
    let records = records.with_type::<Cell>().with_type::<Rack>();
    let arrays = records.with_type::<[Tagged]>().with_type::<[u16]>();
    arrays.with_type::<Weak<Any>>().with_type::<Weak<Cell>>().with_type::<Ephemeron<Any, Any>>()
}

/// Has the heap meet every type, since each takes a shape for good.
pub fn declare(m: &mut Mutator) -> Checked {
    macro_rules! refuse {
        ($gc:expr, $($type:ty),*) => {$(
            let is_one = $gc.typed(|it| it.downcast::<$type>().is_some());
            ensure!(!is_one, "an untyped array is cast to {}", type_name::<$type>());
        )*};
    }
    let untyped: Gc<'_> = m.alloc_array(0)?;
    refuse!(untyped, Cell, str, Rack, [Option<Link<Any>>], [Tagged], [u16]);
    refuse!(untyped, Weak<Any>, Weak<Cell>, Ephemeron<Any, Any>);
    collections::declare(m)
}
