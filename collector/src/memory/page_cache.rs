//! Pages that one thread has taken ahead, so that it does not take the arena's lock for each.

use super::{Arena, Page};

/// They count as committed, and their kind is `Free`. The owner gives them back before anything looks at
/// the whole heap.
#[derive(Default)]
pub struct PageCache(Vec<Page>);

impl PageCache {
    /// The most that are taken at once: a huge page.
    pub const MOST_PAGES: usize = 8;

    /// If it has none, it takes up to `batch` from the arena.
    pub fn take(&mut self, arena: &Arena, batch: usize) -> Option<Page> {
        if self.0.is_empty() {
            arena.take_some(batch.clamp(1, PageCache::MOST_PAGES), &mut self.0);
            self.0.reverse();
        }
        self.0.pop()
    }

    pub fn give_back(&mut self, arena: &Arena) {
        if !self.0.is_empty() {
            arena.release(self.0.drain(..).map(|page| (page, 1)));
        }
    }
}
