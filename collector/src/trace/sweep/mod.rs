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

use std::iter;
use std::ops::Range;
use std::time::Duration;

pub use self::page::Care;
use crate::memory::{PAGE_WORDS, Page};
use crate::options::Sweeping;
use crate::space::{
    Buffer, FreshBlock, FreshPages, Live, OldAllocator, Refill, Section, Spaces, Ticket,
};
use crate::sync::{
    AtomicBool, AtomicUsize, CachePadded, Condvar, Instant, Mutex, MutexGuard, Relaxed, lock,
    scaled,
};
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

/// A sweeper claims a page at a time for each so many that there are, up to a limit.
const SWEEPERS_PER_PAGE: usize = scaled(4, 1);
const MOST_PAGES: usize = 16;

pub struct Sweeper {
    state: CachePadded<Mutex<State, lock::Sweeper>>,
    hints: CachePadded<Hints>,
    page_done: Condvar,
    /// How many pages an allocator sweeps in search of room before it takes a fresh one.
    patience: usize,
}

#[derive(Default)]
struct State {
    care: Care,
    /// The indices of the pages not yet looked at.
    unclaimed: Range<usize>,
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

/// These mirror the state, for threads that would rather not take the lock.
#[derive(Default)]
struct Hints {
    has_unclaimed_pages: AtomicBool,
    pages_to_release: AtomicUsize,
}

impl Hints {
    fn follow(&self, state: &State) {
        if self.has_unclaimed_pages.load(Relaxed) == state.unclaimed.is_empty() {
            self.has_unclaimed_pages.store(!state.unclaimed.is_empty(), Relaxed);
        }
        if self.pages_to_release.load(Relaxed) != state.pages_to_release() {
            self.pages_to_release.store(state.pages_to_release(), Relaxed);
        }
    }
}

enum Task {
    Code(Page, Care),
    /// An unswept page, and the indices of some more to look at.
    Pages(Page, Range<usize>, Care),
    Blocks,
}

fn is_left(spaces: &Spaces, page: Page) -> bool {
    spaces.old.is_unswept(&spaces.arena, page)
}

/// While this lives, no page is being swept.
pub struct Held<'a>(#[expect(dead_code, reason = "held for its lock")] MutexGuard<'a, State>);

impl Sweeper {
    pub fn new(patience: usize) -> Sweeper {
        Sweeper {
            state: CachePadded::default(),
            hints: CachePadded::default(),
            page_done: Condvar::default(),
            patience,
        }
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
        self.hints.follow(&state);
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
        self.hints.follow(&state);
    }

    pub fn has_unclaimed_pages(&self) -> bool {
        self.hints.has_unclaimed_pages.load(Relaxed)
    }

    /// The pages that will be committed once the sweep has released its empty ones.
    pub fn pages_when_swept(&self, spaces: &Spaces) -> usize {
        spaces.arena.committed_pages().saturating_sub(self.pages_to_release())
    }

    /// Those that the rest of the sweep will release.
    pub fn pages_to_release(&self) -> usize {
        self.hints.pages_to_release.load(Relaxed)
    }

    /// Sweeps one page, or a few blocks. `false` if nothing was left to claim.
    pub fn sweep_next(&self, spaces: &Spaces) -> bool {
        self.sweep_some(spaces, 1)
    }

    /// The same, but for one of so many sweepers. The more there are, the more pages each claims at once.
    pub fn sweep_share(&self, spaces: &Spaces, sweepers: usize) -> bool {
        self.sweep_some(spaces, (sweepers / SWEEPERS_PER_PAGE).clamp(1, MOST_PAGES))
    }

    fn sweep_some(&self, spaces: &Spaces, most: usize) -> bool {
        let Some(task) = self.claim(spaces, most) else { return false };
        let sweep = |pages: &mut dyn Iterator<Item = Page>, care| {
            let released = abort_on_panic(|| page::sweep_all(spaces, pages, care));
            let mut state = self.state.lock();
            state.dead_pages = state.dead_pages.saturating_sub(released);
            state
        };
        let is_code = matches!(task, Task::Code(..));
        let mut state = match task {
            Task::Code(page, care) => sweep(&mut iter::once(page), care),
            Task::Pages(first, more, care) => {
                let more = more
                    .map(|index| spaces.arena.page(index))
                    .filter(|&page| is_left(spaces, page));
                sweep(&mut iter::once(first).chain(more), care)
            }
            Task::Blocks => {
                let (freed, has_more) = abort_on_panic(|| spaces.large.sweep(spaces));
                let mut state = self.state.lock();
                let dead = state.dead_block_words.filter(|_| has_more);
                state.dead_block_words = dead.map(|words| words.saturating_sub(freed));
                state
            }
        };
        state.in_progress -= 1;
        state.code_swept += usize::from(is_code);
        self.hints.follow(&state);
        if state.waiting > 0 && (is_code || state.in_progress == 0) {
            self.page_done.notify_all();
        }
        true
    }

    fn claim(&self, spaces: &Spaces, most: usize) -> Option<Task> {
        // The pages of code and the blocks are claimed before any other.
        let state = &mut *self.has_unclaimed_pages().then(|| self.state.lock())?;
        let task = if let Some(&page) = state.code.get(state.code_claimed) {
            state.code_claimed += 1;
            Task::Code(page, state.care)
        } else if state.dead_block_words.is_some() {
            Task::Blocks
        } else {
            let mut pages = state.unclaimed.by_ref().map(|index| spaces.arena.page(index));
            let is_other = |page: &Page| state.code.binary_search(page).is_err();
            let first = pages.find(|&page| is_other(&page) && is_left(spaces, page));
            // A stretch ends before any page of code, which may be in another's hands.
            let more = state
                .unclaimed
                .clone()
                .take(most - 1)
                .take_while(|&it| is_other(&spaces.arena.page(it)));
            let more = state.unclaimed.start..state.unclaimed.start + more.count();
            state.unclaimed.start = more.end;
            self.hints.follow(state);
            Task::Pages(first?, more, state.care)
        };
        state.in_progress += 1;
        Some(task)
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
        (ticket, buffer): (Ticket, &mut Buffer),
        words: usize,
        size: Option<usize>,
        spent: &mut Duration,
    ) -> Refill {
        let attempt = || match spaces.young.refill(&spaces.arena, (ticket, buffer), words, size) {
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
