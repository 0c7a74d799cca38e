//! Operations under so many scopes and handles that their roots settle, and markers go through them
//! while the mutator runs.
//!
//! Each level takes an object out of the graph, so that its root is often all that keeps it alive, and
//! puts it back on the way out.

use caroni::{Mutator, Scope};

use super::Checked;
use super::actor::{Actor, Held};
use super::counts::Count;
use super::node::{Item, Node};
use super::operations::attach;
use super::roots::Root;

/// Fewer operations than this are not worth the roots.
pub const FEWEST_OPS: u64 = 100;

const DEPTHS: std::ops::Range<usize> = 150..300;

/// More global handles than a start pause shades by itself.
const PADDING: usize = 5000;

pub fn perform(actor: &mut Actor<'_>, m: &mut Mutator, ops: u64) -> Checked {
    let hub = actor.open(m, &actor.stage.roots.hub)?;
    let padding = if actor.one_in(4) { PADDING } else { 0 };
    let _padding = Vec::from_iter((0..padding).map(|_| Root::new(hub)));
    let depth = DEPTHS.start + actor.below(DEPTHS.len());
    actor.count(Count::DeepOps, ops);
    m.scope(|m, outermost| descend(actor, m, outermost, depth, ops))
}

/// Half of the operations are at the bottom, and the rest on the way there and back.
fn descend(
    actor: &mut Actor<'_>,
    m: &mut Mutator,
    outer: Scope<'_>,
    depth: usize,
    ops: u64,
) -> Checked {
    if depth == 0 {
        return actor.operate(m, ops);
    }
    let each_way = ops / (4 * depth as u64 + DEPTHS.end as u64);
    m.scope(|m, scope| {
        let mut own = Held::new(scope, take(actor, m)?);
        let global = Root::new(take(actor, m)?);
        actor.operate(m, each_way)?;
        // An outer scope may have settled by now.
        let lodged = Held::new(outer, take(actor, m)?);
        let inner = if actor.one_in(8) { scope } else { outer };
        descend(actor, m, inner, depth - 1, ops - 2 * each_way)?;
        attach(actor, actor.get(m, own)?)?;
        let replacement = take(actor, m)?;
        own.local.set(replacement.gc);
        own.id = replacement.id;
        actor.operate(m, each_way)?;
        attach(actor, actor.open(m, &global)?)?;
        [own, lodged].into_iter().try_for_each(|held| attach(actor, actor.get(m, held)?))
    })
}

/// What a random slot held, or the hub.
fn take<'m>(actor: &mut Actor<'_>, m: &'m Mutator) -> Checked<Node<'m>> {
    let link = actor.pick_link(m)?;
    let taken = actor.swap(link, Item::default())?.node();
    taken.map_or_else(|| actor.open(m, &actor.stage.roots.hub), Ok)
}
