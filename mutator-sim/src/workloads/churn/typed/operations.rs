//! The operations that only typed objects take.

use caroni::{Mutator, Value};
use rand::Rng;

use super::{Cell, Sort, label, scalar_widths, view};
use crate::error::is_refused;
use crate::workloads::churn::Checked;
use crate::workloads::churn::actor::{Actor, Held};
use crate::workloads::churn::counts::Count;
use crate::workloads::churn::identity::Form;
use crate::workloads::churn::model::Content;

/// In characters, so that no heap has an excuse for refusing one.
const LONGEST_NEW_LABEL: usize = 64;

/// Overwrites a scalar, while other mutators may be overwriting those in the same word.
pub fn scribble(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let found = actor.search(m, |_, id| !scalar_widths(id.form()).is_empty())?;
    let Some(node) = found else { return Ok(()) };
    for (index, width) in scalar_widths(node.id.form()).iter().enumerate() {
        let (place, old) = (node.place(node.fields().end + index), view::scalar(node, index));
        actor.saw(place, Content::Int(old as i64))?;
        if actor.owns(place) {
            let new = actor.seat.rng.random::<u64>() >> (64 - width);
            view::set_scalar(node, index, old, new);
            actor.wrote(place, Content::Int(new as i64));
        }
    }
    Ok(())
}

/// Replaces a link that is not optional with a young copy of its string. Mutators may race to.
pub fn relabel(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let is_short = |form| matches!(form, Form::Typed(Sort::Cell, ..=LONGEST_NEW_LABEL));
        let found = actor.search(m, |_, id| is_short(id.form()) && !id.is_sealed())?;
        let Some(Held { local, id }) = found.map(|node| Held::new(scope, node)) else {
            return Ok(());
        };
        let Form::Typed(_, len) = id.form() else { unreachable!("{id:?} is a cell") };
        m.typed(|m| {
            let text = m.alloc_str(&label(id, len))?;
            let cell = text.mutator().cast::<Cell>(local.get(text.mutator()));
            cell.expect("a node is what its identity says").set(Cell::label, text);
            Ok(())
        })
    })
}

/// Any object casts to its own type and no other. The untyped API reads the same slots.
pub fn cast(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.pick(m)?;
    for sort in Sort::ALL {
        let is_one = matches!(node.id.form(), Form::Typed(own, _) if own == sort);
        ensure!(view::is(node.gc, sort) == is_one, "{:?} is wrongly cast to {sort:?}", node.id);
    }
    if matches!(node.id.form(), Form::Typed(Sort::Cell | Sort::Values, _)) {
        for slot in node.links().take(3) {
            actor.saw(node.place(slot), actor.stage.shapes.item(node.gc.get(slot))?.content)?;
        }
    }
    Ok(())
}

/// The rendezvous finds any that takes effect.
pub fn write_untyped(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let found = actor.search(m, |_, id| id.form().is_typed() && !id.is_sealed())?;
    let Some(node) = found else { return Ok(()) };
    let (gc, choice) = (node.gc, actor.below(5));
    let write = || match choice {
        0 => gc.set(1, 0),
        1 => _ = gc.compare_exchange(1, Value::Null, 0),
        2 => gc.fill(0..gc.len(), 0),
        3 => gc.copy_from(1, gc, 0..1),
        _ => gc.write_bytes(0, &[0]),
    };
    ensure!(is_refused("is typed", write), "{:?} takes untyped write {choice}", node.id);
    actor.count(Count::RefusedWrites, true);
    Ok(())
}
