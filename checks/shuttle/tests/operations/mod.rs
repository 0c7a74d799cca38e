//! What a mutator may do next. To add an operation, write a function and give it a weight here.

mod code;
mod create;
mod layout;
mod store;

use std::sync::atomic::Ordering::Relaxed;

use caroni_shuttle::layers::memory::PAGE_WORDS;
use caroni_shuttle::{Kind, Mutator, OutOfMemory};

use crate::actor::Actor;
use crate::dice::{below, pick, weighted};
use crate::model::Form;
use crate::vocabulary::{New, Pin};

pub type Operation = fn(&mut Mutator, &Actor<'_>) -> Done;
type Done = Result<(), OutOfMemory>;

/// These build the first graph, and go on beside the others.
pub const CREATING: &[(usize, Operation)] = &[
    (12, |m, actor| create::record(m, actor, Form::Record, &actor.world.shapes.record)),
    (4, |m, actor| create::array(m, actor, pick(&[1, 2, 3, 5, 20]))),
    // Up to three pages of its own, which are scanned in slices.
    (1, |m, actor| create::array(m, actor, pick(&[1, 1, 2, 4]) * PAGE_WORDS / 2 + below(8))),
    (4, |m, actor| create::record(m, actor, Form::Changeable, &actor.world.shapes.wide)),
    (1, create::bytes),
    (3, |m, actor| actor.wrap(m, New::Weak(actor.any_hand().get()))),
    (3, create::ephemeron),
    (4, create::pretenured),
    (2, create::code),
    (2, |m, actor| actor.wrap(m, New::Foreign(actor.any_hand().get()))),
];

pub const CHANGING: &[(usize, Operation)] = &[
    (6, store::set),
    (16, store::relocate),
    (6, store::snatch),
    (3, store::compare_exchange),
    (2, store::fill),
    (2, store::copy),
    (2, store::set_root),
    (4, store::revive),
    (2, |m, actor| store::in_payload(m, actor, Kind::Ephemeron)),
    (3, layout::shrink),
    (3, layout::reshape),
    (3, code::patch),
    (1, code::invalidate),
    (2, |m, actor| store::in_payload(m, actor, Kind::Foreign)),
    (2, finalize),
    (4, pin),
    (2, unpin),
];

pub fn steer(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    weighted(&actor.world.requests).apply(m);
    Ok(())
}

fn pin(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.any_node(m);
    actor.pins.borrow_mut().push(Pin::new(node.gc, node.twin.id));
    Ok(())
}

fn finalize(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.any_node(m);
    let twin = node.twin;
    twin.finalizers.fetch_add(1, Relaxed);
    node.gc.on_death(move || {
        twin.dead.store(true, Relaxed);
        twin.finalizers.fetch_sub(1, Relaxed);
    });
    Ok(())
}

fn unpin(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    actor.unpin(m);
    Ok(())
}
