//! The young generation: a set of pages that buffers are cut from, under a budget.
//!
//! The semispaces are sets of pages, not fixed ranges. A scavenge condemns all young pages
//! (from-space), and its workers cut survivor buffers from fresh ones (to-space). Mutators then go
//! on cutting nursery buffers where the survivors end: an object's age is in its header. The
//! [gaps](super::gaps) of pinned pages serve as pages do, and before any fresh one.

use std::mem;

use super::Buffer;
use super::gaps::Gaps;
use crate::memory::{Address, Arena, PAGE_WORDS, Page, PageKind};
use crate::object::Object;
use crate::sync::{Mutex, lock, scaled};

/// The most that a buffer usually holds, unless one object needs more.
pub const BUFFER_WORDS: usize = scaled(4096, 8);

/// A small budget is cut into at least this many buffers, so that many threads each get one.
const MIN_BUFFERS: usize = scaled(64, 1);

#[derive(Default)]
pub struct YoungSpace {
    state: Mutex<State, lock::Young>,
    pub gaps: Gaps,
}

#[derive(Default)]
struct State {
    pages: Vec<Page>,
    gaps: Vec<Buffer>,
    /// The objects in blocks.
    large: Vec<Object>,
    /// What is left of the newest page or gap, and where that starts.
    open: Buffer,
    open_start: Address,
    budget: usize,
    /// Words handed out under this budget.
    spent: usize,
    /// Words allocated straight in the old generation meanwhile. They use up the budget too, since
    /// scavenges are the pacer's clock.
    bypassed: usize,
    /// Words handed out under earlier budgets: the last scavenge's survivors.
    kept: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refill {
    Done,
    BudgetSpent,
    /// The heap is at its limit, though sweeping may yet free a page.
    NoPage,
}

/// From-space.
pub struct Condemned {
    pub pages: Vec<Page>,
    pub gaps: Vec<Buffer>,
    pub large: Vec<Object>,
}

impl YoungSpace {
    /// Allows this many more words to be handed out.
    pub fn set_budget(&self, words: usize) {
        let mut state = self.state.lock();
        state.kept += mem::take(&mut state.spent);
        state.budget = words;
    }

    /// Words handed out under the present budget.
    pub fn spent_words(&self) -> usize {
        self.state.lock().spent
    }

    pub fn bypassed_words(&self) -> usize {
        self.state.lock().bypassed
    }

    /// Those two together.
    pub fn charged_words(&self) -> usize {
        let state = self.state.lock();
        state.spent + state.bypassed
    }

    /// For while nothing is born young, when no scavenge does this.
    pub fn take_bypassed_words(&self) -> usize {
        mem::take(&mut self.state.lock().bypassed)
    }

    /// Tells whether the budget is used up.
    pub fn bypass(&self, words: usize) -> bool {
        let mut state = self.state.lock();
        state.bypassed += words;
        state.spent + state.bypassed >= state.budget
    }

    pub fn used_words(&self) -> usize {
        let state = self.state.lock();
        state.kept + state.spent
    }

    /// Replaces `buffer` with one that has room for `words`, or else leaves it empty. It gets `size`
    /// words if that is given and the page has them, and otherwise a share of the budget.
    pub fn refill(
        &self,
        arena: &Arena,
        buffer: &mut Buffer,
        words: usize,
        size: Option<usize>,
    ) -> Refill {
        let mut state = self.state.lock();
        state.retire(buffer);
        if !state.affords(words) {
            return Refill::BudgetSpent;
        }
        if state.open.room() < words {
            let next = if let Some(gap) = self.gaps.take(words) {
                state.gaps.push(gap);
                gap
            } else {
                let Some(run) = arena.take(1) else { return Refill::NoPage };
                state.pages.push(run.first);
                Buffer::new(run.first.start(), PAGE_WORDS)
            };
            arena.kinds().set_zones(next.top..next.end, PageKind::Young);
            state.open.abandon();
            (state.open, state.open_start) = (next, next.top);
        }
        let left = state.budget.saturating_sub(state.spent);
        let share =
            size.map_or(BUFFER_WORDS.min(state.budget / MIN_BUFFERS), |size| size.min(left));
        let size = share.min(state.open.room()).max(words);
        let start = state.open.bump(size).expect("the open page has room");
        state.spent += size;
        *buffer = Buffer::new(start, size);
        Refill::Done
    }

    /// Takes back the unused part of a buffer.
    pub fn retire(&self, buffer: &mut Buffer) {
        self.state.lock().retire(buffer);
    }

    /// Whether a large object may be added before the next scavenge.
    pub fn affords(&self, words: usize) -> bool {
        self.state.lock().affords(words)
    }

    pub(super) fn add_large(&self, object: Object, words: usize) {
        let mut state = self.state.lock();
        state.large.push(object);
        state.spent += words;
    }

    /// Makes the newest page walkable, without giving up its room. Every buffer must be retired.
    pub fn seal(&self) {
        let mut open = self.state.lock().open;
        open.abandon();
    }

    /// Makes the next buffer start a page. Every buffer must be retired.
    pub fn turn_page(&self) {
        self.state.lock().open.abandon();
    }

    /// Starts a scavenge, leaving the space empty and without a budget. Every buffer must be
    /// retired.
    pub fn condemn(&self, arena: &Arena) -> Condemned {
        let State { pages, gaps, large, mut open, .. } = mem::take(&mut *self.state.lock());
        open.abandon();
        let (kinds, kind) = (arena.kinds(), PageKind::Condemned);
        pages.iter().for_each(|&page| kinds.set(page, kind));
        gaps.iter().for_each(|gap| kinds.set_zones(gap.top..gap.end, kind));
        large.iter().for_each(|object| kinds.set_zone(object.address(), kind));
        Condemned { pages, gaps, large }
    }
}

impl State {
    /// Any one object fits an untouched budget, so a scavenge always makes progress.
    fn affords(&self, words: usize) -> bool {
        self.spent + self.bypassed + words <= self.budget || (self.spent == 0 && self.budget > 0)
    }

    fn retire(&mut self, buffer: &mut Buffer) {
        if buffer.room() == 0 {
            *buffer = Buffer::default();
        } else if buffer.end == self.open.top && buffer.top >= self.open_start {
            self.spent -= buffer.room();
            self.open.take_back(mem::take(buffer).top);
        } else {
            buffer.abandon();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_has_the_size_asked_for_unless_its_object_needs_more() {
        let (arena, young) = (Arena::new(1, false).unwrap(), YoungSpace::default());
        young.set_budget(100 * PAGE_WORDS);
        let rooms = [None, Some(100), Some(2), Some(0)].map(|size| {
            let mut buffer = Buffer::default();
            assert_eq!(young.refill(&arena, &mut buffer, 3, size), Refill::Done);
            buffer.room()
        });
        assert_eq!(rooms, [BUFFER_WORDS, 100, 3, 3]);
    }
}
