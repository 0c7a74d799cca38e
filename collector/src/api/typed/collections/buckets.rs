//! The hash table under both maps: open addressing with linear probing.
//!
//! One array has a [`Tag`] for each bucket, and a map keeps its entries at the same indices in arrays of
//! its own. A tag holds enough of the identity hash that rebuilding a table reads no key. Removal leaves
//! a tombstone and moves nothing, so it does not disturb an iteration.

use super::inconsistent;
use crate::api::typed::{HeapType, Ref};

/// [`EMPTY`], [`TOMBSTONE`], or [`IN_USE`] with the low bits of a key's hash.
pub(super) type Tag = u32;

const EMPTY: Tag = 0;
const TOMBSTONE: Tag = 1;
const IN_USE: Tag = 1 << 31;

const MIN_BUCKETS: usize = 8;

#[inline(always)]
pub(super) fn tag_of<K: HeapType + ?Sized>(key: Ref<'_, '_, K>) -> Tag {
    key.identity_hash() as Tag | IN_USE
}

/// The size of a new table, at most half full, for these entries and one more.
pub(super) fn buckets_for(entries: usize) -> usize {
    (2 * (entries + 1)).next_power_of_two().max(MIN_BUCKETS)
}

/// A table's tags. Their number is zero or a power of two.
#[derive(Clone, Copy)]
pub(super) struct Buckets<'m, 'h>(pub Ref<'m, 'h, [Tag]>);

impl Buckets<'_, '_> {
    /// Whether to rebuild before an insertion, if so many buckets are not empty.
    #[inline(always)]
    pub fn is_crowded(self, used: usize) -> bool {
        used >= self.0.len() / 4 * 3
    }

    /// What `matching` gives for the first bucket with this tag that it accepts.
    #[inline(always)]
    pub fn find<R>(self, tag: Tag, matching: impl Fn(usize) -> Option<R>) -> Option<R> {
        for index in self.probe(tag) {
            match self.0.get(index) {
                EMPTY => break,
                found
                    if found == tag
                        && let Some(entry) = matching(index) =>
                {
                    return Some(entry);
                }
                _ => {}
            }
        }
        None
    }

    /// Takes a bucket for a key that is not in the table: an empty one, a tombstone, or one whose entry
    /// `is_dead`. Tells its index, and whether it was empty.
    #[inline]
    pub fn claim(self, tag: Tag, is_dead: impl Fn(usize) -> bool) -> (usize, bool) {
        let is_free = |&index: &usize| !self.is_in_use(index) || is_dead(index);
        let index = self.probe(tag).find(is_free).unwrap_or_else(|| inconsistent());
        let was_empty = self.0.get(index) == EMPTY;
        self.0.set(index, tag);
        (index, was_empty)
    }

    #[inline]
    #[track_caller]
    pub fn release(self, index: usize) {
        self.0.set(index, TOMBSTONE);
    }

    /// The indices of the buckets in use, each tested when its turn comes.
    #[inline]
    pub fn in_use(self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&index| self.is_in_use(index))
    }

    /// Claims a bucket of this new table for the entry at `index` in an old one.
    #[inline]
    pub fn adopt(self, old: Self, index: usize) -> usize {
        self.claim(old.0.get(index), |_| false).0
    }

    #[inline(always)]
    fn is_in_use(self, index: usize) -> bool {
        self.0.get(index) & IN_USE != 0
    }

    #[inline(always)]
    fn probe(self, tag: Tag) -> impl Iterator<Item = usize> {
        let len = self.0.len();
        (0..len).map(move |step| (tag as usize + step) & (len - 1))
    }
}
