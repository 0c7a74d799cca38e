//! Where things are in a mutator's [context](super::context). Each is a 64-bit word, unless it says otherwise.
//!
//! [`LIMIT`] and [`POLL`] may change at any time. The others change only in calls into the collector, and the
//! addresses of tables never do.

use std::mem::offset_of;

use crate::memory::{self, Bitmap};
use crate::runtime::{Attached, CompiledFrames, InlineTest, StoreLog, WriteBarrier};
use crate::space::LogTest;

const BARRIER: usize = offset_of!(Attached, barrier);
const STORES: usize = offset_of!(Attached, stores);

/// The address of the next object.
pub const TOP: usize = Attached::TOP;
/// The address that no object of the fast path may end beyond.
pub const LIMIT: usize = Attached::LIMIT;
/// A byte that is not zero while a poll is due.
pub const POLL: usize = Attached::PRESENCE;

/// The address of a table, with a byte for the *kind* of each zone of the heap.
pub const KINDS: usize = BARRIER + WriteBarrier::KINDS;
/// A reference shifted right by this is its zone's index.
pub const ZONE_SHIFT: u32 = memory::ZONE_SHIFT;
/// A byte. A store into an object whose zone is of this kind or a higher one needs no barrier.
pub const PLAIN_FROM: usize = BARRIER + WriteBarrier::PLAIN_FROM;

/// A byte, which has the [`Test`] for any other store.
pub const TEST: usize = BARRIER + WriteBarrier::TEST;
/// A byte, which has the lowest kind of target that is logged.
pub const LOGGED_FROM: usize = BARRIER + WriteBarrier::TARGET_BOUND;
/// How many slots are in the mutator's log.
pub const LOG_LENGTH: usize = STORES + StoreLog::LEN;
/// The log itself, which has their addresses.
pub const LOG: usize = STORES + StoreLog::SLOTS;
/// Compiled code may make the log so long.
pub const LOG_ROOM: usize = StoreLog::FULL - 1;

/// The address of a table with a byte for each *card* of the heap.
pub const CARDS: usize = BARRIER + WriteBarrier::CARDS;
/// An address shifted right by this is its card's index.
pub const CARD_SHIFT: u32 = Bitmap::CELL_BYTES.ilog2();
/// The address of a table with a word for each card, whose bit *n* is set if an old object starts at the card's
/// word *n*.
pub const OLD_BITS: usize = BARRIER + WriteBarrier::LOG + LogTest::MARKS;
/// The same, for the objects that the plan knows to have been written.
pub const WRITTEN_BITS: usize = BARRIER + WriteBarrier::LOG + LogTest::LOGGED;

/// [`OWN_WORDS`] words that the collector leaves alone, so that one register can serve the runtime too.
pub const OWN: usize = offset_of!(Attached, compiled) + CompiledFrames::OWN;
/// How many there are.
pub const OWN_WORDS: usize = CompiledFrames::OWN_WORDS;

/// How to store into a host of a kind below [`PLAIN_FROM`]. Calling [`store`](super::store) is always right,
/// and it is the only way under a test that is not listed here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Test {
    /// This or any lower number. If the value is a reference whose zone's kind is at least [`LOGGED_FROM`], add
    /// the slot to the [`LOG`]. Store. If the log has no room, make the call instead.
    Target = InlineTest::AnyTarget as u8,
    /// Store, and set the byte of the slot's card to 1.
    Card = InlineTest::CardMark as u8,
    /// Make the call if the host's bit is set in [`OLD_BITS`] and clear in [`WRITTEN_BITS`]. Otherwise just store.
    Host = InlineTest::UnloggedHost as u8,
}

const _: () = assert!(InlineTest::YoungTarget as u8 == 0 && Test::Target as u8 == 1);
