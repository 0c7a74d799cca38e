//! The verifier's own trace: every reference leads to an object, and the marks agree with it.

use std::collections::HashMap;
use std::fmt::Debug;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::types::Types;
use super::{Inventory, Marks};
use crate::error::VerifyError;
use crate::memory::{Address, Page, PageKind, WORD_BYTES};
use crate::object::{Code, Kind, Object, Slot, Word};

pub(super) type Checked<T = ()> = Result<T, VerifyError>;

struct Trace<'a> {
    inventory: &'a Inventory<'a>,
    reached: FixedBitSet,
    pending: Vec<Object>,
    /// The values of reached ephemerons, by their unreached keys.
    values_by_key: HashMap<Object, Vec<Object>>,
    /// Referents of reached weak objects.
    weakly_reached: Vec<Object>,
    /// A marking has just ended, so its records are complete.
    has_ended: bool,
    /// The headers that have been checked against their shapes, without their ages and hashes.
    checked: FxHashSet<u64>,
    types: Types<'a>,
}

/// Tells which objects a program can reach.
pub fn check(
    inventory: &Inventory<'_>,
    strong: &[Object],
    weak: &[Object],
    marks: Marks,
) -> Checked<FixedBitSet> {
    let has_ended = matches!(marks, Marks::Complete | Marks::Exact);
    let mut trace = Trace {
        inventory,
        reached: FixedBitSet::with_capacity(inventory.starts.len()),
        pending: Vec::new(),
        values_by_key: HashMap::new(),
        weakly_reached: Vec::new(),
        has_ended,
        checked: FxHashSet::default(),
        types: Types::new(&inventory.spaces.shapes),
    };
    for root in strong {
        trace.resolve(root.word(), &"a root")?.into_iter().for_each(|root| trace.reach(root));
    }
    for root in weak {
        let object = trace.resolve(root.word(), &"a weak root")?;
        trace.weakly_reached.extend(object);
    }
    trace.run()?;
    if marks == Marks::Exact {
        trace.only_reached_is_marked()?;
    }
    // Until a marking clears them, a program can read weak objects and go on from there.
    while let Some(referent) = trace.weakly_reached.pop() {
        let kept = !has_ended || trace.is_kept(inventory.index(referent.address()));
        ensure!(kept, "a weak object still refers to dead {referent:?}");
        trace.reach(referent);
        trace.run()?;
    }
    if has_ended {
        trace.all_reached_is_marked()?;
    }
    Ok(trace.reached)
}

impl Trace<'_> {
    /// The object that a word refers to, if it is a reference.
    fn resolve(&self, word: Word, holder: &dyn Debug) -> Checked<Option<Object>> {
        let tag = word.0 % WORD_BYTES as u64;
        if tag.is_multiple_of(2) {
            ensure!(
                word == Word::NULL || word.as_int().is_some(),
                "{holder:?} holds untagged {word:x?}"
            );
            return Ok(None);
        }
        let index = self.inventory.index(Address::from_bits((word.0 - tag) as usize));
        let exists = tag == 1 && self.inventory.starts.contains(index);
        ensure!(exists, "dangling pointer: {holder:?} holds {word:x?}, where no object is");
        Ok(word.as_object())
    }

    fn read(&self, host: Object, slot: Slot) -> Checked<Option<Object>> {
        let Some(target) = self.resolve(slot.get(), &slot)? else { return Ok(None) };
        let (spaces, arena) = (self.inventory.spaces, &self.inventory.spaces.arena);
        let remembered = || self.inventory.remembered.contains(self.inventory.index(slot.0));
        let recorded = || spaces.candidates.slots.bits(arena).get(slot.0);
        self.check_edge(host, &slot, target, remembered, recorded).map(|()| Some(target))
    }

    /// The sets that a pause relies on have this reference, if it is one that they must.
    fn check_edge(
        &self,
        host: Object,
        holder: &dyn Debug,
        target: Object,
        is_remembered: impl Fn() -> bool,
        is_recorded: impl Fn() -> bool,
    ) -> Checked {
        let (spaces, page) = (self.inventory.spaces, Page::of(target.address()));
        let [from, to] = [host, target].map(|object| spaces.arena.kinds().of(object.address()));
        ensure!(
            from != PageKind::ReadOnly || to == from,
            "read-only {host:?} refers to {target:?}"
        );
        ensure!(
            from.is_young() || !to.is_young() || is_remembered(),
            "missing remembered slot: {holder:?} of old {host:?} holds a young object"
        );
        let will_move = self.has_ended
            && to == PageKind::Candidate
            && !spaces.candidates.is_popular(&spaces.arena, page);
        ensure!(
            !will_move || page == Page::of(host.address()) || is_recorded(),
            "missing recorded slot: {holder:?} of {host:?} holds an object on a candidate"
        );
        Ok(())
    }

    fn visit_code(&mut self, host: Object) -> Checked {
        let (spaces, code) = (self.inventory.spaces, Code::of(host));
        for offset in code.sites() {
            let holder = format_args!("offset {offset}");
            if let Some(target) = self.resolve(code.word_at(offset), &holder)? {
                let remembered = || spaces.remembered.code.contains(host);
                self.check_edge(host, &holder, target, remembered, || {
                    spaces.candidates.code.contains(host)
                })?;
                self.reach(target);
            }
        }
        Ok(())
    }

    fn check_shape(&mut self, record: Object) -> Checked {
        let header = record.header().as_born();
        if header.shape() != 0 && !header.is_typed() && self.checked.insert(header.0) {
            let shape = self.inventory.spaces.shapes.describe(header.shape());
            let is_a_type = shape.as_ref().is_some_and(|shape| shape.typed.is_some());
            ensure!(!is_a_type, "untyped {record:?} has the shape of a type");
            let is_its_own =
                shape.map(|shape| shape.layout.header()).is_some_and(|own| match own.kind() {
                    Some(Kind::Record) => own == header,
                    any_length => any_length == header.kind(),
                });
            ensure!(is_its_own, "dangling shape: {record:?} has one that was freed");
        }
        Ok(())
    }

    fn has_reached(&self, object: Object) -> bool {
        self.reached.contains(self.inventory.index(object.address()))
    }

    fn reach(&mut self, object: Object) {
        if !self.reached.put(self.inventory.index(object.address())) {
            self.pending.push(object);
        }
    }

    fn run(&mut self) -> Checked {
        while let Some(object) = self.pending.pop() {
            if !self.values_by_key.is_empty() {
                let values = self.values_by_key.remove(&object).unwrap_or_default();
                values.into_iter().for_each(|value| self.reach(value));
            }
            self.check_shape(object)?;
            if object.header().is_code() {
                self.visit_code(object)?;
            }
            if object.header().has_hidden_slots() {
                self.visit_weak(object)?;
            }
            for slot in object.strong_slots(object.header()).iter() {
                self.read(object, slot)?.into_iter().for_each(|target| self.reach(target));
            }
            if object.header().is_typed() {
                self.types.check(object)?;
            }
        }
        Ok(())
    }

    fn visit_weak(&mut self, weak: Object) -> Checked {
        let referent = self.read(weak, weak.slot(0))?;
        self.weakly_reached.extend(referent);
        if weak.header().kind() == Some(Kind::Ephemeron)
            && let Some(value) = self.read(weak, weak.slot(1))?
        {
            match referent {
                Some(key) if !self.has_reached(key) && !self.is_read_only(key.address()) => {
                    self.values_by_key.entry(key).or_default().push(value);
                }
                _ => self.reach(value),
            }
        }
        Ok(())
    }

    fn is_marked(&self, index: usize) -> bool {
        self.inventory.spaces.arena.marks().get(self.inventory.address(index))
    }

    fn is_read_only(&self, at: Address) -> bool {
        self.inventory.spaces.arena.kinds().of(at) == PageKind::ReadOnly
    }

    fn is_kept(&self, index: usize) -> bool {
        self.is_read_only(self.inventory.address(index)) || self.is_marked(index)
    }

    fn only_reached_is_marked(&self) -> Checked {
        for index in self.inventory.starts.difference(&self.reached) {
            let at = self.inventory.address(index);
            ensure!(!self.is_marked(index), "wrong mark: {at:?} is marked and not reachable");
        }
        Ok(())
    }

    fn all_reached_is_marked(&self) -> Checked {
        for index in self.reached.ones() {
            let at = self.inventory.address(index);
            ensure!(self.is_kept(index), "wrong mark: {at:?} is reachable and not marked");
        }
        Ok(())
    }
}
