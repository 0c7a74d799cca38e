//! Stores to a range of slots. They go to objects that one mutator owns whole.

use std::ops::Range;

use caroni::Mutator;
use rand::Rng;

use super::Checked;
use super::actor::{Actor, Held, Link};
use super::identity::Form;
use super::node::{Item, Node};
use super::typed::Sort;

const LONGEST_RANGE: usize = 6;

/// Moves a range of references from an object that other mutators may be writing.
pub fn copy(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let source = actor.pick(m)?;
    move_range(actor, source)
}

/// Moves a weak object's referent through a new array, where no barrier has seen it.
pub fn copy_upgraded(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let Some(referent) = actor.pick_weakly(m)? else { return Ok(()) };
        let referent = Held::new(scope, referent);
        let carrier = actor.create_as(m, Some(referent), |_| Form::Array(2))?;
        move_range(actor, carrier)
    })
}

fn move_range(actor: &mut Actor<'_>, source: Node<'_>) -> Checked {
    let Some(host) = actor.pick_own(source.gc.mutator())? else { return Ok(()) };
    let len = 1 + actor.below(LONGEST_RANGE);
    let len = len.min(host.links().len()).min(source.links().len());
    let has_slots = !matches!(source.id.form(), Form::Foreign | Form::Typed(Sort::Rack, _));
    if len == 0 || source.id == host.id || !has_slots {
        return Ok(());
    }
    let (to, from) = (draw_range(actor, host, len), draw_range(actor, source, len));
    host.gc.copy_from(to.start, source.gc, from.clone());
    for (to, from) in to.zip(from) {
        let copied = actor.stage.shapes.item(host.gc.get(to))?.content;
        actor.saw(source.place(from), copied)?;
        actor.wrote(host.place(to), copied);
        if actor.may_write(source.place(from)) {
            actor.swap(Link { host: source, slot: from }, Item::default())?;
        }
    }
    Ok(())
}

/// Copies within one object, where the ranges often overlap.
pub fn slide(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let Some(host) = actor.pick_own(m)? else { return Ok(()) };
    let len = actor.below(host.links().len().min(2 * LONGEST_RANGE) + 1);
    let (to, from) = (draw_range(actor, host, len), draw_range(actor, host, len));
    let items: Vec<_> = from.clone().map(|slot| actor.load(host, slot)).collect::<Checked<_>>()?;
    host.gc.copy_from(to.start, host.gc, from);
    to.zip(items).for_each(|(slot, item)| actor.wrote(host.place(slot), item.content));
    Ok(())
}

/// Moves one reference, or a weak object's referent, into a range of slots.
pub fn fill(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let Some(host) = actor.pick_own(m)? else { return Ok(()) };
    let item = if actor.one_in(2) {
        actor.pick_weakly(m)?.map_or_else(Item::default, Item::from)
    } else {
        let link = actor.pick_link(m)?;
        actor.swap(link, Item::default())?
    };
    let len = host.links().len().min(1 + actor.below(LONGEST_RANGE / 2));
    let range = draw_range(actor, host, len);
    host.gc.fill(range.clone(), item.value);
    range.for_each(|slot| actor.wrote(host.place(slot), item.content));
    Ok(())
}

fn draw_range(actor: &mut Actor<'_>, node: Node<'_>, len: usize) -> Range<usize> {
    let start = actor.seat.rng.random_range(node.links().start..=node.links().end - len);
    start..start + len
}
