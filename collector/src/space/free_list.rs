//! Free cells of old pages, by size class.
//!
//! A cell is a filler whose second word links to the next cell of its class. A list has one owner
//! at a time: the sweeper that builds it for a page, then the old space, then one allocator.

use std::iter;

use super::Buffer;
use crate::memory::{Address, Arena, PAGE_WORDS};
use crate::object::{Header, Object, write_filler};
use crate::sync::Relaxed;

/// A smaller gap has no room for a link, and waits for a neighbour to die.
const MIN_CELL_WORDS: usize = 2;

/// Each size below this has a class of its own. From here on there are two for each doubling.
const EXACT_WORDS: usize = 16;

pub(super) const CLASSES: usize = class_of(PAGE_WORDS) + 1;

const _: () = assert!(CLASSES < u64::BITS as usize);

pub(super) const fn class_of(words: usize) -> usize {
    if words < EXACT_WORDS {
        return words;
    }
    let doublings = (words.ilog2() - EXACT_WORDS.ilog2()) as usize;
    let upper_half = (words >> (words.ilog2() - 1)) & 1;
    EXACT_WORDS + 2 * doublings + upper_half
}

/// The smallest size in a class.
fn least_of(class: usize) -> usize {
    let Some(halves) = class.checked_sub(EXACT_WORDS) else { return class };
    (EXACT_WORDS + halves % 2 * (EXACT_WORDS / 2)) << (halves / 2)
}

#[derive(Clone, Copy, Default)]
struct Chain {
    first: Address,
    last: Address,
}

pub struct FreeList {
    chains: [Chain; CLASSES],
    /// A bit for each class that has a cell.
    stocked: u64,
    /// No cell is larger.
    largest: usize,
    words: usize,
}

impl Default for FreeList {
    fn default() -> Self {
        FreeList { chains: [Chain::default(); CLASSES], stocked: 0, largest: 0, words: 0 }
    }
}

fn size_of_cell(cell: Address) -> usize {
    Object::at(cell).header().words()
}

fn next(cell: Address) -> Address {
    Address::from_bits(cell.plus(1).word().load(Relaxed) as usize)
}

fn link(cell: Address, next: Address) {
    cell.plus(1).word().store(next.bits() as u64, Relaxed);
}

impl FreeList {
    /// The largest cell, if none has been taken since the list was measured, and otherwise a bound.
    pub fn largest(&self) -> usize {
        self.largest
    }

    /// The size of all its cells.
    pub fn words(&self) -> usize {
        self.words
    }

    /// Makes [`largest`](Self::largest) exact.
    pub fn remeasure(&mut self) {
        self.largest = self.stocked.checked_ilog2().map_or(0, |class| {
            let first = Some(self.chains[class as usize].first);
            let cells = iter::successors(first, |&cell| {
                Some(next(cell)).filter(|&next| next != Address::NONE)
            });
            let unlike = if (class as usize) < EXACT_WORDS { 1 } else { usize::MAX };
            cells.take(unlike).map(size_of_cell).max().unwrap_or(0)
        });
    }

    /// The same as [`add`](Self::add), for dead objects from `start` to `end`, if there are any.
    #[inline]
    pub fn add_gap(&mut self, arena: &Arena, start: Address, end: Address) {
        if start < end {
            arena.poison(start..end);
            self.add(start, start.words_until(end));
        }
    }

    /// Frees a gap. It goes last in its class, so a page is used in address order.
    #[inline]
    pub fn add(&mut self, start: Address, words: usize) {
        if !(MIN_CELL_WORDS..=Header::MAX_WORDS).contains(&words) {
            return self.add_unusual(start, words);
        }
        write_filler(start, words);
        link(start, Address::NONE);
        self.append_chain(class_of(words), Chain { first: start, last: start });
        self.largest = self.largest.max(words);
        self.words += words;
    }

    #[cold]
    fn add_unusual(&mut self, start: Address, words: usize) {
        if words < MIN_CELL_WORDS {
            return write_filler(start, words);
        }
        self.add(start, words / 2);
        self.add(start.plus(words / 2), words - words / 2);
    }

    pub fn append(&mut self, other: &FreeList) {
        self.words += other.words;
        for class in crate::memory::set_bits(other.stocked) {
            self.append_chain(class, other.chains[class]);
        }
    }

    #[inline]
    fn append_chain(&mut self, class: usize, more: Chain) {
        let chain = &mut self.chains[class];
        if self.stocked & 1 << class == 0 {
            chain.first = more.first;
        } else {
            link(chain.last, more.first);
        }
        chain.last = more.last;
        self.stocked |= 1 << class;
    }

    /// Takes a cell from the smallest class whose cells all fit `words`, in constant time.
    #[inline]
    pub fn take(&mut self, words: usize) -> Option<Buffer> {
        let class = self.smallest_fitting(words)?;
        Some(self.unlink(class, Address::NONE, self.chains[class].first))
    }

    /// The start of the cell that [`take`](Self::take) would give, as far as its class tells without a
    /// look at the cell.
    #[inline]
    pub fn upcoming(&self, words: usize) -> Option<Buffer> {
        let class = self.smallest_fitting(words)?;
        Some(Buffer::new(self.chains[class].first, least_of(class)))
    }

    #[inline]
    fn smallest_fitting(&self, words: usize) -> Option<usize> {
        let smallest = class_of(words - 1) + 1;
        let fitting = self.stocked >> smallest;
        (fitting != 0).then(|| smallest + fitting.trailing_zeros() as usize)
    }

    /// As [`take`](Self::take), but also looks at the first `patience` cells of the class in which
    /// some fit and some do not.
    fn search(&mut self, words: usize, patience: usize) -> Option<Buffer> {
        let class = class_of(words);
        let (mut previous, mut cell) = (Address::NONE, self.chains[class].first);
        for _ in 0..patience {
            if cell == Address::NONE {
                break;
            }
            if size_of_cell(cell) >= words {
                return Some(self.unlink(class, previous, cell));
            }
            (previous, cell) = (cell, next(cell));
        }
        self.take(words)
    }

    /// The two together, dropping the cells that turn out not to be usable.
    #[inline]
    pub fn find(
        &mut self,
        words: usize,
        patience: usize,
        is_usable: impl Fn(&Buffer) -> bool,
    ) -> Option<Buffer> {
        iter::from_fn(|| self.take(words).or_else(|| self.search(words, patience))).find(is_usable)
    }

    /// Takes from `words` to `most` words, and leaves the rest of their cell in the list. It drops the
    /// cells that it finds not to be usable. If it fails, [`largest`](Self::largest) is below `words`.
    pub fn cut(
        &mut self,
        words: usize,
        most: usize,
        is_usable: impl Fn(&Buffer) -> bool,
    ) -> Option<Buffer> {
        let Some(mut cell) = self.find(words, usize::MAX, is_usable) else {
            self.remeasure();
            return None;
        };
        let room = cell.split_off(most.min(cell.room()));
        self.add(cell.top, cell.room());
        Some(room)
    }

    #[inline]
    fn unlink(&mut self, class: usize, previous: Address, cell: Address) -> Buffer {
        let (chain, next) = (&mut self.chains[class], next(cell));
        next.prefetch_to_write();
        if previous == Address::NONE {
            chain.first = next;
        } else {
            link(previous, next);
        }
        if next == Address::NONE {
            chain.last = previous;
            self.stocked &= !(u64::from(previous == Address::NONE) << class);
        }
        let words = size_of_cell(cell);
        self.words -= words;
        Buffer::new(cell, words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list_of(arena: &Arena, sizes: &[usize]) -> FreeList {
        let (mut list, mut at) = (FreeList::default(), arena.take(1).unwrap().first.start());
        for &words in sizes {
            list.add(at, words);
            at = at.plus(words);
        }
        list
    }

    #[test]
    fn classes_grow_with_size_and_skip_none() {
        for words in 1..PAGE_WORDS {
            assert!(class_of(words + 1) - class_of(words) <= 1, "at {words}");
            assert_eq!(least_of(class_of(words)) == words, class_of(words - 1) < class_of(words));
        }
    }

    #[test]
    fn the_smallest_fitting_class_is_used_first() {
        let arena = Arena::new(1, false).unwrap();
        let mut list = list_of(&arena, &[100, 1, 2, 5, 3]);
        let sizes: Vec<_> = iter::from_fn(|| list.take(3)).map(|cell| cell.room()).collect();
        assert_eq!(sizes, [3, 5, 100]);
    }

    #[test]
    fn a_search_finds_the_one_fitting_cell_of_a_mixed_class() {
        let arena = Arena::new(2, false).unwrap();
        let mut list = list_of(&arena, &[128, 130, 150]);
        assert!(list.take(140).is_none());
        assert_eq!(list.search(140, usize::MAX).unwrap().room(), 150);
        list.append(&list_of(&arena, &[129]));
        let sizes: Vec<_> = iter::from_fn(|| list.take(2)).map(|cell| cell.room()).collect();
        assert_eq!(sizes, [128, 130, 129]);
    }

    #[test]
    fn cutting_hides_no_cell_behind_a_smaller_one_of_its_class() {
        let arena = Arena::new(1, false).unwrap();
        let mut list = list_of(&arena, &[130, 150, 40]);
        let mut cut =
            |words, most| (list.cut(words, most, |_| true).map(|room| room.room()), list.largest());
        assert_eq!(cut(10, 30), (Some(30), 150));
        assert_eq!(cut(151, 151), (None, 150));
        assert_eq!(cut(140, 200), (Some(150), 150));
        assert_eq!(cut(140, 140), (None, 130));
    }
}
