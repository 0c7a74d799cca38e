//! One mutator in a round: what it holds and may write, and the journalled loads and stores
//! that operations are made of.

use std::array;

use caroni::{Mutator, Scope};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::counts::Count;
use super::identity::{Form, Id};
use super::journal::Journal;
use super::model::{Content, Model, Place};
use super::node::{Item, Node};
use super::roots::{Peg, Root, Roots};
use super::shapes::Shapes;
use super::vocabulary::Rooted;
use super::{Checked, depths, operations, typed};
use crate::workloads::Team;

pub const HAND: usize = 12;
/// One slot in this many is contended.
const CONTENDED_EVERY: u64 = 8;

/// What all mutators see in a round.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub shapes: &'a Shapes,
    pub roots: &'a Roots,
    pub model: &'a Model,
    pub round: u64,
    /// Of 10,000 operations, how many start or finish a marking.
    pub steer: usize,
    /// Whether the heap compacts, and so has no excuse for refusing what fits.
    pub compacts: bool,
}

/// What is one mutator's own, whichever thread acts for it.
pub struct Seat {
    pub index: usize,
    mutators: usize,
    pub rng: Pcg64Mcg,
    next_number: u64,
    /// Whether what it makes now is for a read-only image.
    pub sealing: bool,
    pub journal: Journal,
}

impl Seat {
    pub fn new(team: &Team, seed: u64) -> Seat {
        let (index, mutators) = (team.index(), team.count());
        let rng = Pcg64Mcg::seed_from_u64(seed ^ (index as u64) << 48);
        let next_number = Roots::NUMBERS + index as u64;
        Seat { index, mutators, rng, next_number, sealing: false, journal: Journal::default() }
    }

    pub fn fresh_number(&mut self) -> u64 {
        self.next_number += self.mutators as u64;
        self.next_number
    }

    pub fn fresh_id(&mut self, form: Form) -> Id {
        let id = Id::new(self.fresh_number(), form);
        if self.sealing { id.sealed() } else { id }
    }
}

pub type Held<'s> = Rooted<'s, Id>;

impl<'s> Held<'s> {
    pub fn new(scope: Scope<'s>, node: Node<'_>) -> Self {
        Held { local: scope.root(node.gc), id: node.id }
    }
}

/// A slot that this mutator may write.
#[derive(Clone, Copy)]
pub struct Link<'m> {
    pub host: Node<'m>,
    pub slot: usize,
}

pub struct Actor<'a> {
    pub stage: Stage<'a>,
    pub seat: &'a mut Seat,
    /// Often the only references to their objects. An empty place holds the hub.
    pub hand: [Held<'a>; HAND],
}

impl<'a> Actor<'a> {
    /// Performs random operations with a new hand, in a scope of its own.
    pub fn perform(m: &mut Mutator, stage: Stage<'_>, seat: &mut Seat, ops: u64) -> Checked {
        m.scope(|m, scope| {
            let Root { global, id } = &stage.roots.hub;
            let hand = array::from_fn(|_| Held { local: scope.root(global.get(m)), id: *id });
            let mut actor = Actor { stage, seat, hand };
            if ops >= depths::FEWEST_OPS && actor.one_in(2) {
                depths::perform(&mut actor, m, ops)?;
            } else {
                actor.operate(m, ops)?;
            }
            actor.hand.iter().try_for_each(|&held| actor.get(m, held)?.check_payload())
        })
    }

    pub fn operate(&mut self, m: &mut Mutator, ops: u64) -> Checked {
        for _ in 0..ops {
            self.count(Count::MarkingOps, m.is_marking());
            operations::draw(&mut self.seat.rng, self.stage.steer)(self, m)?;
        }
        Ok(())
    }

    pub fn count(&mut self, count: Count, amount: impl Into<u64>) {
        self.seat.journal.counts.add(count, amount);
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.seat.rng.random_range(0..bound)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn get<'m>(&self, m: &'m Mutator, held: Held<'_>) -> Checked<Node<'m>> {
        self.stage.shapes.recognise(held.local.get(m), held.id)
    }

    pub fn open<'m>(&self, m: &'m Mutator, root: &Root) -> Checked<Node<'m>> {
        self.stage.shapes.recognise(root.global.get(m), root.id)
    }

    /// Takes an object in hand, in place of another. The result is good until the next call.
    pub fn hold(&mut self, node: Node<'_>) -> Held<'a> {
        let index = self.below(HAND);
        self.hand[index].local.set(node.gc);
        self.hand[index].id = node.id;
        self.hand[index]
    }

    /// Takes an object out of the hand.
    pub fn release<'m>(&mut self, m: &'m Mutator) -> Checked<Node<'m>> {
        let (index, hub) = (self.below(HAND), &self.stage.roots.hub);
        let node = self.get(m, self.hand[index])?;
        self.hand[index].local.set(hub.global.get(m));
        self.hand[index].id = hub.id;
        Ok(node)
    }

    pub fn pegged<'m>(&self, m: &'m Mutator, peg: Peg) -> Checked<Node<'m>> {
        self.stage.shapes.identify(self.stage.roots.pegs[peg.index(self.seat.index)].get(m))
    }

    pub fn peg(&mut self, peg: Peg, node: Node<'_>) {
        let index = peg.index(self.seat.index);
        self.stage.roots.pegs[index].set(node.gc);
        self.seat.journal.pegs.insert(index, node.id);
    }

    pub fn may_write(&self, place: Place) -> bool {
        self.is_contended(place) || self.owns(place)
    }

    /// Code, or an object that changes layout, is written only by the mutator that made it.
    pub fn owns_whole(&self, id: Id) -> bool {
        let maker = id.number().wrapping_sub(Roots::NUMBERS) % self.seat.mutators as u64;
        id.form().has_one_writer() && !id.is_sealed() && maker == self.seat.index as u64
    }

    fn is_contended(&self, Place { id, cell }: Place) -> bool {
        let drawn =
            || id.hash(self.stage.round << 32 | cell as u64).is_multiple_of(CONTENDED_EVERY);
        !(id.form().has_one_writer() || id.form() == Form::Foreign || id.is_sealed())
            && id.form().links().contains(&cell)
            && (id == self.stage.roots.hub.id || drawn())
    }

    /// Whether this mutator alone writes a place in this round. Neighbouring slots have different
    /// owners, who then race on the collector's side tables.
    pub fn owns(&self, place: Place) -> bool {
        if place.id.form().has_one_writer() || place.id.is_sealed() {
            return self.owns_whole(place.id);
        }
        let turn = place.id.hash(self.stage.round) as u32 as usize + place.cell;
        turn % self.seat.mutators == self.seat.index && !self.is_contended(place)
    }

    pub fn load<'m>(&mut self, host: Node<'m>, slot: usize) -> Checked<Item<'m>> {
        let item = self.stage.shapes.item(host.get(slot))?;
        self.saw(host.place(slot), item.content)?;
        Ok(item)
    }

    /// Stores by either setter, and returns what the slot held. What its type does not admit is dropped.
    pub fn swap<'m>(&mut self, link: Link<'m>, new: impl Into<Item<'m>>) -> Checked<Item<'m>> {
        let (Link { host, slot }, new) = (link, new.into());
        let new = if typed::admits(host.id, slot, new.content) { new } else { Item::default() };
        let (place, mut old) = (host.place(slot), self.load(host, slot)?);
        let is_typed = host.id.form().is_typed();
        self.count(Count::MarkingTypedStores, is_typed && host.gc.mutator().is_marking());
        if self.is_contended(place) {
            while let Err(found) = host.compare_exchange(slot, old.value, new.value) {
                old = self.stage.shapes.item(found)?;
            }
            self.seat.journal.swaps.push((place, old.content, new.content));
            self.seat.journal.stores.push((place, new.content));
            return Ok(old);
        }
        if host.id.form() == Form::Foreign {
            host.set(slot, new.value);
            self.count(Count::MarkingForeignStores, host.gc.mutator().is_marking());
        } else if self.one_in(8) {
            let swapped = host.compare_exchange(slot, old.value, new.value).is_ok();
            ensure!(swapped, "{place:?} changed under its only writer");
        } else {
            host.set(slot, new.value);
        }
        self.wrote(place, new.content);
        Ok(old)
    }

    /// Checks a load now if this mutator knows enough, and at the rendezvous otherwise.
    pub fn saw(&mut self, place: Place, found: Content) -> Checked {
        if let Some(&stored) = self.seat.journal.latest.get(&place) {
            ensure!(found == stored, "{place:?} holds {found:?}, not {stored:?}");
        } else if self.stage.model.get(place) != Some(found) {
            self.seat.journal.sightings.push((place, found));
        }
        Ok(())
    }

    /// Notes a store to a place that this mutator owns.
    pub fn wrote(&mut self, place: Place, content: Content) {
        self.seat.journal.latest.insert(place, content);
        self.seat.journal.stores.push((place, content));
    }
}
