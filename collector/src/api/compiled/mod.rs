//! The interface for compiled code: what a JIT needs to inline the fast paths, and to keep references in
//! its own stack frames.
//!
//! **This is the one `unsafe` part of Caroni.** Compiled code works on bare 64-bit *words*, and nothing
//! checks it. Code that follows this page runs under every plan and option, so it need be compiled only
//! once. The numbers here may change from one release to the next, so a cache of code must depend on them.
//!
//! # Words and objects
//!
//! A word is null, which is zero; an integer, whose low two bits are [`INT_TAG`]; or a reference, which is
//! its object's address plus [`REFERENCE_TAG`]. An object is a header, its slots, and then its raw words.
//! The collector changes a header, but never the shape or the count of slots in it.
//!
//! # The fast paths
//!
//! They use a mutator's [`context`], at the offsets in [`offset`]. Below, `c` is its address.
//!
//! ```text
//! allocate(layout):                          poll():
//!     at = c[TOP]                                if c[POLL] != 0: call poll
//!     if at + bytes > c[LIMIT]:
//!         return call allocate               store(host, slot, value):
//!     c[TOP] = at + bytes                        if c[KINDS][host >> ZONE_SHIFT] >= c[PLAIN_FROM]:
//!     at[0] = header                                 *slot = value
//!     write every slot                           else:
//!     return at + REFERENCE_TAG                      call store
//! ```
//!
//! [`Test`] tells how to take most of the remaining stores without a call.
//!
//! # The rules
//!
//! 1. A *safepoint* is a call of [`allocate`] or [`poll`], or of any method that takes `&mut Mutator`.
//!    Objects may move there. Every reference that is used afterwards must be in the [`Frames`], and
//!    be read from there again. An address within an object must be worked out anew.
//! 2. Code polls or allocates in every loop and recursion, since other mutators wait for that.
//! 3. The fast path's memory holds garbage. Code writes every slot of a new object, with no barrier, before it
//!    does anything else with the heap.
//! 4. A store needs no barrier while its host is *fresh*: it has a [header](Layout::header), it has not been stored
//!    into another object, and since it was made there has been no safepoint and no attempt to allocate.
//! 5. Any other store of a reference is a release, and a load of one an acquire. On x86-64 plain ones are.
//! 6. No store goes to a read-only, a code or a [typed](crate::typed) object.
//!
//! # Example
//!
//! Here Rust stands in for the compiled code, and one cell for its frames.
//!
//! ```
//! use std::cell::Cell;
//!
//! use caroni::compiled::{self, Frames, Layout, REFERENCE_TAG, offset};
//!
//! struct OneRoot(Cell<u64>);
//!
//! // SAFETY: the cell has null or a current reference.
//! unsafe impl Frames for OneRoot {
//!     fn visit_all(&self, update: &mut dyn FnMut(&mut u64)) {
//!         let mut word = self.0.get();
//!         update(&mut word);
//!         self.0.set(word);
//!     }
//! }
//!
//! let heap = caroni::Heap::new(Default::default())?;
//! let link = Layout::Record { slots: 1, raw_words: 0 };
//! let shape = compiled::define_shapes(&heap, &[link])?;
//! let (header, list) = (link.header(shape).unwrap(), OneRoot(Cell::new(0)));
//! // SAFETY: this follows the rules.
//! let length = compiled::with_frames(&mut heap.attach()?, &list, |m| unsafe {
//!     let field = |offset| compiled::context(m).add(offset).cast::<u64>();
//!     let (top, limit) = (field(offset::TOP), field(offset::LIMIT));
//!     for _ in 0..1_000_000 {
//!         let at = top.read();
//!         let new = if at + 16 > limit.read_volatile() {
//!             compiled::allocate(m, shape, link)?
//!         } else {
//!             top.write(at + 16);
//!             (at as *mut u64).write(header);
//!             at + REFERENCE_TAG
//!         };
//!         ((new - REFERENCE_TAG + 8) as *mut u64).write(list.0.replace(new));
//!     }
//!     let first = compiled::value(m, list.0.get()).as_gc();
//!     Ok::<_, caroni::OutOfMemory>(std::iter::successors(first, |it| it.get_ref(0)).count())
//! })?;
//! assert_eq!(length, 1_000_000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod layout;
pub mod offset;

use std::ptr::NonNull;

pub use self::layout::{Layout, SHAPE_BITS, SHAPE_SHIFT, SLOTS_SHIFT, WORDS_SHIFT, define_shapes};
pub use self::offset::Test;
use super::store::Host;
use super::value::Sealed;
use super::{Mutator, Storable, Value};
use crate::error::OutOfMemory;
use crate::memory::Address;
use crate::object::{Contents, Slot, Word};
pub use crate::runtime::Frames;
use crate::runtime::allocation;
use crate::sync::Arc;

/// What a reference has added to its object's address. No other word is odd.
pub const REFERENCE_TAG: u64 = Word::REFERENCE_TAG;

/// The low two bits of an integer.
pub const INT_TAG: u64 = Word::INT_TAG;

/// The address that the [`offset`]s are from. It stays the same while the mutator lives, and only its own
/// thread may use it.
pub fn context(m: &Mutator) -> NonNull<u8> {
    NonNull::from(&*m.state).cast()
}

/// Runs `body` with `frames` as roots of this mutator.
///
/// # Panics
/// If this thread has frames on the heap already.
#[track_caller]
pub fn with_frames<R>(
    m: &mut Mutator,
    frames: &dyn Frames,
    body: impl FnOnce(&mut Mutator) -> R,
) -> R {
    Arc::clone(&m.registration.state).compiled.with(frames, || body(m))
}

/// The slow path of allocation, and a safepoint. The object's slots are null, and its raw words zero.
///
/// # Errors
/// If it does not fit after a full collection.
///
/// # Safety
/// The shape is zero for an array that has none, or else [`define_shapes`] has given it to such a layout.
pub unsafe fn allocate(m: &mut Mutator, shape: u32, layout: Layout) -> Result<u64, OutOfMemory> {
    let layout = layout.of_shape(shape).ok_or(OutOfMemory)?;
    let object = m.allocate_out_of_line(&layout, Contents::Filled(0))?;
    if !layout.header().is_large() {
        allocation::defer_first_stores(&m.state, object);
    }
    Ok(object.word().0)
}

/// The slow path of a poll, and a safepoint.
pub fn poll(m: &mut Mutator) {
    // The byte is the thread's presence, which coming back from a rest clears.
    m.park(|| ());
}

/// Stores into a slot, with the whole barrier. It is no safepoint.
///
/// # Safety
/// `host` is a current reference, `slot` the address of one of its slots, and `value` a current word.
#[inline]
pub unsafe fn store(m: &Mutator, host: u64, slot: u64, value: u64) {
    // SAFETY: the caller's promise.
    unsafe { host_of(m, host) }.store(slot_at(slot), Word(value));
}

/// Stores a word into `count` slots from `first` on. It is no safepoint.
///
/// # Safety
/// As for [`store`], for each of them.
#[inline]
pub unsafe fn fill(m: &Mutator, host: u64, first: u64, value: u64, count: usize) {
    // SAFETY: the caller's promise.
    let host = unsafe { host_of(m, host) };
    host.store_each((0..count).map(|index| (Slot(slot_at(first).0.plus(index)), Word(value))));
}

/// Copies `count` slots to some of `host`'s, which they may overlap. It is no safepoint.
///
/// # Safety
/// As for [`store`], and `from` is the address of as many slots.
#[inline]
pub unsafe fn copy(m: &Mutator, host: u64, to: u64, from: u64, count: usize) {
    // SAFETY: the caller's promise.
    let host = unsafe { host_of(m, host) };
    let nth = |first, index| Slot(slot_at(first).0.plus(index));
    let stores = (0..count).map(|index| (nth(to, index), nth(from, index).acquire()));
    if to <= from { host.store_each(stores) } else { host.store_each(stores.rev()) }
}

/// A word, for the safe API.
///
/// # Safety
/// It is a current word of this mutator's heap.
#[inline]
pub unsafe fn value(m: &Mutator, word: u64) -> Value<'_> {
    Value::new(Word(word), m)
}

/// The word for a value, which is current until the next safepoint. It panics where a store would.
#[inline]
#[track_caller]
pub fn word(m: &Mutator, value: impl Storable) -> u64 {
    Sealed::word(value, m).0
}

/// # Safety
/// The word is a reference.
#[inline]
unsafe fn host_of(m: &Mutator, word: u64) -> Host<'_> {
    // SAFETY: the caller's promise.
    Host { object: unsafe { Word(word).assume_object() }, mutator: &m.state }
}

#[inline]
fn slot_at(address: u64) -> Slot {
    Slot(Address::from_bits(address as usize))
}
