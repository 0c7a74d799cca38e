//! Foreign objects and finalisers.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use caroni_shuttle::{Mutator, Traced};

use super::Done;
use crate::actor::Actor;
use crate::history::History;
use crate::model::{Form, Holder, Plain};

pub fn create(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let hand = actor.any_hand();
    let holder = Arc::new(Holder(Traced::new(hand.local.get(m))));
    let form = Form::Foreign(History::new(Plain::Node(hand.id())));
    actor.wrap(m, form, |m, _| m.alloc_foreign(holder))
}

pub fn retarget(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.find(m, |twin| matches!(twin.form, Form::Foreign(_)));
    if let Form::Foreign(history) = &node.twin.form {
        let target = actor.any_node(m);
        history.store(target.both().1, || node.holder().0.set(target.gc));
    }
    Ok(())
}

pub fn finalize(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.any_node(m);
    let twin = node.twin;
    twin.finalizers.fetch_add(1, Relaxed);
    node.gc.on_death(move || {
        twin.dead.store(true, Relaxed);
        twin.finalizers.fetch_sub(1, Relaxed);
    });
    Ok(())
}
