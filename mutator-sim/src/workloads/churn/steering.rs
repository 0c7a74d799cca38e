//! Telling the collector when to work, so that markings begin and end at any point of a round.

use caroni::Mutator;

use super::actor::Actor;
use super::counts::Count;
use super::vocabulary::{Steer, weighted};
use super::{Checked, layout, operations};

const LAST_UPGRADES: usize = 12;

/// Leaves half of the markings that it meets to end by themselves.
pub fn steer(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let request = match (actor.below(12), m.is_marking(), actor.one_in(2)) {
        (0, ..) if actor.one_in(3) => Steer::Snapshot,
        (0, ..) => Steer::MemoryPressure,
        (1, ..) => weighted(Steer::ALL, &mut |bound| actor.below(bound)),
        (_, false, false) => Steer::StartMarking,
        (_, false, true) => return layout::flicker(actor, m),
        (_, true, false) => return finish(actor, m),
        (_, true, true) => Steer::Scavenge,
    };
    actor.count(Count::Interruptions, matches!(request, Steer::Snapshot | Steer::MemoryPressure));
    request.apply(m);
    Ok(())
}

/// First gives objects that may be white to handles, where only the final pause can find them.
fn finish(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    for _ in 0..LAST_UPGRADES {
        if let Some(referent) = actor.pick_weakly(m)? {
            if actor.one_in(2) {
                actor.hold(referent);
            } else {
                operations::send(actor, referent)?;
            }
        }
    }
    m.finish_marking();
    Ok(())
}
