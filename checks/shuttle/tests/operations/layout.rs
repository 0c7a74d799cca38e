//! Layout changes.

use caroni_shuttle::Mutator;
use caroni_shuttle::layers::memory::PAGE_WORDS;

use super::Done;
use crate::actor::{Actor, Hand};
use crate::dice::{below, one_in, pick};
use crate::model::{Form, Plain, Twin};
use crate::vocabulary::Change;

/// Tagged as a reference, to an address at which whoever follows it crashes.
const TRAP: u64 = 0x11;

pub fn shrink(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let is_array = |twin: &Twin| matches!(twin.form, Form::Array);
    change(m, actor, is_array, |m, hand, twin, fields| {
        let kept = below(fields + 1);
        twin.field_count.store(kept, || Change::Shrink(1 + kept).apply(m, hand.get().local));
        actor.world.model.count("shrinks by a page", (fields - kept >= PAGE_WORDS).into());
    })
}

pub fn reshape(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let shapes = &actor.world.shapes;
    let is_changeable = |twin: &Twin| matches!(twin.form, Form::Changeable);
    change(m, actor, is_changeable, |m, hand, twin, fields| {
        let (shape, fields) = if fields == 2 { (&shapes.narrow, 1) } else { (&shapes.wide, 2) };
        let reshape =
            || twin.field_count.store(fields, || Change::Reshape(shape).apply(m, hand.get().local));
        twin.fields[1].store(Plain::Null, reshape);
        if fields == 1 {
            let record = hand.get().local.get(m);
            assert_eq!(record.raw(0), 0, "a slot that becomes raw is reset");
            record.set_raw(0, TRAP);
        }
    })
}

/// Takes a `wanted` object in hand, if it finds one, and changes it given its count of fields.
fn change(
    m: &mut Mutator,
    actor: &Actor<'_>,
    wanted: impl Fn(&Twin) -> bool,
    change: impl Fn(&mut Mutator, &Hand<'_>, &Twin, usize),
) -> Done {
    let (node, hand) = (actor.find(m, &wanted), actor.any_hand());
    if wanted(&node.twin) {
        hand.take(&node);
        let twin = node.twin;
        if one_in(3) {
            // The object is a root now, so a marker reaches it at about the time of the change.
            m.start_marking();
        }
        for _ in 0..pick(&[1, 1, 1, 5]) {
            twin.alone(|| {
                let fields = actor.held(m, hand).field_count();
                change(m, hand, &twin, fields);
            });
        }
    }
    Ok(())
}
