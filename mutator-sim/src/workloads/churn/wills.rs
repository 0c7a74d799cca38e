//! What must happen when an object dies: a finaliser runs, or a foreign value is dropped, and the
//! external memory that went with it leaves the account.

use std::hint::black_box;
use std::mem;
use std::sync::Arc;

use caroni::{External, Mutator};

use super::actor::{Actor, Held};
use super::counts::Count;
use super::foreign::Native;
use super::identity::{Form, Id};
use super::model::Model;
use super::{Checked, NO_PANIC};
use crate::stage::Mutex;

/// External memory is mostly little, and seldom enough to start a marking.
const EXTERNAL_BITS: usize = 25;

#[derive(Clone, Copy)]
pub struct Will {
    object: Id,
    external_bytes: usize,
}

/// Tells the registry that the will of this number has been carried out.
pub struct Notice {
    number: u64,
    to: Arc<Mutex<Vec<u64>>>,
}

impl Notice {
    pub fn send(self) {
        self.to.lock().expect(NO_PANIC).push(self.number);
    }
}

pub struct Registry {
    notices: Arc<Mutex<Vec<u64>>>,
    /// What the heap counts as external for each foreign value.
    foreign_bytes: usize,
    /// What earlier runs have tied to read-only objects, which never die.
    earlier_bytes: usize,
}

impl Registry {
    /// For a heap with no finalisers due.
    pub fn new(m: &mut Mutator) -> Checked<Registry> {
        let earlier_bytes = m.heap().stats().external_bytes;
        let sample = m.alloc_foreign(Arc::new(Native::new(Id::new(0, Form::Foreign))))?;
        let foreign_bytes = sample.mutator().heap().stats().external_bytes - earlier_bytes;
        Ok(Registry { notices: Arc::default(), foreign_bytes, earlier_bytes })
    }

    /// With a model that has only what can be reached, none of these objects may be in it.
    pub fn check_notices(&self, model: &mut Model) -> Checked {
        for number in mem::take(&mut *self.notices.lock().expect(NO_PANIC)) {
            let object = model.wills.remove(&number).map(|will| will.object);
            let is_dead = object.is_some_and(|id| !model.objects.contains_key(&id));
            ensure!(is_dead, "finaliser {number} ran twice, or while {object:?} lives");
            model.counts.add(Count::Finalized, true);
        }
        Ok(())
    }

    /// After an exact collection and its finalisers, only the living have wills left.
    pub fn check_settled(&self, m: &Mutator, model: &Model) -> Checked {
        for Will { object, .. } in model.wills.values() {
            ensure!(model.objects.contains_key(object), "{object:?} died without its finaliser");
        }
        let expected = model.wills.values().map(|will| will.external_bytes).sum::<usize>()
            + model.count_of(Form::Foreign) * self.foreign_bytes
            + self.earlier_bytes;
        let found = m.heap().stats().external_bytes;
        ensure!(found == expected, "{found} external bytes are counted, not {expected}");
        Ok(())
    }
}

impl Actor<'_> {
    pub fn make_will(&mut self, object: Id, external_bytes: usize) -> Notice {
        let number = self.seat.fresh_number();
        self.seat.journal.wills.push((number, Will { object, external_bytes }));
        Notice { number, to: Arc::clone(&self.stage.roots.registry.notices) }
    }
}

pub fn watch(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let node = actor.pick(m)?;
    let notice = actor.make_will(node.id, 0);
    node.gc.on_death(|| notice.send());
    Ok(())
}

/// Ties external memory, which has grown or shrunk once, to an object's finaliser.
pub fn charge(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.scope(|m, scope| {
        let owner = Held::new(scope, actor.pick(m)?);
        let [first, bytes] = [(); 2].map(|()| {
            let bits = actor.below(EXTERNAL_BITS);
            actor.below(1 << bits)
        });
        let mut external = External::new(m, first);
        external.resize(m, bytes);
        let notice = actor.make_will(owner.id, bytes);
        actor.get(m, owner)?.gc.on_death(|| {
            drop(external);
            notice.send();
        });
        Ok(())
    })
}

/// Gives a new object so many finalisers that in a small heap their records bring on collections, and
/// hold allocators back.
pub fn flood(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let (object, ballast) = (m.alloc_array(0)?, [0u8; 1024]);
    (0..actor.below(1000)).for_each(|_| object.on_death(move || _ = black_box(ballast)));
    Ok(())
}
