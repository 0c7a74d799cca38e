//! The write barrier, past its inlined tests: the host is old, and the value young or marking on.
//!
//! A young value makes the slot remembered. While marking is on, the store also obeys a [`Rule`]
//! that keeps markers from missing an object, and a slot that refers to an evacuation candidate is
//! recorded. No safepoint lies between a store and its barrier, and every pause first shades what
//! barriers have put off. Model: `loom-tests/tests/barrier.rs`.

mod dijkstra;
mod steele;
mod yuasa;

use std::mem;

use super::{Attached, Shared};
use crate::object::{Object, Slot, Word};
use crate::options::Barrier;
use crate::work::Item;

/// What a mutator owes the markers. Young objects are the scavenges' concern, so no host is one.
trait Rule {
    /// Whether a store has to read what it overwrites.
    const SEES_DELETIONS: bool = false;

    /// `host` has come to refer to the old `target`: in a slot, or else in its code.
    fn inserted(_: Shader<'_>, _host: Object, _slot: Option<Slot>, _target: Object) {}

    /// A host no longer refers to `target` where it did.
    fn deleted(_: Shader<'_>, _target: Object) {}

    /// The mutator has read a reference that markers may not follow.
    fn read_weakly(_: Shader<'_>, _target: Object) {}
}

/// Evaluates `$body` with `$rule` as the heap's [`Rule`].
macro_rules! by_rule {
    ($heap:expr, $rule:ident => $body:expr) => {
        match $heap.options.barrier {
            Barrier::Dijkstra => {
                type $rule = dijkstra::Dijkstra;
                $body
            }
            Barrier::Steele => {
                type $rule = steele::Steele;
                $body
            }
            Barrier::Yuasa => {
                type $rule = yuasa::Yuasa;
                $body
            }
        }
    };
}

/// A running mutator's means of making objects grey.
#[derive(Clone, Copy)]
struct Shader<'a> {
    heap: &'a Shared,
    mutator: &'a Attached,
}

impl Shader<'_> {
    /// Makes a white old object grey, by the time that the mutator next publishes what it has shaded.
    /// Markers keep taking the marks' cache lines away, so it fetches a quarter of a segment's at once.
    #[inline(always)]
    fn shade(self, object: Object) {
        self.mutator.to_shade.borrow_mut().push(object);
        if 4 * self.mutator.to_shade.borrow().len() >= self.heap.options.segment {
            self.catch_up();
        }
    }

    /// Shades what has been put off, but for what is on the mutator's loan: repayment marks that.
    #[inline(never)]
    fn catch_up(self) {
        let (arena, objects) = (&self.heap.spaces.arena, &mut self.mutator.to_shade.borrow_mut());
        objects.iter().for_each(|object| arena.marks().prefetch(object.address()));
        let loan = self.mutator.on_loan();
        for object in objects.drain(..) {
            if !loan.contains(&object.address()) && arena.mark_if_traced(object.address()) {
                self.push(Item::object(object));
            }
        }
    }

    fn push(self, item: Item) {
        self.mutator.shaded.borrow_mut().push(item);
        if self.mutator.shaded.borrow().len() >= self.heap.options.segment {
            self.publish();
        }
    }

    fn publish(self) {
        // In the child of a `fork`, a marker that is gone may hold the pool's lock.
        if !self.heap.owner.is_this_process() {
            return;
        }
        let shaded = mem::take(&mut *self.mutator.shaded.borrow_mut());
        if !shaded.is_empty() {
            self.heap.marking.pool.publish(shaded);
        }
    }
}

impl Shared {
    /// Stores into a slot of an old object.
    #[inline(always)]
    pub fn store(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        if self.spaces.marking.is_on() {
            return self.store_while_marking(mutator, host, slot, value);
        }
        slot.publish(value);
        self.remember(mutator, slot, value);
    }

    #[inline(never)]
    fn store_while_marking(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        // Acquire makes the kind of a new object's page visible, for the shader.
        let before =
            if by_rule!(self, R => R::SEES_DELETIONS) { slot.acquire() } else { Word::NULL };
        slot.publish(value);
        self.record_deletion(mutator, before);
        self.record_store(mutator, host, slot, value);
    }

    /// Tells whether the value is young, and the slot therefore remembered.
    #[inline(always)]
    fn remember(&self, mutator: &Attached, slot: Slot, value: Word) -> bool {
        let arena = &self.spaces.arena;
        let is_young =
            value.as_object().is_some_and(|target| arena.kinds().of(target.address()).is_young());
        if is_young {
            self.record_young(mutator, slot);
        }
        is_young
    }

    /// Out of line, so that a store of anything else saves no registers.
    #[inline(never)]
    fn record_young(&self, mutator: &Attached, slot: Slot) {
        self.spaces.remembered.record(&self.spaces.arena, slot, &mutator.stored);
    }

    /// Follows any other store of `value` into a slot of an old object.
    #[inline(always)]
    pub fn record_store(&self, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        if !self.remember(mutator, slot, value)
            && let Some(target) = value.as_object()
            && self.spaces.marking.is_on()
        {
            by_rule!(self, R => R::inserted(Shader { heap: self, mutator }, host, Some(slot), target));
            self.spaces.record(slot, target);
        }
    }

    /// The visit that a slot of a new black object is owed, under any rule.
    #[inline(never)]
    pub(super) fn record_visit(&self, mutator: &Attached, slot: Slot, value: Word) {
        if !self.remember(mutator, slot, value)
            && let Some(target) = value.as_object()
            && self.spaces.marking.is_on()
        {
            Shader { heap: self, mutator }.shade(target);
            self.spaces.record(slot, target);
        }
    }

    /// As [`record_store`](Self::record_store), for a word embedded in code.
    pub(super) fn record_embedding(&self, mutator: &Attached, code: Object, value: Word) {
        let (spaces, Some(target)) = (&self.spaces, value.as_object()) else { return };
        if spaces.arena.kinds().of(target.address()).is_young() {
            spaces.remembered_code.insert(code);
        } else if spaces.marking.is_on() {
            by_rule!(self, R => R::inserted(Shader { heap: self, mutator }, code, None, target));
            if spaces.is_candidate(target) {
                spaces.candidates.code.insert(code);
            }
        }
    }

    /// Whether [`record_deletion`](Self::record_deletion) would do anything now.
    #[inline]
    pub(super) fn sees_deletions(&self) -> bool {
        self.spaces.marking.is_on() && by_rule!(self, R => R::SEES_DELETIONS)
    }

    /// Goes with any other removal of `value` from an object.
    #[inline]
    pub fn record_deletion(&self, mutator: &Attached, value: Word) {
        if let Some(target) = value.as_object().filter(|_| self.sees_deletions()) {
            by_rule!(self, R => R::deleted(Shader { heap: self, mutator }, target));
        }
    }

    /// Follows a read from a weak reference, an ephemeron or a traced handle.
    #[inline]
    pub fn record_weak_read(&self, mutator: &Attached, target: Object) {
        if self.spaces.marking.is_on() {
            by_rule!(self, R => R::read_weakly(Shader { heap: self, mutator }, target));
        }
    }

    /// Hands markers what a mutator's barrier has shaded. Every pause does this for every mutator,
    /// and so does one that exits.
    pub(super) fn publish_shaded(&self, mutator: &Attached) {
        let shader = Shader { heap: self, mutator };
        shader.catch_up();
        shader.publish();
    }

    /// The same for the slots that it has stored young objects in. So does a layout change.
    pub(super) fn publish_stored(&self, mutator: &Attached) {
        self.spaces.remembered.add(&self.spaces.arena, &mut mutator.stored.borrow_mut());
    }
}
