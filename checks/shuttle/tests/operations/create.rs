//! Allocations.

use caroni_shuttle::layers::memory::{PAGE_BYTES, PAGE_WORDS};
use caroni_shuttle::{Mutator, Shape};

use super::{CREATING, Done};
use crate::actor::Actor;
use crate::dice::{below, one_in, pick, weighted};
use crate::history::History;
use crate::model::{Form, Plain};

pub fn record(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    holding_a_hand(m, actor, Form::Record, &actor.world.shapes.record)
}

pub fn changeable(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    holding_a_hand(m, actor, Form::Changeable, &actor.world.shapes.wide)
}

fn holding_a_hand(m: &mut Mutator, actor: &Actor<'_>, form: Form, shape: &Shape) -> Done {
    let hand = actor.any_hand();
    let id = actor.world.model.add(form, &[Plain::Null, Plain::Node(hand.id())]).id;
    let fields = (id as i64, None::<i64>, hand.local);
    match one_in(2).then(|| m.try_alloc(shape, fields)).flatten() {
        Some(record) => actor.adopt(record),
        None => actor.adopt(m.alloc(shape, fields)?),
    }
    Ok(())
}

pub fn array(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    array_of(m, actor, pick(&[1, 2, 3, 5, 20]))
}

/// It has up to three pages of its own, and is scanned in slices.
pub fn large_array(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    array_of(m, actor, pick(&[1, 1, 2, 4]) * PAGE_WORDS / 2 + below(8))
}

fn array_of(m: &mut Mutator, actor: &Actor<'_>, fields: usize) -> Done {
    let id = actor.world.model.add(Form::Array, &vec![Plain::Null; fields]).id;
    let array = m.alloc_array(1 + fields)?;
    array.set(0, id as i64);
    actor.adopt(array);
    Ok(())
}

pub fn bytes(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let len = pick(&[0, 5, 40, 100, PAGE_BYTES / 2]);
    actor.wrap(m, Form::Bytes(len), |m, twin| m.alloc_bytes(len, twin.id as u8))
}

pub fn weak(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let target = actor.any_hand();
    actor.wrap(m, Form::Weak { target: target.id() }, |m, _| m.alloc_weak(target.local))
}

pub fn ephemeron(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let [key, value] = &actor.hands;
    key.take(&actor.any_node(m));
    let form = Form::Ephemeron { key: key.id(), value: History::new(Plain::Node(value.id())) };
    actor.wrap(m, form, |m, _| m.alloc_ephemeron(key.local, value.local))
}

pub fn pretenured(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    // The second object is on loan.
    m.pretenured(|m| (0..2).try_for_each(|_| weighted(CREATING)(m, actor)))
}
