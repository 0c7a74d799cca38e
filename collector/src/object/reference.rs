//! References to objects, and the slots that hold them.

use std::fmt;
use std::num::NonZeroU64;

use super::{Header, LARGE_PREFIX_WORDS, RawBytes, Word};
use crate::memory::{Address, WORD_BYTES};
use crate::sync::{AcqRel, Acquire, Ordering, Relaxed, Release, acquire_sealable, words};

/// How far a reference is from its object's header, and from its block.
const TAG: isize = Word::REFERENCE_TAG as isize;
const BLOCK: isize = TAG + (LARGE_PREFIX_WORDS * WORD_BYTES) as isize;

/// A reference to an object. It keeps its tag, so storing it costs nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object(NonZeroU64);

impl Object {
    #[inline]
    pub fn at(address: Address) -> Object {
        // SAFETY: a word's address is even. Knowing that it cannot wrap, the compiler drops tests for null.
        Object::from_word(Word(unsafe {
            (address.bits() as u64).unchecked_add(Word::REFERENCE_TAG)
        }))
    }

    /// Where the block of an object of the large space starts.
    pub fn block(self) -> Address {
        self.address().minus(LARGE_PREFIX_WORDS)
    }

    #[inline]
    pub(super) fn from_word(word: Word) -> Object {
        debug_assert!(
            word.0 % WORD_BYTES as u64 == Word::REFERENCE_TAG,
            "{word:x?} is no reference"
        );
        // SAFETY: every caller has just set or tested the tag bit.
        Object(unsafe { NonZeroU64::new_unchecked(word.0) })
    }

    #[inline]
    pub fn word(self) -> Word {
        Word(self.0.get())
    }

    #[inline]
    pub fn address(self) -> Address {
        Address::from_bits((self.0.get() - Word::REFERENCE_TAG) as usize)
    }

    /// Relaxed, because acquiring the reference made the whole object visible.
    #[inline]
    pub fn header(self) -> Header {
        self.load_header(Relaxed)
    }

    /// The header, for a running mutator that has no other use for the load than its result.
    #[inline(always)]
    pub fn peek_header(self) -> Header {
        Header(words::peek::<{ -TAG }>(self.address().word()))
    }

    /// The same with only its upper half, which has the counts and says whether it is typed.
    #[inline(always)]
    pub fn peek_counts(self) -> Header {
        Header(words::peek_upper::<{ -TAG }>(self.address().word()) << u32::BITS)
    }

    #[inline]
    pub fn load_header(self, order: Ordering) -> Header {
        Header(self.address().word().load(order))
    }

    #[inline]
    pub fn set_header(self, header: Header) {
        self.address().word().store(header.0, Relaxed);
    }

    /// Ends a shrink. Release hands the words given up to a sweeper that acquires the header.
    pub fn publish_header(self, header: Header) {
        self.address().word().store(header.0, Release);
    }

    pub fn set_large_slots(self, count: usize) {
        self.address().minus(LARGE_PREFIX_WORDS).word().store(count as u64, Relaxed);
    }

    #[inline]
    pub fn replace_header(
        self,
        current: Header,
        new: Header,
        success: Ordering,
        failure: Ordering,
    ) -> Result<(), Header> {
        let word = self.address().word();
        word.compare_exchange(current.0, new.0, success, failure).map(drop).map_err(Header)
    }

    /// The slot at an index that the caller knows to be in bounds.
    #[inline]
    pub fn slot(self, index: usize) -> Slot {
        Slot(self.address().plus(1 + index))
    }

    #[inline]
    pub fn first_slots(self, count: usize) -> Slots {
        Slots { first: self.slot(0), count }
    }

    #[inline]
    pub fn strong_slots(self, header: Header) -> Slots {
        self.first_slots(if header.is_large() { self.prefix(0) } else { header.slots() })
    }

    /// The strong slots, or the hidden ones.
    #[inline]
    pub fn all_slots(self, header: Header) -> Slots {
        if header.has_hidden_slots() {
            self.first_slots(header.own_words() - 1)
        } else {
            self.strong_slots(header)
        }
    }

    #[inline]
    pub fn raw(self, header: Header) -> RawBytes {
        let slots = self.all_slots(header).count;
        let len = if header.is_large() {
            self.prefix(1)
        } else {
            header.body_bytes() - slots * WORD_BYTES
        };
        RawBytes::new(self.slot(slots).0, len)
    }

    /// The number of slots of a record or an array, for a running mutator.
    #[inline(always)]
    pub fn array_len(self) -> usize {
        let header = self.peek_counts();
        if header.is_large() { self.large_slots() } else { header.slots() }
    }

    /// The same, if it is large.
    #[inline(always)]
    pub fn large_slots(self) -> usize {
        words::peek::<{ -BLOCK }>(self.block().word()) as usize
    }

    /// The number of bytes of an object that has nothing else, for a running mutator.
    #[inline(always)]
    pub fn data_len(self) -> usize {
        let header = self.peek_header();
        if header.is_large() {
            return words::peek::<{ WORD_BYTES as isize - BLOCK }>(self.block().plus(1).word())
                as usize;
        }
        header.body_bytes()
    }

    /// The size from the header on, as the program sees it: without a hash word.
    #[inline]
    pub fn words(self, header: Header) -> usize {
        if header.is_large() {
            1 + self.prefix(0) + self.prefix(1).div_ceil(WORD_BYTES)
        } else {
            header.own_words()
        }
    }

    /// The room that it takes from the header on, with any hash word.
    #[inline]
    pub fn footprint(self, header: Header) -> usize {
        self.words(header) + usize::from(header.has_hash_word())
    }

    #[inline]
    fn prefix(self, index: usize) -> usize {
        self.address().minus(LARGE_PREFIX_WORDS).plus(index).word().load(Relaxed) as usize
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address().fmt(f)
    }
}

/// Covers dead space, so that a walk of its page steps over it.
#[inline]
pub fn write_filler(start: Address, words: usize) {
    if (1..=Header::MAX_WORDS).contains(&words) {
        Object::at(start).set_header(Header::filler(words));
    } else if words > 0 {
        std::hint::cold_path();
        Object::at(start).set_header(Header::filler(words / 2));
        Object::at(start.plus(words / 2)).set_header(Header::filler(words - words / 2));
    }
}

/// A tagged word in an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Slot(pub Address);

impl Slot {
    /// Acquire pairs with [`publish`](Self::publish): whoever finds an object finds it initialised.
    /// The slot may be read-only.
    #[inline]
    pub fn acquire(self) -> Word {
        Word(acquire_sealable(self.0.word()))
    }

    #[inline]
    pub fn publish(self, word: Word) {
        self.0.word().store(word.0, Release);
    }

    /// An [`acquire`](Self::acquire) and, if that finds `current`, a [`publish`](Self::publish).
    #[inline]
    pub fn compare_exchange(self, current: Word, new: Word) -> Result<(), Word> {
        self.0.word().compare_exchange(current.0, new.0, AcqRel, Acquire).map(drop).map_err(Word)
    }

    /// For a slot that no other thread is writing, as in a pause or in an unpublished object, or for
    /// a reader that does not look into the target.
    #[inline]
    pub fn get(self) -> Word {
        Word(self.0.word().load(Relaxed))
    }

    /// For a store that publishes no new object, or that a pause's end publishes.
    #[inline]
    pub fn set(self, word: Word) {
        self.0.word().store(word.0, Relaxed);
    }

    /// Replaces a reference with what `update` makes of it, in a pause.
    #[inline(always)]
    pub fn update(self, update: impl FnOnce(Object) -> Object) {
        if let Some(target) = self.get().as_object() {
            self.set(update(target).word());
        }
    }
}

/// Adjacent slots.
#[derive(Clone, Copy, Debug)]
pub struct Slots {
    pub first: Slot,
    pub count: usize,
}

impl Slots {
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Slot> {
        (0..self.count).map(move |index| Slot(self.first.0.plus(index)))
    }

    /// The slots from an index on.
    pub fn from(self, start: usize) -> Slots {
        Slots { first: Slot(self.first.0.plus(start)), count: self.count - start }
    }
}
