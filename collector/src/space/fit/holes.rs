//! An index of every free cell, for the policies that choose a hole for each object.

use std::collections::{BTreeMap, BTreeSet, btree_map};
use std::iter;

use super::{Buffer, FreeList, Grant, Stock};
use crate::memory::Address;
use crate::object::write_filler;

/// The sizes of the holes that fit, ascending, each with their addresses.
pub type Fitting<'a> = btree_map::Range<'a, usize, BTreeSet<Address>>;

/// A policy: the size of the hole to use. Of the holes of one size, the lowest is taken.
pub type Choose = fn(Fitting<'_>) -> Option<usize>;

pub struct Holes {
    by_size: BTreeMap<usize, BTreeSet<Address>>,
    words: usize,
    choose: Choose,
}

impl Holes {
    pub fn chosen_by(choose: Choose) -> Holes {
        Holes { by_size: BTreeMap::new(), words: 0, choose }
    }

    fn remove_fitting(&mut self, words: usize) -> Option<Buffer> {
        let size = (self.choose)(self.by_size.range(words..))?;
        let addresses = self.by_size.get_mut(&size)?;
        let hole = Buffer::new(addresses.pop_first()?, size);
        if addresses.is_empty() {
            self.by_size.remove(&size);
        }
        self.words -= size;
        Some(hole)
    }

    fn insert(&mut self, hole: Buffer) {
        if hole.room() > 0 {
            self.by_size.entry(hole.room()).or_default().insert(hole.top);
            self.words += hole.room();
        }
    }
}

impl Stock for Holes {
    fn add(&mut self, mut cells: FreeList) {
        while let Some(hole) = cells.take(1) {
            self.insert(hole);
        }
    }

    fn take(&mut self, words: usize, is_usable: &dyn Fn(&Buffer) -> bool) -> Option<Grant> {
        let mut hole = iter::from_fn(|| self.remove_fitting(words)).find(is_usable)?;
        let room = hole.split_off(words);
        write_filler(hole.top, hole.room());
        self.insert(hole);
        Some(Grant::Room(room))
    }

    fn words(&self) -> usize {
        self.words
    }

    fn is_empty(&self) -> bool {
        self.words == 0
    }

    fn clear(&mut self) {
        *self = Holes::chosen_by(self.choose);
    }
}
