//! Size classes: an allocator takes a whole page's [`FreeList`], and then needs no lock.

use std::collections::BTreeMap;

use super::{Buffer, FreeList, Grant, Stock};

#[derive(Default)]
pub struct SweptPages {
    by_largest: BTreeMap<usize, Vec<FreeList>>,
    words: usize,
}

impl Stock for SweptPages {
    fn add(&mut self, cells: FreeList) {
        self.words += cells.words();
        self.by_largest.entry(cells.largest()).or_default().push(cells);
    }

    /// The page with the smallest cells that still has one of `words`.
    fn take(&mut self, words: usize, _: &dyn Fn(&Buffer) -> bool) -> Option<Grant> {
        let (&largest, lists) = self.by_largest.range_mut(words..).next()?;
        let cells = lists.pop().inspect(|cells| self.words -= cells.words());
        if lists.is_empty() {
            self.by_largest.remove(&largest);
        }
        cells.map(Grant::Pages)
    }

    fn words(&self) -> usize {
        self.words
    }

    fn clear(&mut self) {
        *self = SweptPages::default();
    }
}
