//! Allocating typed objects.

use caroni::typed::{Any, Link, Local, Ref, Scope, Tagged, Typed};
use caroni::{Gc, Mutator, OutOfMemory, Value};

use super::{Cell, NewCell, NewRack, Sort, first_scalars, label, numbers};
use crate::workloads::churn::actor::Held;
use crate::workloads::churn::identity::{Form, Id};

pub(super) fn root<'s, 'h>(m: &Typed<'h>, scope: Scope<'s, 'h>, gc: Gc<'_>) -> Local<'s, 'h, Any> {
    scope.root(m.cast(gc).expect("it is an object"))
}

/// The object that typed code gives, as an untyped reference.
pub fn made_by<'m, E>(
    m: &'m mut Mutator,
    make: impl for<'t> FnOnce(&'t mut Typed<'_>) -> Result<Gc<'t>, E>,
) -> Result<Gc<'m>, E> {
    m.scope(|m, scope| Ok(m.typed(|m| make(m).map(|gc| scope.root(gc)))?.get(m)))
}

/// With `child` in field 1.
pub fn allocate<'m>(
    m: &'m mut Mutator,
    id: Id,
    child: Option<Held<'_>>,
) -> Result<Gc<'m>, OutOfMemory> {
    let Form::Typed(sort, size) = id.form() else { unreachable!("{id:?} is untyped") };
    made_by(m, |m| {
        m.scope(|m, scope| {
            let child = child.map(|child| root(m, scope, child.local.get(m)));
            let tagged = scope.hold(child.map(|child| child.get(m).gc()).into());
            let (identity, null) = (scope.hold(id.bits().into()), scope.hold(Value::Null));
            match sort {
                Sort::Cell => {
                    let bits = Vec::from_iter(first_scalars(id));
                    let new = NewCell {
                        id: identity,
                        tagged,
                        any: None,
                        peer: None,
                        label: scope.root(m.alloc_str(&label(id, size))?),
                        float: f64::from_bits(bits[0]),
                        int: bits[1] as u32,
                        short: bits[2] as i16,
                        byte: bits[3] as u8,
                        flag: bits[4] != 0,
                    };
                    m.alloc(new).map(Ref::gc)
                }
                Sort::Rack => {
                    let items = scope.root(m.alloc_array::<Option<Link<Any>>>(size, None)?);
                    child.inspect(|child| items.get(m).set(1, Some(child.get(m))));
                    m.alloc(NewRack { id: identity, items }).map(Ref::gc)
                }
                Sort::Values => {
                    let mut values = vec![identity, tagged];
                    values.resize(size, null);
                    m.alloc_array_from::<Tagged>(&values).map(Ref::gc)
                }
                Sort::Numbers => {
                    m.alloc_array_from::<u16>(&Vec::from_iter(numbers(id, size))).map(Ref::gc)
                }
            }
        })
    })
}

/// A weak reference, or an ephemeron if there is a value.
pub fn allocate_weak<'m>(
    m: &'m mut Mutator,
    referent: Held<'_>,
    value: Option<Held<'_>>,
) -> Result<Gc<'m>, OutOfMemory> {
    made_by(m, |m| {
        m.scope(|m, scope| {
            let referent = root(m, scope, referent.local.get(m));
            let value = value.map(|value| root(m, scope, value.local.get(m)));
            match (value, referent.get(m).downcast::<Cell>().map(|cell| scope.root(cell))) {
                (Some(value), _) => m.alloc_ephemeron(referent, value).map(Ref::gc),
                (None, Some(cell)) => m.alloc_weak(cell).map(Ref::gc),
                (None, None) => m.alloc_weak(referent).map(Ref::gc),
            }
        })
    })
}
