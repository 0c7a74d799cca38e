//! As many of a table's roots as a word has bits, so that any set of them is one mask.

use super::unsettles;
use crate::memory::set_bits;
use crate::object::{Object, Word};
use crate::space::Spaces;
use crate::sync::{Acquire, AtomicU32, AtomicU64, Relaxed, Release, scaled};
use crate::trace::mark::is_white;

pub const CHUNK_ROOTS: usize = scaled(64, 2);
pub const ALL: u64 = u64::MAX >> (u64::BITS as usize - CHUNK_ROOTS);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Strong,
    /// It follows its object, and is cleared when that dies.
    Weak,
}

impl Strength {
    /// Whether the final pause may have to write a root that holds this object.
    pub(super) fn must_note(self, spaces: &Spaces, object: Object) -> bool {
        spaces.arena.is_candidate(object.address())
            || self == Strength::Weak && is_white(&spaces.arena, object)
    }
}

pub struct Chunk {
    /// No other chunk of its table has had it.
    pub id: usize,
    /// An unused one is null.
    roots: [AtomicU64; CHUNK_ROOTS],
    /// Set by running mutators; cleared by a scavenge.
    pub changed: AtomicU64,
    /// How many handles each root has besides one, so that a root that is never cloned writes nothing
    /// here. Any thread that has such a handle may change it at any time.
    clones: [AtomicU32; CHUNK_ROOTS],
}

impl Chunk {
    pub fn new(id: usize) -> Chunk {
        Chunk {
            id,
            roots: std::array::from_fn(|_| AtomicU64::default()),
            changed: AtomicU64::default(),
            clones: std::array::from_fn(|_| AtomicU32::default()),
        }
    }

    /// Counts one more handle to a root, for a thread that has one.
    pub fn add_handle(&self, index: usize) {
        let added = self.clones[index].fetch_update(Relaxed, Relaxed, |count| count.checked_add(1));
        assert!(added.is_ok(), "a handle has at most {} clones", u32::MAX);
    }

    /// Counts one handle fewer, and tells whether that was the root's last.
    #[inline]
    pub fn remove_handle(&self, index: usize) -> bool {
        // The last handle acquires what the others release, so it clears the root after their stores.
        let clones = &self.clones[index % CHUNK_ROOTS];
        clones.fetch_update(Release, Acquire, |count| count.checked_sub(1)).is_err()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Object> {
        // Acquire pairs with the release in `set`, as for a slot.
        Word(self.roots[index % CHUNK_ROOTS].load(Acquire)).as_object()
    }

    /// For a running mutator. Tells whether that made the chunk's first changed root, in which case
    /// the caller lists the chunk before its next safepoint.
    #[inline]
    #[must_use]
    pub fn set(&self, spaces: &Spaces, index: usize, object: Object) -> bool {
        self.roots[index % CHUNK_ROOTS].store(object.word().0, Release);
        self.changed.load(Relaxed) & 1 << index == 0
            && unsettles(spaces, object)
            && self.changed.fetch_or(1 << index, Relaxed) == 0
    }

    /// For a pause, or for the owner of a root that it is giving up.
    pub fn write(&self, index: usize, word: Word) {
        self.roots[index].store(word.0, Relaxed);
    }

    /// Those of these roots that are not null.
    pub fn objects(&self, roots: u64) -> impl Iterator<Item = (usize, Object)> {
        set_bits(roots).filter_map(|index| Some((index, self.get(index)?)))
    }

    /// Those of these roots whose objects pass a test.
    pub fn select(&self, roots: u64, mut test: impl FnMut(Object) -> bool) -> u64 {
        self.objects(roots).fold(0, |mask, (index, object)| mask | u64::from(test(object)) << index)
    }

    pub fn clear(&self, roots: u64) {
        set_bits(roots).for_each(|index| self.write(index, Word::NULL));
    }

    /// In a pause.
    pub fn visit(&self, roots: u64, update: &mut dyn FnMut(Object) -> Object) {
        self.objects(roots).for_each(|(index, object)| self.write(index, update(object).word()));
    }
}
