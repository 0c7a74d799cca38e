//! What mutators do. To add an operation, write a function and list it in [`OPERATIONS`].

use caroni::{Global, Mutator};
use rand::Rng;

use super::actor::{Actor, Held, Link};
use super::counts::Count;
use super::identity::{Form, SCRATCH_WORD};
use super::model::{Content, EXTRA};
use super::node::{Item, Node};
use super::roots::{Peg, Root};
use super::vocabulary::{Steer, store, weighted};
use super::{
    Checked, NO_PANIC, bulk, code, foreign, hashes, images, layout, pins, shapes, steering, typed,
    wills,
};
use crate::error::Error;
use crate::stage::thread;

const LONGEST_IDLE_MICROS: usize = 500;

type Operation = fn(&mut Actor<'_>, &mut Mutator) -> Checked;

/// Each with its weight. Moves far outnumber copies, so that most objects hang by one reference,
/// and are lost if the collector overlooks it.
const OPERATIONS: &[(usize, Operation)] = &[
    (1400, allocate),
    (1600, insert),
    (300, link),
    (150, unlink),
    (1500, move_reference),
    (1000, exchange),
    (500, take_in_hand),
    (600, put_down),
    (300, refer_weakly),
    (300, make_ephemeron),
    (1000, upgrade),
    (400, replace_ephemeron_value),
    (100, peg),
    (100, post),
    (50, post_clone),
    (400, scribble),
    (300, inspect),
    (200, hashes::hash),
    (150, bulk::copy),
    (100, bulk::copy_upgraded),
    (80, bulk::slide),
    (200, bulk::fill),
    (15, layout::shrink),
    (15, layout::reshape),
    (25, code::patch),
    (60, foreign::share),
    (30, shapes::make_sibling),
    (150, typed::scribble),
    (60, typed::relabel),
    (60, typed::cast),
    (5, typed::write_untyped),
    (5, typed::collect),
    (100, pretenure),
    (60, wills::watch),
    (5, wills::charge),
    (1, wills::flood),
    (2, pins::pin),
    (2, images::save_and_load),
    (1, |actor, m| request(m, Steer::Idle(actor.below(LONGEST_IDLE_MICROS) as u64))),
    (40, |_, m| request(m, Steer::Poll)),
    (10, |_, m| request(m, Steer::Park)),
    (2, lend_seat),
    (4, nest_job),
];

pub fn draw(rng: &mut impl Rng, steer: usize) -> Operation {
    if rng.random_range(0..10_000) < steer {
        return steering::steer;
    }
    weighted(OPERATIONS, &mut |bound| rng.random_range(0..bound))
}

/// Stores an object in a random slot. What that held is taken in hand, or dropped.
pub fn attach(actor: &mut Actor<'_>, node: Node<'_>) -> Checked {
    let link = actor.pick_link(node.gc.mutator())?;
    if let Some(displaced) = actor.swap(link, node)?.node() {
        actor.hold(displaced);
    }
    Ok(())
}

fn allocate(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.create(m, None)?;
    attach(actor, node)
}

/// Moves a reference into a new object's initial fields, where no barrier sees it arrive.
fn insert(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let link = actor.pick_link(m)?;
        let (host, slot) = (Held::new(scope, link.host), link.slot);
        let child = actor.swap(link, Item::default())?.node();
        let child = child.map(|child| Held::new(scope, child));
        let node = actor.create(m, child)?;
        let host = actor.get(node.gc.mutator(), host)?;
        actor.swap(Link { host, slot }, node).map(drop)
    })
}

/// Has what a few operations allocate born old, with fields that may be young or white. All but the
/// first object come from the fast path.
fn pretenure(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let operations: [Operation; 4] = [allocate_old, insert, refer_weakly, make_ephemeron];
    let count = 1 + actor.below(4);
    m.pretenured(|m| {
        (0..count).try_for_each(|_| operations[actor.below(operations.len())](actor, m))
    })?;
    actor.count(Count::MarkingPretenured, m.is_marking());
    Ok(())
}

fn allocate_old(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.create(m, None)?;
    ensure!(!node.gc.is_young(), "{:?} is pretenured, but young", node.id);
    attach(actor, node)
}

fn link(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let target = actor.pick(m)?;
    attach(actor, target)
}

fn unlink(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let link = actor.pick_link(m)?;
    let int = actor.seat.rng.random::<i64>() >> 2;
    actor.swap(link, if int % 2 == 0 { Item::default() } else { int.into() }).map(drop)
}

/// Loads, stores elsewhere and erases the original: what hides an object from a concurrent marker.
fn move_reference(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let from = actor.pick_link(m)?;
    let Some(node) = actor.load(from.host, from.slot)?.node() else { return Ok(()) };
    attach(actor, node)?;
    actor.swap(from, Item::default()).map(drop)
}

/// Two moves at once, which make no garbage.
fn exchange(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let (here, there) = (actor.pick_link(m)?, actor.pick_link(m)?);
    let first = actor.load(here.host, here.slot)?;
    let second = actor.swap(there, first)?;
    actor.swap(here, second).map(drop)
}

/// Moves a reference from the heap to a scope, which a marker may have scanned already.
fn take_in_hand(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let link = actor.pick_link(m)?;
    if let Some(node) = actor.swap(link, Item::default())?.node() {
        actor.hold(node);
    }
    Ok(())
}

fn put_down(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.release(m)?;
    if node.id == actor.stage.roots.hub.id { Ok(()) } else { attach(actor, node) }
}

fn refer_weakly(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let target = actor.pick(m)?;
    let target = actor.hold(target);
    let holder = actor.create_holder(m, target, None)?;
    attach(actor, holder)
}

/// The value is new, so that it lives by the ephemeron alone. It may refer to its own key, or
/// become the key of the next ephemeron in a chain.
fn make_ephemeron(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let mut key = Held::new(scope, actor.pick(m)?);
        loop {
            let child = actor.one_in(3).then_some(key);
            let value = Held::new(scope, actor.create(m, child)?);
            let holder = actor.create_holder(m, key, Some(value))?;
            attach(actor, holder)?;
            if !actor.one_in(3) {
                return Ok(());
            }
            key = value;
        }
    })
}

/// Reads a weak object, and may make what it finds strongly reachable again.
fn upgrade(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let holder = actor.pick(m)?;
    if holder.id.form().is_holder()
        && let Some((referent, value)) = actor.stage.shapes.referent(holder)?
    {
        actor.saw(holder.place(EXTRA), value.content)?;
        let found = value.node().filter(|_| actor.one_in(2)).unwrap_or(referent);
        if actor.one_in(3) {
            actor.hold(found);
        } else {
            attach(actor, found)?;
        }
    }
    Ok(())
}

fn replace_ephemeron_value(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let holder = actor.pick(m)?;
    if holder.id.form() == Form::Ephemeron && actor.owns(holder.place(EXTRA)) {
        let link = actor.pick_link(m)?;
        let value = actor.swap(link, Item::default())?;
        let ephemeron = holder.weak_object()?;
        match (typed::holds_typed(holder.id), value.node()) {
            (true, Some(value)) => typed::set_ephemeron_value(ephemeron, value.gc),
            (true, None) => return Ok(()),
            (false, _) => store(ephemeron, 1, value.value),
        }
        if ephemeron.ephemeron().is_some() {
            actor.wrote(holder.place(EXTRA), value.content);
        }
    }
    Ok(())
}

/// Moves an object to a global handle that other mutators are reading.
fn peg(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.release(m)?;
    actor.peg(Peg::Any, node);
    Ok(())
}

/// Sends an object to whichever mutator comes later, and receives one.
fn post(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.release(m)?;
    send(actor, node)
}

/// Sends a clone of a handle, which gets its object through the original. Any mutator may drop
/// the clone before or after this one drops the original.
fn post_clone(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.release(m)?;
    let kept = Root { global: Global::new(actor.stage.roots.hub.global.get(m)), id: node.id };
    let letter = Root { global: kept.global.clone(), id: node.id };
    kept.global.set(node.gc);
    exchange_letter(actor, m, letter)?;
    m.poll();
    actor.open(m, &kept).map(drop)
}

pub fn send(actor: &mut Actor<'_>, letter: Node<'_>) -> Checked {
    exchange_letter(actor, letter.gc.mutator(), Root::new(letter))
}

fn exchange_letter(actor: &mut Actor<'_>, m: &Mutator, letter: Root) -> Checked {
    let Some(received) = actor.stage.roots.exchange(letter) else { return Ok(()) };
    let node = actor.open(m, &received)?;
    attach(actor, node)
}

/// Overwrites the scratch word, and perhaps rewrites a few of the bytes after it.
fn scribble(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.pick(m)?;
    if node.id.form().has_scratch() && actor.owns(node.place(EXTRA)) {
        let (word, offset) = (actor.seat.rng.random::<u64>(), 8 * SCRATCH_WORD);
        if matches!(node.id.form(), Form::Code(_)) {
            m.patch_bytes(node.gc, offset, &word.to_le_bytes());
        } else if actor.one_in(2) {
            node.gc.set_raw(SCRATCH_WORD, word);
        } else {
            let bytes = [word, node.id.payload_word(SCRATCH_WORD + 1)].map(u64::to_le_bytes);
            let len = (8 + actor.below(8)).min(node.gc.raw_len() - offset);
            node.gc.write_bytes(offset, &bytes.as_flattened()[..len]);
        }
        actor.wrote(node.place(EXTRA), Content::Int(word as i64));
    }
    Ok(())
}

fn inspect(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.pick(m)?;
    if node.id.form().has_scratch() {
        actor.saw(node.place(EXTRA), node.scratch())?;
    }
    node.number_cells().try_for_each(|(cell, found)| actor.saw(node.place(cell), found))?;
    node.check_payload()
}

fn request(m: &mut Mutator, request: Steer) -> Checked {
    request.apply(m);
    Ok(())
}

/// Goes on in a job on this thread, with the hand of the mutator that is parked.
fn nest_job(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let (heap, ops) = (m.heap().clone(), actor.below(100) as u64);
    m.park(|| heap.enter(|m| actor.operate(m, ops)))
}

/// Stays parked while a new thread attaches or enters, acts for this mutator and exits, a few times over.
fn lend_seat(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let (heap, visits, ops) = (m.heap().clone(), 1 + actor.below(3), actor.below(200) as u64);
    let (stage, seat) = (actor.stage, &mut *actor.seat);
    let visit = move || {
        (0..visits).try_for_each(|_| match seat.rng.random() {
            true => Actor::perform(&mut heap.attach()?, stage, seat, ops),
            false => heap.enter(|m| Actor::perform(m, stage, seat, ops)),
        })
    };
    m.park(|| {
        thread::scope(|threads| match thread::Builder::new().spawn_scoped(threads, visit) {
            Ok(guest) => guest.join().expect(NO_PANIC),
            Err(error) => {
                Err(Error::Usage(format!("cannot start a thread: {error}; lower --mutators")))
            }
        })
    })
}
