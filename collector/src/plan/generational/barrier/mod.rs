//! The write barrier, past its inlined tests: the host is old, and the value young or marking on.
//!
//! A young value makes the slot remembered. While marking is on, the store also obeys a [`Rule`]
//! that keeps markers from missing an object, and a slot that refers to an evacuation candidate is
//! recorded. No safepoint lies between a store and its barrier, and every pause first shades what
//! barriers have put off.
//!
//! Most stores only log their slot, and all this is done later, for what the slot holds by then. That loses
//! nothing: whoever has overwritten it has logged it again, if the new value matters.
//! Model: `loom-tests/tests/barrier.rs`.

mod dijkstra;
mod steele;
mod yuasa;

use std::cell::Cell;
use std::mem;

use super::Local;
use crate::memory::{Address, PageKind};
use crate::object::{Object, Slot, Word};
use crate::options::{Barrier, Options};
use crate::runtime::{Attached, InlineTest, Runtime, StoreLog};
use crate::space::Spaces;
use crate::work::Item;

/// What a mutator owes the markers. Young objects are the scavenges' concern, so no host is one.
trait Rule {
    /// Whether a store has to read what it overwrites.
    const SEES_DELETIONS: bool = false;

    /// Whether all that it does is to shade what is stored. The store log can stand in for such a rule.
    const SHADES_INSERTIONS: bool = false;

    /// `host` has come to refer to the old `target`: in a slot, or else in its code.
    fn inserted(_: Shader<'_>, _host: Object, _slot: Option<Slot>, _target: Object) {}

    /// A host no longer refers to `target` where it did.
    fn deleted(_: Shader<'_>, _target: Object) {}

    /// The mutator has read a reference that markers may not follow.
    fn read_weakly(_: Shader<'_>, _target: Object) {}
}

/// Evaluates `$body` with `$rule` as the options' [`Rule`].
macro_rules! by_rule {
    ($options:expr, $rule:ident => $body:expr) => {
        match $options.barrier {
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
    heap: &'a Runtime,
    mutator: &'a Attached,
}

impl<'a> Shader<'a> {
    #[inline(always)]
    fn new(heap: &'a Runtime, mutator: &'a Attached) -> Self {
        Shader { heap, mutator }
    }

    #[inline(always)]
    fn local(self) -> &'a Local {
        Local::of(self.mutator)
    }

    /// Makes a white old object grey, by the time that the mutator next publishes what it has shaded.
    /// Markers keep taking the marks' cache lines away, so it fetches a quarter of a segment's at once.
    #[inline(always)]
    fn shade(self, object: Object) {
        let mut to_shade = self.local().to_shade.borrow_mut();
        to_shade.push(object);
        if 4 * to_shade.len() >= self.heap.options.segment {
            drop(to_shade);
            self.catch_up();
        }
    }

    /// Shades what has been put off.
    #[inline(never)]
    fn catch_up(self) {
        let objects = &mut self.local().to_shade.borrow_mut();
        self.shade_all(objects);
        objects.clear();
    }

    /// It leaves out what is in the mutator's old buffer: retiring marks that.
    fn shade_all(self, objects: &[Object]) {
        let (arena, own) = (&self.heap.spaces.arena, self.mutator.in_old_buffer());
        let marks = arena.marks();
        objects.iter().for_each(|object| marks.prefetch(object.address()));
        for &object in objects.iter().filter(|object| !marks.get(object.address())) {
            if !own.contains(&object.address()) && arena.mark_if_traced(object.address()) {
                self.push(Item::object(object));
            }
        }
    }

    fn push(self, item: Item) {
        let mut shaded = self.local().shaded.borrow_mut();
        shaded.push(item);
        if shaded.len() >= self.heap.options.segment {
            drop(shaded);
            self.publish();
        }
    }

    fn publish(self) {
        // In the child of a `fork`, a marker that is gone may hold the pool's lock.
        if !self.heap.threads.owner.is_this_process() {
            return;
        }
        let shaded = mem::take(&mut *self.local().shaded.borrow_mut());
        if !shaded.is_empty() {
            self.heap.marking.pool.publish(shaded);
        }
    }
}

pub fn marking_test(options: &Options) -> InlineTest {
    match by_rule!(options, R => R::SHADES_INSERTIONS) {
        true => InlineTest::AnyTarget,
        false => InlineTest::Always,
    }
}

/// Stores into a slot of an old object, while marking is on under a rule that the log cannot stand in for.
pub fn store(heap: &Runtime, mutator: &Attached, host: Object, slot: Slot, value: Word) {
    // Acquire makes the kind of a new object's page visible, for the shader.
    let before =
        if by_rule!(heap.options, R => R::SEES_DELETIONS) { slot.acquire() } else { Word::NULL };
    slot.publish(value);
    record_deletion(heap, mutator, before);
    record_store(heap, mutator, host, slot, value);
}

/// Tells whether the value is young, and the slot therefore remembered.
#[inline(always)]
fn remember(heap: &Runtime, mutator: &Attached, slot: Slot, value: Word) -> bool {
    let kinds = heap.spaces.arena.kinds();
    let is_young = value.as_object().is_some_and(|target| kinds.of(target.address()).is_young());
    if is_young && mutator.stores.push(slot) == StoreLog::FULL {
        take_log(heap, mutator);
    }
    is_young
}

/// Empties a mutator's store log into the remembered set, and shades the old objects that it leads to.
#[inline(never)]
pub fn take_log(heap: &Runtime, mutator: &Attached) {
    let (Spaces { arena, marking, candidates, remembered, .. }, log) =
        (&heap.spaces, mutator.stores.take());
    let shades = marking.is_on() && by_rule!(heap.options, R => R::SHADES_INSERTIONS);
    let (kinds, mut young) = (arena.kinds(), 0);
    let (mut old, mut old_count) = ([Object::at(Address::NONE); StoreLog::FULL], 0);
    for slot in log.iter().map(Cell::get) {
        // Acquire makes the kind of the page visible, if another mutator has stored a new object.
        let Some(target) = slot.acquire().as_object() else { continue };
        let kind = kinds.of(target.address());
        if kind.is_young() {
            log[young].set(slot);
            young += 1;
        } else if shades {
            old[old_count % StoreLog::FULL] = target;
            old_count += 1;
            if kind == PageKind::Candidate {
                candidates.record(arena, slot, target);
            }
        }
    }
    remembered.slots.add(arena, log[..young].iter().map(Cell::get));
    if old_count > 0 {
        Shader::new(heap, mutator).shade_all(&old[..old_count]);
    }
}

/// Follows any other store of `value` into a slot of an old object.
#[inline(always)]
pub fn record_store(heap: &Runtime, mutator: &Attached, host: Object, slot: Slot, value: Word) {
    if !remember(heap, mutator, slot, value)
        && let Some(target) = value.as_object()
        && heap.spaces.marking.is_on()
    {
        by_rule!(heap.options, R => R::inserted(Shader::new(heap, mutator), host, Some(slot), target));
        heap.spaces.candidates.record(&heap.spaces.arena, slot, target);
    }
}

/// The visit that a slot of a new black object is owed, under any rule.
#[inline(never)]
pub fn record_visit(heap: &Runtime, mutator: &Attached, slot: Slot, value: Word) {
    if !remember(heap, mutator, slot, value)
        && let Some(target) = value.as_object()
        && heap.spaces.marking.is_on()
    {
        Shader::new(heap, mutator).shade(target);
        heap.spaces.candidates.record(&heap.spaces.arena, slot, target);
    }
}

/// As [`record_store`], for a word embedded in code.
pub fn record_embedding(heap: &Runtime, mutator: &Attached, code: Object, value: Word) {
    let (spaces, Some(target)) = (&heap.spaces, value.as_object()) else { return };
    if spaces.arena.kinds().of(target.address()).is_young() {
        spaces.remembered.code.insert(code);
    } else if spaces.marking.is_on() {
        by_rule!(heap.options, R => R::inserted(Shader::new(heap, mutator), code, None, target));
        if spaces.arena.is_candidate(target.address()) {
            spaces.candidates.code.insert(code);
        }
    }
}

/// Whether [`record_deletion`] would do anything now.
#[inline]
pub fn sees_deletions(heap: &Runtime) -> bool {
    heap.spaces.marking.is_on() && by_rule!(heap.options, R => R::SEES_DELETIONS)
}

/// Goes with any other removal of `value` from an object.
#[inline]
pub fn record_deletion(heap: &Runtime, mutator: &Attached, value: Word) {
    if let Some(target) = value.as_object().filter(|_| sees_deletions(heap)) {
        by_rule!(heap.options, R => R::deleted(Shader::new(heap, mutator), target));
    }
}

/// Follows a read from a weak reference, an ephemeron or a traced handle.
#[inline]
pub fn record_weak_read(heap: &Runtime, mutator: &Attached, target: Object) {
    if heap.spaces.marking.is_on() {
        by_rule!(heap.options, R => R::read_weakly(Shader::new(heap, mutator), target));
    }
}

/// Hands over all that a mutator's barrier has logged or shaded. Every pause does this for every mutator,
/// and so does one that exits.
pub fn publish(heap: &Runtime, mutator: &Attached) {
    take_log(heap, mutator);
    let shader = Shader::new(heap, mutator);
    shader.catch_up();
    shader.publish();
}
