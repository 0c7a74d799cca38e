//! Size classes: an allocator takes a whole page's [`FreeList`], and then needs no lock.

use std::collections::BTreeMap;

use super::{Buffer, FreeList, Grant, Stock};
use crate::space::free_list::{CLASSES, class_of};

/// Each request takes this fraction off the size that is remembered from those before.
const FADING: usize = 8;

pub struct SweptPages {
    by_largest: BTreeMap<usize, Vec<FreeList>>,
    /// The size of the lists, by the class of their largest cell.
    words: [usize; CLASSES],
    /// The largest of the recent requests. Nobody takes a list that has no such cell.
    wanted: usize,
}

impl Default for SweptPages {
    fn default() -> Self {
        SweptPages { by_largest: BTreeMap::new(), words: [0; _], wanted: 0 }
    }
}

impl Stock for SweptPages {
    fn add(&mut self, cells: FreeList) {
        self.words[class_of(cells.largest())] += cells.words();
        self.by_largest.entry(cells.largest()).or_default().push(cells);
    }

    /// The page with the smallest cells that still has one of `words`.
    fn take(&mut self, words: usize, _: &dyn Fn(&Buffer) -> bool) -> Option<Grant> {
        self.wanted = words.max(self.wanted - self.wanted.div_ceil(FADING));
        let (&largest, lists) = self.by_largest.range_mut(words..).next()?;
        let cells = lists.pop().inspect(|cells| self.words[class_of(largest)] -= cells.words());
        if lists.is_empty() {
            self.by_largest.remove(&largest);
        }
        cells.map(Grant::Pages)
    }

    fn words(&self) -> usize {
        if self.by_largest.is_empty() {
            return 0;
        }
        self.words[class_of(self.wanted)..].iter().sum()
    }

    fn is_empty(&self) -> bool {
        self.by_largest.is_empty()
    }

    fn clear(&mut self) {
        *self = SweptPages::default();
    }
}
