//! A map from the ids of chunks.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use rustc_hash::FxHashMap;

/// A map with room for no more than this is not worth shrinking.
const SMALL: usize = 64;

/// Making or dropping any root looks up its chunk, so that takes constant time. Walks go in the order
/// of the ids, and the memory follows the number of entries.
pub struct ByChunk<T> {
    values: FxHashMap<usize, T>,
    ids: BTreeSet<usize>,
}

impl<T> Default for ByChunk<T> {
    fn default() -> Self {
        ByChunk { values: FxHashMap::default(), ids: BTreeSet::new() }
    }
}

impl<T> ByChunk<T> {
    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn get(&self, id: usize) -> Option<&T> {
        self.values.get(&id)
    }

    pub fn get_mut(&mut self, id: usize) -> Option<&mut T> {
        self.values.get_mut(&id)
    }

    pub fn get_or_add(&mut self, id: usize, make: impl FnOnce() -> T) -> &mut T {
        self.values.entry(id).or_insert_with(|| {
            self.ids.insert(id);
            make()
        })
    }

    pub fn remove(&mut self, id: usize) {
        self.values.remove(&id);
        self.ids.remove(&id);
        if self.values.capacity() > SMALL.max(8 * self.count()) {
            self.values.shrink_to(2 * self.count());
        }
    }

    pub fn range(&self, ids: impl RangeBounds<usize>) -> impl Iterator<Item = &T> {
        self.ids.range(ids).map(|id| &self.values[id])
    }

    pub fn into_values(self) -> impl Iterator<Item = T> {
        let ByChunk { mut values, ids } = self;
        ids.into_iter().filter_map(move |id| values.remove(&id))
    }
}
