//! The verifier: a serial check of the whole heap that shares no tracing code with the collector.
//!
//! It first walks the pages to learn where objects start, and checks the side tables against that
//! [`Inventory`]. It then follows references from the roots, and trusts none that the inventory
//! does not list.

/// Returns an error with this message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::error::VerifyError(format!($($message)+)));
        }
    };
}

mod blocks;
mod inventory;
mod reach;
#[cfg(test)]
mod tests;
mod types;

use self::inventory::Inventory;
use crate::error::VerifyError;
use crate::object::Object;
use crate::runtime::{Collector, Pause, RootSet, Runtime, StoppedWorld};
use crate::space::ObjectSet;
use crate::sync::ledger;

/// What the mark bits should say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marks {
    /// Nothing, except on pages that are not swept yet.
    Clear,
    /// Marks are sticky, and any object may have kept its own.
    Sticky,
    /// Marking is on, and any old object may be marked.
    Partial,
    /// A marking has just ended that ran beside the mutators, or of young objects: whatever is reachable is marked.
    Complete,
    /// A marking has just ended with the world stopped: marked means reachable.
    Exact,
}

impl Marks {
    /// For any time but the end of a marking.
    pub fn now(heap: &Runtime) -> Marks {
        match &heap.spaces.marking {
            marking if marking.is_on() => Marks::Partial,
            marking if marking.is_sticky => Marks::Sticky,
            _ => Marks::Clear,
        }
    }
}

/// Stops the world to check the heap.
pub fn now(collector: &Collector) -> Result<(), VerifyError> {
    collector.inspect(|world| heap(collector, world, Marks::now(collector), &[]))
}

/// These do nothing without the `verify` option. A failure breaks the heap.
impl Pause<'_> {
    pub fn verify(&self, marks: Marks) {
        if !self.heap.options.verify {
            return;
        }
        let _phase = ledger::serial("verifying");
        if let Err(error) = heap(self.heap, &self.world, marks, &self.foreign_roots) {
            self.heap.threads.declare_broken(error);
        }
    }

    pub fn verify_between_collections(&self) {
        self.verify(Marks::now(self.heap));
    }
}

/// At the end of a marking, `foreign_roots` is what the embedder's live values refer to. Asking
/// them again could get another answer.
pub fn heap(
    heap: &Runtime,
    world: &StoppedWorld<'_>,
    marks: Marks,
    foreign_roots: &[Object],
) -> Result<(), VerifyError> {
    let _sweeper = heap.sweeper.hold();
    heap.spaces.young.seal(&heap.spaces.arena);
    let inventory = Inventory::take(&heap.spaces, marks, heap.spaces.old.trimmed_words())?;
    for pinned in heap.handles.pins.objects() {
        let is_there = inventory.starts.contains(inventory.index(pinned.address()));
        ensure!(is_there, "pinned {pinned:?} has moved or died");
    }
    for code in [&heap.spaces.remembered.code, &heap.spaces.candidates.code]
        .into_iter()
        .flat_map(ObjectSet::objects)
    {
        let is_there = inventory.starts.contains(inventory.index(code.address()));
        ensure!(
            is_there && code.header().is_code(),
            "{code:?} is remembered or recorded, but is no code"
        );
    }
    let is_young = |object: Object| heap.spaces.arena.kinds().of(object.address()).is_young();
    for root in RootSet::settled(heap, world).objects() {
        let is_there = inventory.starts.contains(inventory.index(root.address()));
        ensure!(!is_there || !is_young(root), "a settled root holds young {root:?}");
    }
    for weak in heap.spaces.remembered.weak.objects() {
        let is_there = inventory.starts.contains(inventory.index(weak.address()));
        ensure!(
            is_there && weak.header().has_hidden_slots() && !is_young(weak),
            "{weak:?} is remembered as an old weak object, but is none"
        );
    }
    let strong = [RootSet::strong(heap, world).objects(), foreign_roots.to_vec()].concat();
    let reached = reach::check(&inventory, &strong, &RootSet::weak(heap, world).objects(), marks)?;
    heap.plan.verify(heap, &mut reached.ones().map(|index| Object::at(inventory.address(index))))
}
