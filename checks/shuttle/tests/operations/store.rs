//! Stores, through every setter.

use std::ops::Range;

use caroni_shuttle::{Kind, Mutator, Value};

use super::Done;
use crate::actor::Actor;
use crate::dice::below;
use crate::model::{Plain, Twin};
use crate::node::Node;
use crate::vocabulary::store;

const NULL: (Value<'_>, Plain) = (Value::Null, Plain::Null);

pub fn set(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some((node, field)) = actor.any_place(m) {
        node.set(field, actor.any_value(m));
    }
    Ok(())
}

/// Moves a reference, perhaps from ahead of a marker to behind it.
pub fn relocate(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let (Some((from, source)), Some((to, field))) = (actor.any_place(m), actor.any_place(m))
        && let Some(moved) = from.get(source)
    {
        let displaced = to.get(field).map_or(NULL, |node| node.both());
        to.set(field, moved.both());
        from.set(source, displaced);
    }
    Ok(())
}

/// Moves a reference into a handle, which has no barrier.
pub fn snatch(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some((from, field)) = actor.any_place(m)
        && let Some(moved) = from.get(field)
    {
        let hand = actor.any_hand();
        from.set(field, actor.held(m, hand).both());
        hand.take(&moved);
    }
    Ok(())
}

pub fn compare_exchange(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some((node, field)) = actor.any_place(m) {
        let (current, (new, plain)) = (node.gc.get(field + 1), actor.any_value(m));
        let exchange = || node.gc.compare_exchange(field + 1, current, new).is_ok();
        node.twin.fields[field].try_store(plain, exchange);
    }
    Ok(())
}

pub fn fill(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some((node, first)) = actor.any_place(m) {
        let (end, (value, plain)) = (run_end(&node, first), actor.any_value(m));
        store_all(&node.twin, first..end, plain, &|| node.gc.fill(first + 1..end + 1, value));
    }
    Ok(())
}

/// The source is private, so the model knows what is copied.
pub fn copy(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let source = m.alloc_array(LONGEST_RUN)?;
    let m = source.mutator();
    if let Some((node, first)) = actor.any_place(m) {
        let (end, (value, plain)) = (run_end(&node, first), actor.any_value(m));
        source.fill(0..LONGEST_RUN, value);
        let copy = || node.gc.copy_from(first + 1, source, 0..end - first);
        store_all(&node.twin, first..end, plain, &copy);
    }
    Ok(())
}

const LONGEST_RUN: usize = 4;

fn run_end(node: &Node<'_>, first: usize) -> usize {
    node.field_count().min(first + 1 + below(LONGEST_RUN))
}

fn store_all(twin: &Twin, mut fields: Range<usize>, plain: Plain, store: &dyn Fn()) {
    match fields.next() {
        Some(field) => twin.fields[field].store(plain, || store_all(twin, fields, plain, store)),
        None => store(),
    }
}

pub fn set_root(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.any_node(m);
    if !node.twin.fields.is_empty() {
        actor.any_root().set(&node);
    }
    Ok(())
}

/// Makes a weak object's target strongly reachable.
pub fn revive(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some((target, _)) = actor.find(m, |twin| twin.fields.is_empty()).open() {
        match actor.any_place(m) {
            Some((node, field)) => node.set(field, target.both()),
            None => actor.any_hand().take(&target),
        }
    }
    Ok(())
}

/// Sets the last cell of an ephemeron or a foreign object.
pub fn in_payload(m: &mut Mutator, actor: &Actor<'_>, kind: Kind) -> Done {
    let node = actor.find(m, |twin| twin.cells(kind).is_some());
    if let Some([before @ .., last]) = node.twin.cells(kind) {
        let (value, plain) =
            if kind == Kind::Foreign { actor.any_node(m).both() } else { actor.any_value(m) };
        last.store(plain, || store(node.payload(), before.len(), value));
    }
    Ok(())
}
