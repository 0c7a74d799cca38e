//! Layout changes, to objects that other mutators and the markers are reading.

use caroni::{Gc, Mutator, Scope, Value};

use super::Checked;
use super::actor::{Actor, Held, Link};
use super::counts::Count;
use super::create::{PAGE_BYTES, SMALL_WORDS, footprint};
use super::identity::{Form, Id};
use super::model::{Content, EXTRA};
use super::node::Node;
use super::operations::attach;
use super::roots::Peg;
use super::vocabulary::Change;
use crate::error::Error;

/// A pegged object undergoes about this many changes before a new one takes its place.
const CHANGES_WHILE_PEGGED: usize = 8;
const FLICKERS: usize = 16;
/// Enough to promote anything, if scavenges promote at all.
const MOST_SCAVENGES: usize = 16;

pub fn shrink(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let array = subject(actor, m, scope, Peg::Shrinking, |actor| match actor.below(16) {
            0 => Form::Shrinking(SMALL_WORDS + actor.below(SMALL_WORDS / 2)),
            1 => Form::Shrinking(2 * SMALL_WORDS + actor.below(SMALL_WORDS / 2)),
            2 => Form::Shrinking(SMALL_WORDS / 4 + actor.below(SMALL_WORDS / 4)),
            _ => Form::Shrinking(2 + actor.below(200)),
        })?;
        store_young(actor, m, scope, array)?;
        let node = actor.get(m, array)?;
        let len = node.gc.len() - actor.below(node.gc.len().div_ceil(2));
        for slot in (len..node.gc.len()).filter(|&slot| node.gc.get(slot) != Value::Null) {
            actor.load(node, slot)?;
            actor.wrote(node.place(slot), Content::Null);
        }
        let before = footprint(node.gc);
        Change::Shrink(len).apply(m, array.local);
        let freed = before - footprint(array.local.get(m));
        if before > PAGE_BYTES / 8 {
            actor.count(Count::ShrunkPages, freed.div_ceil(PAGE_BYTES) as u64);
        }
        note_change(actor, m, array, len).map(drop)
    })
}

/// Moves the boundary between a record's slots and its raw words, either way.
pub fn reshape(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let record = subject(actor, m, scope, Peg::Changeable, |_| Form::Changeable)?;
        let young = store_young(actor, m, scope, record)?;
        let (before, after) = (record.local.get(m).len(), 1 + actor.below(Form::CHANGEABLE_SLOTS));
        Change::Reshape(actor.stage.shapes.changeable(after)).apply(m, record.local);
        let node = note_change(actor, m, record, after)?;
        (before..after).for_each(|slot| actor.wrote(node.place(slot), Content::Null));
        for (word, cell) in (after..before).enumerate() {
            ensure!(node.gc.raw(word) == 0, "{:?} keeps its slot's bits", node.place(cell));
            actor.wrote(node.place(cell), Content::Int(0));
            let model = if actor.one_in(2) { young.local.get(m) } else { actor.pick(m)?.gc };
            let bits = reference_bits(model)? + 8 * actor.below(2) as u64;
            node.gc.set_raw(word, bits);
            actor.wrote(node.place(cell), Content::Int(bits as i64));
        }
        Ok(())
    })
}

/// Starts a marking, and reshapes a wide old record to and fro just as the markers come to it.
/// A marker is through a narrow one too soon for a change to overtake it.
pub fn flicker(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let [slots, raw] = &actor.stage.shapes.wide;
    m.scope(|m, scope| {
        let record = match m.alloc(slots, ()) {
            Ok(record) => scope.root(record),
            Err(error) => return actor.refused(error),
        };
        for _ in 0..MOST_SCAVENGES {
            if record.get(m).is_young() {
                m.scavenge();
            }
        }
        m.start_marking();
        for _ in 0..FLICKERS {
            let hub = actor.open(m, &actor.stage.roots.hub)?.gc;
            let inside_hub = reference_bits(hub)? + 8;
            m.reshape(record, raw);
            (0..slots.slots()).for_each(|word| record.get(m).set_raw(word, inside_hub));
            m.reshape(record, slots);
        }
        Ok(())
    })
}

/// An object of this mutator's to change: one from the graph, or the one in its peg.
pub fn subject<'a, 's>(
    actor: &mut Actor<'a>,
    m: &mut Mutator,
    scope: Scope<'s>,
    peg: Peg,
    draw: impl Fn(&mut Actor<'a>) -> Form,
) -> Checked<Held<'s>> {
    let suits = |actor: &Actor<'_>, id: Id| {
        let is_of_sort = matches!(
            (peg, id.form()),
            (Peg::Shrinking, Form::Shrinking(_))
                | (Peg::Changeable, Form::Changeable)
                | (Peg::Code, Form::Code(_))
        );
        is_of_sort && actor.owns_whole(id)
    };
    let found = if actor.one_in(2) { actor.search(m, suits)? } else { None };
    let node = found.map_or_else(|| actor.pegged(m, peg), Ok)?;
    if suits(actor, node.id) && !actor.one_in(CHANGES_WHILE_PEGGED) {
        return Ok(Held::new(scope, node));
    }
    let node = actor.create_as(m, None, draw)?;
    actor.peg(peg, node);
    attach(actor, node)?;
    Ok(Held::new(scope, node))
}

/// Puts a new object in the last slot, which an old host then has in the remembered set.
fn store_young<'s>(
    actor: &mut Actor<'_>,
    m: &mut Mutator,
    scope: Scope<'s>,
    host: Held<'_>,
) -> Checked<Held<'s>> {
    let young = actor.create(m, None)?;
    let host = actor.get(young.gc.mutator(), host)?;
    if let Some(slot) = host.links().next_back() {
        actor.swap(Link { host, slot }, young)?;
    }
    Ok(Held::new(scope, young))
}

fn note_change<'m>(
    actor: &mut Actor<'_>,
    m: &'m Mutator,
    changed: Held<'_>,
    slots: usize,
) -> Checked<Node<'m>> {
    let node = actor.get(m, changed)?;
    ensure!(node.gc.len() == slots, "{:?} has {} slots, not {slots}", node.id, node.gc.len());
    actor.wrote(node.place(EXTRA), Content::Int(slots as i64));
    actor.count(Count::MarkingLayoutChanges, m.is_marking());
    Ok(node)
}

/// What a slot holds when it refers to this object: the address, with the lowest bit set. A
/// reference tells its address only when printed.
fn reference_bits(gc: Gc<'_>) -> Checked<u64> {
    let text = format!("{gc:?}");
    let digits = text.split_once("0x").map(|(_, rest)| rest.trim_end_matches(')'));
    let address = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
    Ok(address.ok_or_else(|| Error::Wrong(format!("{text} shows no address")))? | 1)
}
