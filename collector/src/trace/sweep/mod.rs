//! Sweeping: turning the gaps between marked objects into free cells.
//!
//! When marking ends, every old page becomes unswept at once, by a change of the cycle number.
//! Any thread may then claim the next unswept page and sweep it: all workers in the pause (eager),
//! an allocator that needs room (lazy), or a background thread (concurrent). An unswept page has no
//! cell in any free list, and a sweeper writes only to its dead space, so mutators and scavengers
//! need not know.
//!
//! Pages of small code come first, and code gets no fresh page before they are done: nothing
//! compacts them, so a page taken in each sweep would stay. The blocks of the large space are next,
//! since they free most for the least work. Model: `loom-tests/tests/sweeping.rs`.

mod page;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use self::page::Care;
use crate::memory::{PAGE_WORDS, Page};
use crate::options::Sweeping;
use crate::space::{Buffer, FreshBlock, FreshPages, Live, OldAllocator, Refill, Section, Spaces};
use crate::sync::{Condvar, Instant, Mutex, MutexGuard, Relaxed, lock};
use crate::work::abort_on_panic;

/// Pages that a lazy sweep gets through for each fresh page that an allocator takes.
const LAZY_PATIENCE: usize = 2;
/// The steps that an allocator sweeps of the large space, in search of a hole, before it takes pages.
const BLOCK_PATIENCE: usize = 32;

/// With under this fraction of the limit in free pages, an allocator sweeps up to so many pages rather
/// than take one. A background sweeper may be late, and the nursery can use nothing else. It does the same
/// if no free page is resident, since sweeping a page is quicker than faulting one in.
const SCARCE: usize = 4;
const SCARCE_PATIENCE: usize = 8;

pub struct Sweeper {
    state: Mutex<State, lock::Sweeper>,
    page_done: Condvar,
    /// How many pages an allocator sweeps in search of room before it takes a fresh one.
    patience: usize,
}

#[derive(Default)]
struct State {
    care: Care,
    /// The indices of the pages not yet looked at.
    unclaimed: std::ops::Range<usize>,
    /// The pages of small code, in order, and how many of them are claimed and how many swept.
    code: Vec<Page>,
    code_claimed: usize,
    code_swept: usize,
    /// Pages claimed and not finished, and the threads that wait for some of them.
    in_progress: usize,
    waiting: usize,
    /// Unswept pages with nothing alive on them.
    dead_pages: usize,
    /// About how much the large space will free, until it has been swept.
    dead_block_words: Option<usize>,
}

impl State {
    fn pages_to_release(&self) -> usize {
        self.dead_pages + self.dead_block_words.unwrap_or(0) / PAGE_WORDS
    }
}

enum Task {
    Page(Page, Care),
    Blocks,
}

/// While this lives, no page is being swept.
pub struct Held<'a>(#[expect(dead_code, reason = "held for its lock")] MutexGuard<'a, State>);

impl Sweeper {
    pub fn new(patience: usize) -> Sweeper {
        Sweeper { state: Mutex::default(), page_done: Condvar::default(), patience }
    }

    pub fn for_mode(mode: Sweeping) -> Sweeper {
        Sweeper::new(if mode == Sweeping::Lazy { LAZY_PATIENCE } else { 0 })
    }

    /// Starts a sweep, in the pause that ends a marking. The young generation is empty then, so no
    /// dead object has a remembered slot.
    pub fn begin(&self, spaces: &Spaces, live: Live, care: Care) {
        let mut state = self.state.lock();
        debug_assert!(state.unclaimed.is_empty() && state.in_progress == 0);
        spaces.old.begin_cycle(live.words);
        spaces.region.iter().for_each(|region| region.withdraw(|_| true));
        (state.care, state.unclaimed) = (care, 0..spaces.arena.extent());
        (state.code, state.code_claimed, state.code_swept) = (spaces.old.code_pages(), 0, 0);
        state.dead_pages = spaces.old.dead_pages(live.pages);
        state.dead_block_words = spaces.large.begin_sweep(live.block_words);
    }

    /// Starts another sweep in the same cycle, after a marking that has only added to sticky marks. It
    /// covers the region space's pages on which something has died since they were last swept.
    pub fn begin_again(&self, spaces: &Spaces, live: Live) {
        let (mut state, arena) = (self.state.lock(), &spaces.arena);
        debug_assert!(state.unclaimed.is_empty() && state.in_progress == 0);
        let region = spaces.region.as_ref().expect("no free list can give up its cells");
        let is_regions = |&page: &Page| {
            arena.is_old_page(page) && Section::of_page(arena, page) == Section::General
        };
        for page in arena.pages().filter(is_regions) {
            let info = arena.info(page);
            let [used, live, dark] =
                [&info.used_words, &info.live_words, &info.dark_words].map(|it| it.load(Relaxed));
            if live == 0 {
                spaces.old.release(&spaces.arena, page);
            } else if used != live + dark {
                spaces.old.set_unswept(arena, page);
            }
        }
        region.withdraw(|page| !arena.is_old_page(page) || spaces.old.is_unswept(arena, page));
        spaces.old.recount(live.words);
        (state.care, state.unclaimed) = (Care::Approximate, 0..arena.extent());
    }

    pub fn has_unclaimed_pages(&self) -> bool {
        !self.state.lock().unclaimed.is_empty()
    }

    /// The pages that will be committed once the sweep has released its empty ones.
    pub fn pages_when_swept(&self, spaces: &Spaces) -> usize {
        let state = self.state.lock();
        spaces.arena.committed_pages().saturating_sub(state.pages_to_release())
    }

    /// Those that the rest of the sweep will release.
    pub fn pages_to_release(&self) -> usize {
        self.state.lock().pages_to_release()
    }

    /// Sweeps one page, or a few blocks. `false` if nothing was left to claim.
    pub fn sweep_next(&self, spaces: &Spaces) -> bool {
        let (mut state, is_code) = match self.claim(spaces) {
            None => return false,
            Some(Task::Page(page, care)) => {
                let released = abort_on_panic(|| page::sweep(spaces, page, care));
                let mut state = self.state.lock();
                state.dead_pages = state.dead_pages.saturating_sub(usize::from(released));
                let is_code = state.code.binary_search(&page).is_ok();
                (state, is_code)
            }
            Some(Task::Blocks) => {
                let (freed, has_more) = abort_on_panic(|| spaces.large.sweep(spaces));
                let mut state = self.state.lock();
                let dead = state.dead_block_words.filter(|_| has_more);
                state.dead_block_words = dead.map(|words| words.saturating_sub(freed));
                (state, false)
            }
        };
        state.in_progress -= 1;
        state.code_swept += usize::from(is_code);
        if state.waiting > 0 && (is_code || state.in_progress == 0) {
            self.page_done.notify_all();
        }
        true
    }

    fn claim(&self, spaces: &Spaces) -> Option<Task> {
        let state = &mut *self.state.lock();
        let page = if let Some(&page) = state.code.get(state.code_claimed) {
            state.code_claimed += 1;
            page
        } else if state.dead_block_words.is_some() {
            state.in_progress += 1;
            return Some(Task::Blocks);
        } else {
            let mut pages = state.unclaimed.by_ref().map(|index| spaces.arena.page(index));
            let is_left = |page: &Page| state.code.binary_search(page).is_err();
            pages.find(|&page| is_left(&page) && spaces.old.is_unswept(&spaces.arena, page))?
        };
        state.in_progress += 1;
        Some(Task::Page(page, state.care))
    }

    /// Waits for the pages that other threads are sweeping, and keeps them from claiming more.
    pub fn hold(&self) -> Held<'_> {
        Held(self.wait_until(|state| state.in_progress == 0))
    }

    fn wait_until(&self, is_done: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        state.waiting += 1;
        state = self.page_done.wait_until(state, |state| is_done(state));
        state.waiting -= 1;
        state
    }

    pub fn finish(&self, spaces: &Spaces) {
        while self.sweep_next(spaces) {}
        drop(self.hold());
    }

    /// Sweeps a page at a time until `attempt` succeeds or the sweep is over. Adds the time spent
    /// sweeping to `spent`.
    pub fn sweep_until<T>(
        &self,
        spaces: &Spaces,
        spent: &mut Duration,
        mut attempt: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        loop {
            if let Some(found) = attempt() {
                return Some(found);
            }
            if !self.timed_sweep(spaces, spent) {
                // The page with the room may be in another thread's hands.
                drop(self.hold());
                return attempt();
            }
        }
    }

    /// Does an allocator's share of the sweep before it takes `pages` fresh ones, so that a lazy
    /// sweep keeps ahead of the heap's growth.
    pub fn contribute(&self, spaces: &Spaces, pages: usize, spent: &mut Duration) {
        (0..pages * self.patience).all(|_| self.timed_sweep(spaces, spent));
    }

    /// Gives an allocator a cell with room for `words`: a known one, else a newly swept one, else a
    /// fresh page. `false` if the old space has no such room.
    pub fn refill(
        &self,
        spaces: &Spaces,
        allocator: &mut OldAllocator,
        words: usize,
        spent: &mut Duration,
    ) -> bool {
        if allocator.refill(spaces, words)
            || allocator.section() == Section::Code
                && self.refill_from_code_pages(spaces, allocator, words, spent)
        {
            return true;
        }
        self.contribute(spaces, 1, spent);
        for _ in 0..SCARCE_PATIENCE {
            if !self.are_pages_scarce(spaces) || !self.timed_sweep(spaces, spent) {
                break;
            }
            if allocator.refill(spaces, words) {
                return true;
            }
        }
        let attempt =
            || (allocator.refill(spaces, words) || allocator.grow(spaces, words)).then_some(());
        self.sweep_until(spaces, spent, attempt).is_some()
    }

    fn are_pages_scarce(&self, spaces: &Spaces) -> bool {
        let limit = spaces.arena.limit_pages();
        limit >= SCARCE && self.pages_when_swept(spaces) > limit - limit / SCARCE
            || spaces.arena.spare_pages() == 0
    }

    fn refill_from_code_pages(
        &self,
        spaces: &Spaces,
        allocator: &mut OldAllocator,
        words: usize,
        spent: &mut Duration,
    ) -> bool {
        let is_all_claimed = |state: &State| state.code_claimed == state.code.len();
        while !is_all_claimed(&self.state.lock()) {
            self.timed_sweep(spaces, spent);
            if allocator.refill(spaces, words) {
                return true;
            }
        }
        drop(self.wait_until(|state| state.code_swept == state.code.len()));
        allocator.refill(spaces, words)
    }

    /// Takes whole pages, sweeping for them if need be.
    pub fn take_pages<'a>(
        &self,
        spaces: &'a Spaces,
        pages: usize,
        spent: &mut Duration,
    ) -> Option<FreshPages<'a>> {
        self.contribute(spaces, pages, spent);
        self.sweep_until(spaces, spent, || FreshPages::take(spaces, pages))
    }

    /// Takes a block: in a known hole, else in a newly swept one, else on fresh pages.
    pub fn take_block<'a>(
        &self,
        spaces: &'a Spaces,
        words: usize,
        spent: &mut Duration,
    ) -> Option<FreshBlock<'a>> {
        for _ in 0..BLOCK_PATIENCE {
            if self.state.lock().dead_block_words.is_none() {
                break;
            }
            if let Some(block) = FreshBlock::in_hole(spaces, words) {
                return Some(block);
            }
            self.timed_sweep(spaces, spent);
        }
        self.contribute(spaces, words.div_ceil(PAGE_WORDS), spent);
        self.sweep_until(spaces, spent, || FreshBlock::take(spaces, words))
    }

    /// Refills a young buffer, sweeping for a free page if there is none.
    pub fn refill_young(
        &self,
        spaces: &Spaces,
        buffer: &mut Buffer,
        words: usize,
        size: Option<usize>,
        spent: &mut Duration,
    ) -> Refill {
        let attempt = || match spaces.young.refill(&spaces.arena, buffer, words, size) {
            Refill::NoPage => None,
            outcome => Some(outcome),
        };
        self.sweep_until(spaces, spent, attempt).unwrap_or(Refill::NoPage)
    }

    fn timed_sweep(&self, spaces: &Spaces, spent: &mut Duration) -> bool {
        let start = Instant::now();
        let swept = self.sweep_next(spaces);
        if swept {
            *spent += start.elapsed();
        }
        swept
    }
}
