//! Unrooted references: loads, barriered stores and raw bytes.

use std::ops::Range;
use std::{fmt, hint, ptr};

use super::store::Host;
use super::value::Sealed;
use super::{Mutator, ShapeId, Storable, Value, refuse_foreign};
use crate::memory::{PageKind, WORD_BYTES};
use crate::object::{Kind, Object, RawBytes, Slot, Slots, Word};

use crate::sync::Relaxed;
use crate::trace::mark::is_white;

/// A reference to an object, valid until its mutator's next possible collection.
///
/// To keep an object for longer, root it in a [`Scope`](crate::Scope) or a
/// [`Global`](crate::Global). Two references are equal if they are to the same object.
///
/// Mutators may race on an object without harm. Slots are atomic, with release stores and acquire
/// loads. Raw words are atomic and relaxed.
///
/// # Panics
/// Every method panics on an index that is out of bounds, a reference into another heap, or an
/// integer of more than 62 bits, and leaves the object as it was. So does one that would change a
/// read-only, a code or a [typed](crate::typed) object, or read a typed object's raw bytes.
#[derive(Clone, Copy)]
pub struct Gc<'m> {
    pub(crate) object: Object,
    mutator: &'m Mutator,
}

#[expect(clippy::len_without_is_empty, reason = "an object without slots may have raw bytes")]
impl<'m> Gc<'m> {
    #[inline(always)]
    pub(super) fn new(object: Object, mutator: &'m Mutator) -> Gc<'m> {
        Gc { object, mutator }
    }

    /// The mutator that this borrows. A reference from a `&mut` call keeps the mutator exclusively
    /// borrowed, and this is the way to use it meanwhile.
    #[inline]
    pub fn mutator(self) -> &'m Mutator {
        self.mutator
    }

    /// What sort of object it is.
    #[inline]
    pub fn kind(self) -> Kind {
        self.object.header().kind().expect("a reference leads to no filler")
    }

    /// A record's shape. `None` for typed records, and for other kinds unless [compiled code](crate::compiled) has
    /// given them one.
    #[inline]
    pub fn shape(self) -> Option<ShapeId> {
        ShapeId::of(self.object.header())
    }

    /// The object's size in bytes, with its header.
    #[inline]
    pub fn size(self) -> usize {
        self.object.words(self.object.header()) * WORD_BYTES
    }

    /// The number of slots. A weak, ephemeron or foreign object has none that an index reaches.
    #[inline]
    pub fn len(self) -> usize {
        self.object.array_len()
    }

    /// The number of raw bytes.
    #[inline]
    pub fn raw_len(self) -> usize {
        self.object.raw(self.object.peek_header()).size()
    }

    /// Whether the object is still in the young generation. Under a plan without one, none is.
    #[inline]
    pub fn is_young(self) -> bool {
        let spaces = &self.mutator.collector().spaces;
        self.is_in_nursery() || spaces.marking.is_sticky && is_white(&spaces.arena, self.object)
    }

    #[inline(always)]
    pub(super) fn is_in_nursery(self) -> bool {
        self.page_kind().is_young()
    }

    /// Whether the object is in the read-only space.
    #[inline]
    pub fn is_read_only(self) -> bool {
        self.page_kind() == PageKind::ReadOnly
    }

    /// Loads a slot.
    #[inline(always)]
    #[track_caller]
    pub fn get(self, index: usize) -> Value<'m> {
        Value::new(self.slot(index).acquire(), self.mutator)
    }

    /// Loads a slot, giving `None` unless it holds a reference.
    #[inline(always)]
    #[track_caller]
    pub fn get_ref(self, index: usize) -> Option<Gc<'m>> {
        self.load_ref(self.slot(index))
    }

    /// Stores into a slot.
    #[inline(always)]
    #[track_caller]
    pub fn set(self, index: usize, value: impl Storable) {
        // In this order, a value that has just been loaded need not be unpacked.
        let word = value.word(self.mutator);
        self.host().store(self.slot_to_write(index), word);
    }

    /// Stores `new` into a slot if it holds `current`, in one atomic step. It acquires either way, and
    /// releases if it stores, so a slot can serve as a lock.
    ///
    /// # Errors
    /// What the slot held instead.
    #[inline]
    #[track_caller]
    pub fn compare_exchange(
        self,
        index: usize,
        current: impl Storable,
        new: impl Storable,
    ) -> Result<(), Value<'m>> {
        let (slot, new) = (self.slot_to_write(index), new.word(self.mutator));
        let outcome = self.host().compare_exchange(slot, current.word(self.mutator), new);
        outcome.map_err(|found| Value::new(found, self.mutator))
    }

    /// Stores `value` into each slot of a range.
    #[track_caller]
    pub fn fill(self, range: Range<usize>, value: impl Storable) {
        self.check_untyped();
        let word = value.word(self.mutator);
        self.slots(range).iter().for_each(|slot| self.host().store(slot, word));
    }

    /// Copies a range of `source`'s slots to this object's, from index `start` on. The two may
    /// overlap. Each slot is copied atomically, but not the range as a whole.
    #[track_caller]
    pub fn copy_from(self, start: usize, source: Gc<'_>, range: Range<usize>) {
        self.check_untyped();
        source.word(self.mutator);
        let from = source.slots(range);
        let to = self.slots(start..start.saturating_add(from.count));
        let copy =
            |index| self.host().store(to.from(index).first, from.from(index).first.acquire());
        if to.first.0 <= from.first.0 {
            (0..from.count).for_each(copy);
        } else {
            (0..from.count).rev().for_each(copy);
        }
    }

    /// Loads the eight raw bytes from offset `8 * word`, as a little-endian number.
    #[inline]
    #[track_caller]
    pub fn raw(self, word: usize) -> u64 {
        self.raw_bytes().word(word).load(Relaxed)
    }

    /// Stores what [`raw`](Self::raw) loads.
    #[inline]
    #[track_caller]
    pub fn set_raw(self, word: usize, value: u64) {
        self.host().check_writable();
        self.raw_bytes().word(word).store(value, Relaxed);
    }

    /// Fills `into` with the raw bytes from `offset` on.
    #[inline]
    #[track_caller]
    pub fn read_bytes(self, offset: usize, into: &mut [u8]) {
        self.raw_bytes().read(offset, into);
    }

    /// Copies `from` over the raw bytes from `offset` on.
    #[inline]
    #[track_caller]
    pub fn write_bytes(self, offset: usize, from: &[u8]) {
        self.host().check_writable();
        self.raw_bytes().write(offset, from);
    }

    /// A weak reference's target, or `None` once that has died. Panics for any other kind.
    #[inline]
    #[track_caller]
    pub fn weak_target(self) -> Option<Gc<'m>> {
        self.load_ref(self.weak_slot(Kind::Weak)).map(Gc::read_weakly)
    }

    /// An ephemeron's key and value, or `None` once the key has died. Panics for any other kind.
    #[inline]
    #[track_caller]
    pub fn ephemeron(self) -> Option<(Gc<'m>, Value<'m>)> {
        let key = self.load_ref(self.weak_slot(Kind::Ephemeron))?;
        let value = Value::new(self.object.slot(1).acquire(), self.mutator);
        Some((key.read_weakly(), value.as_gc().map_or(value, |value| value.read_weakly().into())))
    }

    /// Replaces an ephemeron's value, unless its key has died. Panics for any other kind.
    #[inline]
    #[track_caller]
    pub fn set_ephemeron_value(self, value: impl Storable) {
        self.check_untyped();
        self.replace_ephemeron_value(value.word(self.mutator));
    }

    #[inline]
    #[track_caller]
    pub(super) fn replace_ephemeron_value(self, value: Word) {
        if self.ephemeron().is_some() {
            self.host().store(self.object.slot(1), value);
        }
    }

    #[inline(always)]
    #[track_caller]
    fn slot(self, index: usize) -> Slot {
        let counts = self.object.peek_counts();
        if index >= counts.slots() {
            hint::cold_path();
            if !counts.is_large() || index >= self.object.large_slots() {
                out_of_bounds(index, self.object);
            }
        }
        self.object.slot(index)
    }

    #[inline(always)]
    #[track_caller]
    fn slot_to_write(self, index: usize) -> Slot {
        let counts = self.object.peek_counts();
        if index >= counts.untyped_slots() {
            hint::cold_path();
            if counts.is_typed() || !counts.is_large() || index >= self.object.large_slots() {
                refuse_slot(index, self.object);
            }
        }
        self.object.slot(index)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn check_untyped(self) {
        if self.object.peek_header().is_typed() {
            refuse_typed();
        }
    }

    #[track_caller]
    fn slots(self, range: Range<usize>) -> Slots {
        let len = self.len();
        assert!(
            range.start <= range.end && range.end <= len,
            "slots {range:?} are out of bounds for an object with {len} slots"
        );
        self.object.first_slots(range.end).from(range.start)
    }

    #[inline]
    #[track_caller]
    fn weak_slot(self, kind: Kind) -> Slot {
        assert!(
            self.kind() == kind,
            "expected an object of kind {kind:?}, found {:?}",
            self.kind()
        );
        self.object.slot(0)
    }

    #[inline]
    #[track_caller]
    fn raw_bytes(self) -> RawBytes {
        let header = self.object.peek_header();
        // One test passes what is small, untyped and no weak object.
        if header.is_typed() || header.is_large() || !header.is_plain() {
            self.check_untyped();
        }
        self.object.raw(header)
    }

    #[inline(always)]
    fn load_ref(self, slot: Slot) -> Option<Gc<'m>> {
        Some(Gc::new(slot.acquire().as_object()?, self.mutator))
    }

    #[inline(always)]
    fn page_kind(self) -> PageKind {
        self.mutator.state.barrier.kind_of(self.object)
    }

    #[inline(always)]
    fn host(self) -> Host<'m> {
        Host { object: self.object, mutator: &self.mutator.state }
    }

    /// The read barrier, for a reference that markers may not follow.
    #[inline]
    pub(super) fn read_weakly(self) -> Gc<'m> {
        self.mutator.collector().record_weak_read(&self.mutator.state, self.object);
        self
    }
}

#[cold]
#[track_caller]
fn refuse_typed() -> ! {
    panic!("the object is typed: `Typed::cast` gives a reference that can do this")
}

#[cold]
#[track_caller]
fn refuse_slot(index: usize, object: Object) -> ! {
    if object.header().is_typed() { refuse_typed() } else { out_of_bounds(index, object) }
}

#[cold]
#[track_caller]
fn out_of_bounds(index: usize, object: Object) -> ! {
    let len = object.strong_slots(object.header()).count;
    panic!("slot {index} is out of bounds for an object with {len} slots")
}

impl Sealed for Gc<'_> {
    /// A thread has one mutator for each heap, so another mutator means another heap.
    #[inline(always)]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        if !ptr::eq(self.mutator, mutator) {
            refuse_foreign::<Gc>();
        }
        self.object.word()
    }
}

impl PartialEq for Gc<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.object == other.object
    }
}

impl Eq for Gc<'_> {}

impl fmt::Debug for Gc<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gc({:?} at {:?})", self.kind(), self.object)
    }
}
