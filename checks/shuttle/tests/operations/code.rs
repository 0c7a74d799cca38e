//! Code objects.

use caroni_shuttle::{Kind, Local, Mutator};

use super::Done;
use crate::actor::Actor;
use crate::dice::below;
use crate::history::History;
use crate::model::Plain;
use crate::vocabulary::{Change, Content};

pub fn patch(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    change(m, actor, |m, code, values| {
        let (index, hand) = (below(values.len()), actor.any_hand());
        let patch = Change::Store(index, Content::Ref(hand.get().local));
        values[index].store(Plain::Ref(hand.get().id), || patch.apply(m, code));
        actor.world.model.count("patches while marking", m.is_marking().into());
    })
}

pub fn invalidate(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    change(m, actor, |m, code, values| {
        let invalidate = || Change::Invalidate.apply(m, code);
        values[0].store(Plain::Null, || values[1].store(Plain::Null, invalidate));
    })
}

/// Changes some code that is still valid, if it finds any.
fn change(
    m: &mut Mutator,
    actor: &Actor<'_>,
    change: impl FnOnce(&mut Mutator, Local<'_>, &[History<Plain>]),
) -> Done {
    m.scope(|m, scope| {
        let node = actor.find(m, |twin| twin.cells(Kind::Code).is_some());
        let twin = node.twin.clone();
        if let Some(values) = twin.cells(Kind::Code) {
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
