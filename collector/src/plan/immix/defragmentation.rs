//! Choosing the pages that a collection evacuates, and keeping room to copy them to.
//!
//! The choice comes before the marking, so it goes by what the last one found. It is of pages and not of
//! blocks, because only a whole page can go back to the heap, for a large object or for the system.

use crate::memory::{PAGE_BYTES, PAGE_WORDS, Page};
use crate::options::{Compaction, Options};
use crate::plan::whole_heap::occupancy;
use crate::policy::Occupancy;
use crate::runtime::Runtime;
use crate::space::Spaces;
use crate::stats::Cause;
use crate::sync::{AtomicUsize, Mutex, Relaxed, lock};

/// The heap is fragmented if allocators have left this fraction of it unused, or if a collection has
/// left less than this fraction of the room in free pages.
const FRAGMENTED: usize = 8;
/// The fullest page worth evacuating.
const MOST_LIVE_WORDS: usize = PAGE_WORDS / 4 * 3;
/// However many pages are free, a collection fills no more than this fraction of those in use.
const MOST_COPIED: usize = 4;
/// The headroom is the least of these fractions: of the limit, of the room, and of the free pages.
const HEADROOM: usize = 40;
const HEADROOM_OF_ROOM: usize = 8;
const HEADROOM_OF_FREE: usize = 2;

pub struct Defragmentation {
    /// Otherwise an ordinary collection slides everything, or moves nothing.
    pub evacuates: bool,
    /// What the last collection left. This and the headroom change only in a pause.
    last: Mutex<Occupancy, lock::Policy>,
    headroom_pages: AtomicUsize,
}

impl Defragmentation {
    pub fn new(options: &Options, spaces: &Spaces) -> Defragmentation {
        let evacuates = matches!(options.compaction, Compaction::Selective | Compaction::Always);
        Defragmentation {
            evacuates,
            last: Mutex::named(occupancy(spaces)),
            headroom_pages: AtomicUsize::new(if evacuates { headroom_for(spaces) } else { 0 }),
        }
    }

    /// Follows every collection.
    pub fn note_survivors(&self, spaces: &Spaces) {
        *self.last.lock() = occupancy(spaces);
    }

    /// Follows a major one. A minor one moves nothing, and leaves the headroom as it is.
    pub fn renew_headroom(&self, spaces: &Spaces) {
        if self.evacuates {
            self.headroom_pages.store(headroom_for(spaces), Relaxed);
        }
    }

    /// The pages that mutators leave free.
    pub fn headroom(&self) -> usize {
        self.headroom_pages.load(Relaxed)
    }

    /// Whether a large object may have so many pages. One that is larger than the headroom need not
    /// leave it, so none is refused just after a major collection if it fits.
    pub fn may_take(&self, spaces: &Spaces, pages: usize) -> bool {
        let (arena, headroom) = (&spaces.arena, self.headroom());
        pages > headroom || arena.committed_pages() + pages + headroom <= arena.limit_pages()
    }

    /// Keeps the emptiest `pages`, as many as there is room to evacuate.
    pub fn choose(&self, heap: &Runtime, cause: Cause, pages: &mut Vec<Page>) {
        let (spaces, arena, last) = (&heap.spaces, &heap.spaces.arena, *self.last.lock());
        match heap.options.compaction {
            Compaction::Always => return,
            // It tries both kinds of trace.
            Compaction::Selective if cause == Cause::Stress && spaces.old.is_odd_cycle() => return,
            Compaction::Selective if is_fragmented(last, spaces) => {}
            _ => return pages.clear(),
        }
        // It is zero for a page that has not been through a collection.
        let live = |page: &Page| {
            let info = arena.info(*page);
            info.swept_live_words.load(Relaxed).max(info.live_words.load(Relaxed)) as usize
        };
        // An evacuation that runs out of room leaves something on almost every page.
        let newcomers = newcomers(last, spaces);
        let feared = |page: &Page| {
            live(page) + (PAGE_WORDS.saturating_sub(live(page)) as f64 * newcomers) as usize
        };
        pages.retain(|page| live(page) > 0 && feared(page) <= MOST_LIVE_WORDS);
        pages.sort_by_key(live);
        let committed = arena.committed_pages();
        let free = arena.limit_pages().saturating_sub(committed);
        let (budget, mut total) = (free.min(committed.div_ceil(MOST_COPIED)) * PAGE_WORDS, 0);
        pages.retain(|page| {
            total += feared(page);
            total <= budget
        });
        // One page would only become another.
        if pages.len() == 1 {
            pages.clear();
        }
    }
}

fn headroom_for(spaces: &Spaces) -> usize {
    let limit = spaces.arena.limit_pages();
    let free = limit.saturating_sub(spaces.arena.committed_pages());
    // A heap that is nearly full needs its pages more than it needs to evacuate.
    let room = limit.saturating_sub(spaces.used_bytes() / PAGE_BYTES);
    (limit / HEADROOM).min(room / HEADROOM_OF_ROOM).min(free / HEADROOM_OF_FREE)
}

/// Holes that are too small go unused. Holes that are not still leave a large object no room, once
/// a few survivors lie on every page.
fn is_fragmented(last: Occupancy, spaces: &Spaces) -> bool {
    let (limit, now) = (spaces.arena.limit_bytes(), occupancy(spaces));
    let unused = now.committed.saturating_sub(now.old);
    let (room, free) = (limit.saturating_sub(last.old), limit.saturating_sub(last.committed));
    unused > now.committed / FRAGMENTED || free < room / FRAGMENTED
}

/// The share of a page's holes that may hold live objects by now: those that have been filled, at
/// the density of the last collection's survivors.
fn newcomers(last: Occupancy, spaces: &Spaces) -> f64 {
    let share = |part: usize, whole: usize| (part as f64 / whole.max(1) as f64).min(1.0);
    let now = occupancy(spaces);
    let room = now.committed.saturating_sub(last.old);
    share(now.old.saturating_sub(last.old), room) * share(last.old, last.committed)
}
