//! Allocations.

use caroni_shuttle::layers::memory::PAGE_BYTES;
use caroni_shuttle::{Mutator, Shape};

use super::{CREATING, Done};
use crate::actor::Actor;
use crate::dice::{below, pick, weighted};
use crate::model::{Form, Plain};
use crate::vocabulary::{Content, New};

pub fn record(m: &mut Mutator, actor: &Actor<'_>, form: Form, shape: &Shape) -> Done {
    let hand = actor.any_hand();
    let id = actor.world.model.add(form, &[Plain::Null, Plain::Ref(hand.get().id)]).id;
    let fields = [Content::Int(id as i64), Content::Null, Content::Ref(hand.get())];
    actor.adopt(New::Record(shape, &fields).allocate(m, &mut below)?);
    Ok(())
}

pub fn array(m: &mut Mutator, actor: &Actor<'_>, fields: usize) -> Done {
    let id = actor.world.model.add(Form::Array, &vec![Plain::Null; fields]).id;
    let array = New::<()>::Array(1 + fields).allocate(m, &mut below)?;
    array.set(0, id as i64);
    actor.adopt(array);
    Ok(())
}

pub fn bytes(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let len = pick(&[0, 5, 40, 100, PAGE_BYTES / 2]);
    let bytes = Vec::from_iter((0..len).map(|at| at as u8));
    actor.wrap(m, pick(&[New::Filled(len, below(256) as u8), New::Bytes(&bytes)]))
}

pub fn ephemeron(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let [key, value] = &actor.hands;
    key.take(&actor.any_node(m));
    actor.wrap(m, New::Ephemeron(key.get(), value.get()))
}

pub fn code(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let bytes = vec![0xff; pick(&[21, 21, 64, PAGE_BYTES / 2])];
    // Both sites straddle words, and they share one.
    let [first, second] = actor.hands.each_ref().map(|hand| Some(hand.get()));
    actor.wrap(m, New::Code(&bytes, &[(3, first), (13, second)]))
}

pub fn pretenured(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    // The second object is on loan.
    m.pretenured(|m| (0..2).try_for_each(|_| weighted(CREATING)(m, actor)))
}
