//! Loads and stores through the typed API, in the terms of the model.

use caroni::typed::{
    Any, Ephemeron, Field, FieldType, HeapType, Link, Loaded, Ref, Tagged, Typed, Weak,
};
use caroni::{Gc, Value};

use super::{Cell, ID_ELEMENTS, Rack, Sort, label, numbers};
use crate::workloads::churn::identity::{Form, Id};
use crate::workloads::churn::model::Content;
use crate::workloads::churn::node::Node;

#[derive(Clone, Copy)]
enum View<'m, 'h> {
    Cell(Ref<'m, 'h, Cell>),
    Rack(Ref<'m, 'h, [Option<Link<Any>>]>),
    Values(Ref<'m, 'h, [Tagged]>),
    Numbers(Ref<'m, 'h, [u16]>),
}

impl<'m, 'h> View<'m, 'h> {
    fn of(it: Ref<'m, 'h, Any>, sort: Sort) -> Option<Self> {
        Some(match sort {
            Sort::Cell => View::Cell(it.downcast()?),
            Sort::Rack => View::Rack(it.downcast::<Rack>()?.get(Rack::items)),
            Sort::Values => View::Values(it.downcast()?),
            Sort::Numbers => View::Numbers(it.downcast()?),
        })
    }
}

fn view<R>(node: Node<'_>, body: impl FnOnce(View<'_, '_>) -> R) -> R {
    let Form::Typed(sort, _) = node.id.form() else { unreachable!("{:?} is untyped", node.id) };
    node.gc.typed(|it| body(View::of(it, sort).expect("a node is what its identity says")))
}

/// A field that the model has as a [`Value`].
trait Valued: FieldType {
    fn typed<'m, 'h>(m: &'m Typed<'h>, value: Value<'m>) -> Loaded<'m, 'h, Self>;
    fn value<'m, 'h: 'm>(loaded: Loaded<'m, 'h, Self>) -> Value<'m>;
}

impl Valued for Tagged {
    fn typed<'m, 'h>(_: &'m Typed<'h>, value: Value<'m>) -> Loaded<'m, 'h, Self> {
        value
    }

    fn value<'m, 'h: 'm>(loaded: Loaded<'m, 'h, Self>) -> Value<'m> {
        loaded
    }
}

impl<T: HeapType> Valued for Option<Link<T>> {
    fn typed<'m, 'h>(m: &'m Typed<'h>, value: Value<'m>) -> Loaded<'m, 'h, Self> {
        value.as_gc().map(|gc| m.cast(gc).expect("the field admits it"))
    }

    fn value<'m, 'h: 'm>(loaded: Loaded<'m, 'h, Self>) -> Value<'m> {
        loaded.map(Ref::gc).into()
    }
}

/// Whether the object casts to this sort.
pub fn is(gc: Gc<'_>, sort: Sort) -> bool {
    gc.typed(|it| View::of(it, sort).is_some())
}

/// Whether it also has this size.
pub fn has_form(gc: Gc<'_>, sort: Sort, size: usize) -> bool {
    gc.typed(|it| {
        View::of(it, sort).is_some_and(|view| match view {
            View::Cell(_) => true,
            View::Rack(items) => items.len() == size,
            View::Values(values) => values.len() == size,
            View::Numbers(numbers) => numbers.len() == size,
        })
    })
}

/// `None` unless it is a [`Sort::Numbers`], whose raw bytes the untyped API does not show.
pub fn identity_of_numbers(gc: Gc<'_>) -> Option<i64> {
    gc.typed(|it| {
        let elements = it.downcast::<[u16]>()?.iter().take(ID_ELEMENTS);
        Some(elements.rfold(0, |bits, element| bits << 16 | i64::from(element)))
    })
}

/// Whether the link's type lets it hold this.
pub fn admits(host: Id, link: usize, content: Content) -> bool {
    match (host.form(), link, content) {
        (Form::Typed(Sort::Cell, _), 3, Content::Ref(id)) => {
            matches!(id.form(), Form::Typed(Sort::Cell, _))
        }
        (Form::Typed(Sort::Cell, _), 2.., Content::Int(_)) => false,
        (Form::Typed(Sort::Rack, _), _, Content::Int(_)) => false,
        _ => true,
    }
}

pub fn load(node: Node<'_>, link: usize) -> Value<'_> {
    view(node, |view| {
        let loaded = match (view, link) {
            (View::Cell(cell), 1) => cell.get(Cell::tagged),
            (View::Cell(cell), 2) => cell.get(Cell::any).map(Ref::gc).into(),
            (View::Cell(cell), _) => cell.get(Cell::peer).map(Ref::gc).into(),
            (View::Rack(items), _) => items.get(link).map(Ref::gc).into(),
            (View::Values(values), _) => values.get(link),
            (View::Numbers(_), _) => unreachable!("numbers have no links"),
        };
        Value::of(loaded, node.gc.mutator())
    })
}

type Stored<'m> = Result<(), Value<'m>>;

/// By a compare-and-swap, if there is a `current` value.
pub fn store<'m>(
    node: Node<'m>,
    link: usize,
    current: Option<Value<'m>>,
    new: Value<'m>,
) -> Stored<'m> {
    view(node, |view| {
        let stored = match (view, link) {
            (View::Cell(cell), 1) => store_field(cell, Cell::tagged, current, new),
            (View::Cell(cell), 2) => store_field(cell, Cell::any, current, new),
            (View::Cell(cell), _) => store_field(cell, Cell::peer, current, new),
            (View::Rack(items), _) => store_element(items, link, current, new),
            (View::Values(values), _) => store_element(values, link, current, new),
            (View::Numbers(_), _) => unreachable!("numbers have no links"),
        };
        stored.map_err(|found| Value::of(found, node.gc.mutator()))
    })
}

fn store_field<'m, F: Valued>(
    cell: Ref<'m, '_, Cell>,
    field: Field<Cell, F>,
    current: Option<Value<'m>>,
    new: Value<'m>,
) -> Stored<'m> {
    let typed = |value| F::typed(cell.mutator(), value);
    let Some(current) = current else {
        cell.set(field, typed(new));
        return Ok(());
    };
    cell.compare_exchange(field, typed(current), typed(new)).map_err(F::value)
}

fn store_element<'m, F: Valued>(
    array: Ref<'m, '_, [F]>,
    index: usize,
    current: Option<Value<'m>>,
    new: Value<'m>,
) -> Stored<'m> {
    let typed = |value| F::typed(array.mutator(), value);
    let Some(current) = current else {
        array.set(index, typed(new));
        return Ok(());
    };
    array.compare_exchange(index, typed(current), typed(new)).map_err(F::value)
}

/// The bits of one of the [scalars](super::scalar_widths).
pub fn scalar(node: Node<'_>, index: usize) -> u64 {
    view(node, |view| match (view, index) {
        (View::Cell(cell), 0) => cell.get(Cell::float).to_bits(),
        (View::Cell(cell), 1) => cell.get(Cell::int).into(),
        (View::Cell(cell), 2) => cell.get(Cell::short).cast_unsigned().into(),
        (View::Cell(cell), 3) => cell.get(Cell::byte).into(),
        (View::Cell(cell), _) => cell.get(Cell::flag).into(),
        (View::Numbers(numbers), _) => numbers.get(ID_ELEMENTS + index).into(),
        _ => unreachable!("{:?} has no scalars", node.id),
    })
}

/// Some are stored by a compare-and-swap, which fails unless they hold `old`.
pub(super) fn set_scalar(node: Node<'_>, index: usize, old: u64, new: u64) {
    view(node, |view| match (view, index) {
        (View::Cell(cell), 0) => cell.set(Cell::float, f64::from_bits(new)),
        (View::Cell(cell), 1) => cell.set(Cell::int, new as u32),
        (View::Cell(cell), 2) => _ = cell.compare_exchange(Cell::short, old as i16, new as i16),
        (View::Cell(cell), 3) => cell.set(Cell::byte, new as u8),
        (View::Cell(cell), _) => cell.set(Cell::flag, new != 0),
        (View::Numbers(all), 0) => _ = all.compare_exchange(ID_ELEMENTS, old as u16, new as u16),
        (View::Numbers(all), _) => all.set(ID_ELEMENTS + index, new as u16),
        _ => unreachable!("{:?} has no scalars", node.id),
    });
}

/// Whether the text and the numbers that never change are as they were born.
pub fn has_payload(node: Node<'_>, size: usize) -> bool {
    view(node, |view| match view {
        View::Cell(cell) => cell.get(Cell::label).as_str() == label(node.id, size),
        View::Numbers(found) => {
            found.iter().zip(numbers(node.id, size)).skip(2 * ID_ELEMENTS).all(|(a, b)| a == b)
        }
        View::Rack(_) | View::Values(_) => true,
    })
}

/// A typed weak object's target and null, or its key and value. The outer `None` is for any other object.
pub fn referent(weak: Gc<'_>) -> Option<Option<(Gc<'_>, Value<'_>)>> {
    let m = weak.mutator();
    let kept =
        |key: Gc<'_>, value: Value<'_>| Value::of(key, m).as_gc().zip(Some(Value::of(value, m)));
    weak.typed(|it| {
        if let Some(ephemeron) = it.downcast::<Ephemeron<Any, Any>>() {
            return Some(ephemeron.entry().and_then(|(key, value)| kept(key.gc(), value.into())));
        }
        let target = match it.downcast::<Weak<Cell>>() {
            Some(weak) => weak.target().map(Ref::gc),
            None => it.downcast::<Weak<Any>>()?.target().map(Ref::gc),
        };
        Some(target.and_then(|target| kept(target, Value::Null)))
    })
}

pub fn set_ephemeron_value(ephemeron: Gc<'_>, value: Gc<'_>) {
    ephemeron.typed(|it| {
        let ephemeron = it.downcast::<Ephemeron<Any, Any>>().expect("its holder says so");
        ephemeron.set_value(it.mutator().cast(value).expect("it is an object"));
    });
}
