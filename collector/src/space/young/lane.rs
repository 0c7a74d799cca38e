//! One lane of the young space: the pages that a thread cuts its buffers from, and its local budget.

use std::mem;

use super::Budget;
use crate::memory::{Address, Arena, PAGE_WORDS, Page, PageCache, PageKind};
use crate::space::Buffer;
use crate::space::gaps::Gaps;

#[derive(Default)]
pub struct Lane {
    pub pages: Vec<Page>,
    pub gaps: Vec<Buffer>,
    /// What is left of the newest page or gap, and where that starts.
    pub open: Buffer,
    open_start: Address,
    /// Words that it has drawn from the budget, and not handed out.
    pub credit: usize,
    cache: PageCache,
}

impl Lane {
    /// Sees that what is open has room for `words`, unless the heap is at its limit. It takes pages ahead
    /// for up to `draw` words.
    pub fn make_room(&mut self, arena: &Arena, gaps: &Gaps, words: usize, draw: usize) -> bool {
        if self.open.room() >= words {
            return true;
        }
        let next = if let Some(gap) = gaps.take(words) {
            self.gaps.push(gap);
            gap
        } else {
            let Some(page) = self.cache.take(arena, draw / PAGE_WORDS) else { return false };
            self.pages.push(page);
            Buffer::new(page.start(), PAGE_WORDS)
        };
        arena.kinds().set_zones(next.top..next.end, PageKind::Young);
        self.open.abandon();
        (self.open, self.open_start) = (next, next.top);
        true
    }

    /// Takes back the unused part of a buffer, if that is the last one cut here.
    pub fn retire(&mut self, buffer: &mut Buffer) {
        if buffer.room() == 0 {
            *buffer = Buffer::default();
        } else if buffer.end == self.open.top && buffer.top >= self.open_start {
            self.credit += buffer.room();
            self.open.take_back(mem::take(buffer).top);
        } else {
            buffer.abandon();
        }
    }

    pub fn refund(&mut self, budget: &Budget) {
        if self.credit > 0 {
            budget.refund(mem::take(&mut self.credit));
        }
    }

    /// Gives back all that it has taken ahead, and makes what is open walkable without giving up its room.
    pub fn settle(&mut self, arena: &Arena, budget: &Budget) {
        self.refund(budget);
        self.cache.give_back(arena);
        let mut open = self.open;
        open.abandon();
    }
}
