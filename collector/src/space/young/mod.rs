//! The young generation: a set of pages that buffers are cut from, under a budget.
//!
//! The semispaces are sets of pages, not fixed ranges. A scavenge condemns all young pages
//! (from-space), and its workers cut survivor buffers from fresh ones (to-space). Mutators then go
//! on cutting nursery buffers where the survivors end: an object's age is in its header. The
//! [gaps](super::gaps) of pinned pages serve as pages do, and before any fresh one.
//!
//! Each thread cuts from a [`Lane`], under that lane's lock. A large budget has a lane for each thread, which
//! *draws* budget and pages for many buffers at a time. A small one has fewer, down to one that all share,
//! since each lane leaves part of a page empty. Model: `loom-tests/tests/lanes.rs`.

mod budget;
mod lane;

use std::mem;

pub use self::budget::Budget;
use self::lane::Lane;
use super::Buffer;
use super::gaps::Gaps;
use crate::memory::{Arena, PAGE_WORDS, Page, PageCache, PageKind};
use crate::object::Object;
use crate::sync::{AtomicUsize, CachePadded, Hint, Mutex, MutexGuard, Relaxed, lock, scaled};
use crate::work::{ShareOut, in_chunks};

/// The most that a buffer usually holds, unless one object needs more.
pub const BUFFER_WORDS: usize = scaled(4096, 8);

/// A small budget is cut into at least this many buffers, so that many threads each get one.
const MIN_BUFFERS: usize = scaled(64, 1);

/// A budget has a lane for each so many words.
const LANE_WORDS: usize = scaled(8, 4) * PAGE_WORDS;

/// All lanes together have drawn at most this fraction of the budget ahead.
const AHEAD_FRACTION: usize = scaled(16, 2);

/// The pages that a worker condemns or releases at once.
pub const CHUNK_PAGES: usize = 128;

pub struct YoungSpace {
    pub budget: Budget,
    lanes: Box<[CachePadded<Mutex<Lane, lock::Young>>]>,
    /// The threads that have got a ticket under this budget, and how many are expected to.
    takers: CachePadded<Hint>,
    expected: Hint,
    /// No lane from this one on has been used since the last scavenge began.
    lanes_used: AtomicUsize,
    /// The objects in blocks.
    large: Mutex<Vec<Object>, lock::Young>,
    pub gaps: Gaps,
}

/// A thread's lane, until the next scavenge begins. The default one is always good.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticket(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refill {
    Done,
    BudgetSpent,
    /// The heap is at its limit, though sweeping may yet free a page.
    NoPage,
}

/// From-space.
#[derive(Default)]
pub struct Condemned {
    pub pages: Vec<Page>,
    pub gaps: Vec<Buffer>,
    pub large: Vec<Object>,
}

impl YoungSpace {
    pub fn new(lanes: usize) -> YoungSpace {
        let (budget, takers, expected, large, gaps) = Default::default();
        let lanes = (0..lanes).map(|_| CachePadded::default()).collect();
        YoungSpace { budget, lanes, takers, expected, lanes_used: AtomicUsize::new(1), large, gaps }
    }

    /// Allows this many more words to be handed out, to about so many threads.
    pub fn set_budget(&self, words: usize, threads: usize) {
        self.budget.renew(words);
        self.expected.store(threads, Relaxed);
        self.takers.store(0, Relaxed);
    }

    fn lane_count(&self) -> usize {
        (self.budget.words() / LANE_WORDS).clamp(1, self.lanes.len())
    }

    /// For a thread that is about to take its first buffer under this budget.
    pub fn ticket(&self) -> Ticket {
        let lane = self.takers.fetch_add(1, Relaxed) % self.lane_count();
        if lane > 0 {
            _ = self
                .lanes_used
                .fetch_update(Relaxed, Relaxed, |used| (used <= lane).then_some(lane + 1));
        }
        Ticket(lane)
    }

    /// The lanes that are in use, or soon will be.
    fn busy_lanes(&self) -> usize {
        match self.lane_count() {
            1 => 1,
            lanes => self.takers.load(Relaxed).max(self.expected.load(Relaxed)).clamp(1, lanes),
        }
    }

    /// The words that a lane takes ahead. One that is alone takes none.
    pub fn draw(&self) -> usize {
        match self.busy_lanes() {
            1 => 0,
            lanes => (self.budget.words() / (AHEAD_FRACTION * lanes))
                .min(PageCache::MOST_PAGES * PAGE_WORDS),
        }
    }

    /// The words of the budget that threads are sure to have come by.
    pub fn allocated_words(&self) -> usize {
        self.budget.charged_words().saturating_sub(self.draw() * self.busy_lanes())
    }

    /// Replaces `buffer` with one that has room for `words`, or else leaves it empty. It gets `size`
    /// words if that is given and the page has them, and otherwise a share of the budget.
    pub fn refill(
        &self,
        arena: &Arena,
        (ticket, buffer): (Ticket, &mut Buffer),
        words: usize,
        size: Option<usize>,
    ) -> Refill {
        let (budget, draw, mut lane) = (&self.budget, self.draw(), self.lanes[ticket.0].lock());
        lane.retire(buffer);
        if lane.credit < words || draw == 0 {
            lane.refund(budget);
            if !budget.affords(words) {
                return Refill::BudgetSpent;
            }
        }
        if !lane.make_room(arena, &self.gaps, words, draw) {
            return Refill::NoPage;
        }
        let usual = size.unwrap_or_else(|| BUFFER_WORDS.min(budget.words() / MIN_BUFFERS));
        let mut share = usual.min(lane.open.room()).max(words);
        if lane.credit == 0 {
            let left = budget.words().saturating_sub(budget.spent_words());
            share = if size.is_some() { share.min(left).max(words) } else { share };
            lane.credit = share.max(draw.min(left));
            budget.spend(lane.credit);
        }
        let share = share.min(lane.credit);
        lane.credit -= share;
        *buffer = Buffer::new(lane.open.bump(share).expect("the open page has room"), share);
        Refill::Done
    }

    /// Takes back the unused part of a buffer.
    pub fn retire(&self, ticket: Ticket, buffer: &mut Buffer) {
        if buffer.room() == 0 {
            *buffer = Buffer::default();
            return;
        }
        let mut lane = self.lanes[ticket.0].lock();
        lane.retire(buffer);
        lane.refund(&self.budget);
    }

    pub(super) fn add_large(&self, object: Object, words: usize) {
        self.large.lock().push(object);
        self.budget.spend(words);
    }

    fn used_lanes(&self) -> impl Iterator<Item = MutexGuard<'_, Lane>> {
        self.lanes[..self.lanes_used.load(Relaxed)].iter().map(|lane| lane.lock())
    }

    /// Makes the counts exact and the pages walkable. Every buffer must be retired.
    pub fn seal(&self, arena: &Arena) {
        self.used_lanes().for_each(|mut lane| lane.settle(arena, &self.budget));
    }

    /// Makes the next buffer of each lane start a page. Every buffer must be retired.
    pub fn turn_page(&self) {
        self.used_lanes().for_each(|mut lane| lane.open.abandon());
    }

    /// Starts a scavenge, leaving the space empty and without a budget. Every buffer must be
    /// retired, and every ticket given up.
    pub fn condemn(&self, arena: &Arena, share_out: ShareOut<'_>) -> Condemned {
        let mut all =
            Condemned { large: mem::take(&mut self.large.lock()), ..Condemned::default() };
        for mut lane in self.used_lanes() {
            lane.settle(arena, &self.budget);
            let Lane { pages, gaps, .. } = mem::take(&mut *lane);
            all.pages.extend(pages);
            all.gaps.extend(gaps);
        }
        self.lanes_used.store(1, Relaxed);
        self.budget.clear();
        let (kinds, kind) = (arena.kinds(), PageKind::Condemned);
        in_chunks(share_out, &all.pages, CHUNK_PAGES, |pages| {
            pages.iter().for_each(|&page| kinds.set(page, kind))
        });
        all.gaps.iter().for_each(|gap| kinds.set_zones(gap.top..gap.end, kind));
        all.large.iter().for_each(|object| kinds.set_zone(object.address(), kind));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_has_the_size_asked_for_unless_its_object_needs_more() {
        let (arena, young) = (Arena::new(1, false).unwrap(), YoungSpace::new(1));
        young.set_budget(100 * PAGE_WORDS, 1);
        let rooms = [None, Some(100), Some(2), Some(0)].map(|size| {
            let mut buffer = Buffer::default();
            assert_eq!(
                young.refill(&arena, (Ticket::default(), &mut buffer), 3, size),
                Refill::Done
            );
            buffer.room()
        });
        assert_eq!(rooms, [BUFFER_WORDS, 100, 3, 3]);
    }

    #[test]
    fn lanes_draw_ahead_and_a_stop_takes_it_all_back() {
        let (arena, young) = (Arena::new(4096, false).unwrap(), YoungSpace::new(4));
        young.set_budget(256 * PAGE_WORDS, 4);
        let pages = [(); 4].map(|()| {
            let mut buffer = Buffer::default();
            assert_eq!(young.refill(&arena, (young.ticket(), &mut buffer), 3, None), Refill::Done);
            arena.index_of(buffer.top)
        });
        assert_eq!((pages, young.budget.spent_words()), ([0, 4, 8, 12], 16 * PAGE_WORDS));
        assert_eq!((arena.committed_pages(), young.allocated_words()), (16, 0));
        young.seal(&arena);
        assert_eq!((arena.committed_pages(), young.budget.spent_words()), (4, 4 * BUFFER_WORDS));
    }
}
