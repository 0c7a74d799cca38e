//! Code objects.

use caroni_shuttle::layers::memory::PAGE_BYTES;
use caroni_shuttle::{Local, Mutator};

use super::Done;
use crate::actor::Actor;
use crate::dice::{below, pick};
use crate::history::History;
use crate::model::{CODE_OFFSETS, Form, Plain};

pub fn create(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let bytes = vec![0xff; pick(&[21, 21, 64, PAGE_BYTES / 2])];
    let values = actor.hands.each_ref().map(|hand| History::new(Plain::Node(hand.id())));
    let embedded = [0, 1].map(|index| (CODE_OFFSETS[index], actor.hands[index].local));
    actor.wrap(m, Form::Code(values), |m, _| m.alloc_code(&bytes, &embedded))
}

pub fn patch(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    change(m, actor, |m, code, values| {
        let (index, hand) = (below(values.len()), actor.any_hand());
        values[index].store(Plain::Node(hand.id()), || m.patch(code, index, hand.local));
        actor.world.model.count("patches while marking", m.is_marking().into());
    })
}

pub fn invalidate(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    change(m, actor, |m, code, [first, second]| {
        first.store(Plain::Null, || second.store(Plain::Null, || m.invalidate(code)));
    })
}

/// Changes some code that is still valid, if it finds any.
fn change(
    m: &mut Mutator,
    actor: &Actor<'_>,
    change: impl FnOnce(&mut Mutator, Local<'_>, &[History<Plain>; 2]),
) -> Done {
    m.scope(|m, scope| {
        let node = actor.find(m, |twin| matches!(twin.form, Form::Code(_)));
        let twin = node.twin.clone();
        if let Form::Code(values) = &twin.form {
            let code = scope.root(node.payload());
            twin.alone(|| {
                if code.get(m).get(0).as_int().is_some() {
                    change(m, code, values);
                }
            });
        }
    });
    Ok(())
}
