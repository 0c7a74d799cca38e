//! Code objects: making them, and patching what other mutators and the markers are reading.

use caroni::{Mutator, Value};

use super::Checked;
use super::actor::Actor;
use super::counts::Count;
use super::create::SMALL_WORDS;
use super::identity::Form;
use super::layout::subject;
use super::model::Content;
use super::node::Item;
use super::roots::Peg;
use super::vocabulary::Change;

const PATCHES_FOR_EACH_INVALIDATION: usize = 8;

/// Now and then on either side of the largest size that shares a page.
pub fn draw_form(actor: &mut Actor<'_>) -> Form {
    let least = if actor.one_in(100) { 8 * SMALL_WORDS - 100 } else { Form::SHORTEST_CODE };
    Form::Code(least + actor.below(200))
}

/// Moves a new object, a weak object's referent or any other into code, or invalidates the code.
pub fn patch(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let code = subject(actor, m, scope, Peg::Code, draw_form)?;
        let (fields, node) = (code.id.form().fields(), actor.get(m, code)?);
        node.number_cells().try_for_each(|(cell, found)| actor.saw(node.place(cell), found))?;
        let is_valid = node.gc.get(0) != Value::Null;
        if actor.one_in(PATCHES_FOR_EACH_INVALIDATION) {
            Change::Invalidate.apply(m, code.local);
            let node = actor.get(m, code)?;
            fields.clone().for_each(|cell| actor.wrote(node.place(cell), Content::Null));
            actor.wrote(node.place(fields.end), Content::Int(0));
        } else {
            let target = match actor.below(3) {
                0 => Some(actor.create(m, None)?),
                1 => actor.pick_weakly(m)?,
                _ => {
                    let link = actor.pick_link(m)?;
                    actor.swap(link, Item::default())?.node()
                }
            };
            let content = target.map_or(Content::Null, |target| Content::Ref(target.id));
            let target = target.map(|target| scope.root(target.gc));
            let index = actor.below(fields.len());
            Change::Store(index, target.into()).apply(m, code.local);
            if is_valid {
                actor.wrote(actor.get(m, code)?.place(fields.start + index), content);
            }
        }
        actor.count(Count::MarkingPatches, m.is_marking());
        let node = actor.get(m, code)?;
        fields.into_iter().try_for_each(|cell| actor.load(node, cell).map(drop))?;
        node.check_payload()
    })
}
