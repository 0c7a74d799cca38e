//! A marker's private count of live words by page, which keeps shared lines out of its loop.

use std::mem;

use crate::memory::{Address, Arena};
use crate::space::Spaces;

/// It outlives its marker, so that starting or stopping one takes constant time.
#[derive(Default)]
pub struct LiveWords {
    /// By page index.
    words: Vec<u32>,
    /// The indices with a count.
    touched: Vec<usize>,
}

impl LiveWords {
    #[inline(always)]
    pub fn add(&mut self, arena: &Arena, object: Address, words: usize) {
        let page = arena.index_of(object);
        match self.words.get_mut(page) {
            Some(count) if *count > 0 => *count += words as u32,
            _ => self.add_first(page, words),
        }
    }

    #[cold]
    fn add_first(&mut self, page: usize, words: usize) {
        if words > 0 {
            self.words.resize(self.words.len().max(page + 1), 0);
            self.words[page] = words as u32;
            self.touched.push(page);
        }
    }

    /// Whether a flush would take long, so that no short pause should make one.
    pub fn has_many(&self) -> bool {
        const MANY_PAGES: usize = 256;
        self.touched.len() > MANY_PAGES
    }

    /// Adds the counts to the page table. Every marker's must be there before a marking ends.
    pub fn flush(&mut self, spaces: &Spaces) {
        let count = |index| (spaces.arena.page(index), mem::take(&mut self.words[index]) as usize);
        spaces.marking.count_live(&spaces.arena, self.touched.drain(..).map(count));
    }
}
