//! Choosing the pages that a collection evacuates.
//!
//! The choice comes before the marking, so it goes by what the last one found. It is of pages and not of
//! blocks, because only a whole page can go back to the heap, for a large object or for the system.

use crate::memory::{PAGE_BYTES, PAGE_WORDS, Page};
use crate::options::Compaction;
use crate::runtime::Runtime;
use crate::stats::Cause;
use crate::sync::Relaxed;

/// The heap is fragmented if allocators have left this fraction of it unused.
const FRAGMENTED: usize = 8;
/// The fullest page worth evacuating.
const MOST_LIVE_WORDS: usize = PAGE_WORDS / 4 * 3;
/// However many pages are free, a collection fills no more than this fraction of those in use.
const MOST_COPIED: usize = 4;

/// Keeps the emptiest `pages`, as many as there is room to evacuate.
pub fn choose(heap: &Runtime, cause: Cause, pages: &mut Vec<Page>) {
    let (spaces, arena) = (&heap.spaces, &heap.spaces.arena);
    let committed = arena.committed_pages();
    let unused = (committed * PAGE_BYTES).saturating_sub(spaces.used_bytes());
    match heap.options.compaction {
        Compaction::Always => return,
        // It tries both kinds of trace.
        Compaction::Selective if cause == Cause::Stress && spaces.old.is_odd_cycle() => return,
        Compaction::Selective if unused > committed * PAGE_BYTES / FRAGMENTED => {}
        _ => return pages.clear(),
    }
    // It is zero for a page that has not been through a collection.
    let live = |page: &Page| {
        let info = arena.info(*page);
        info.swept_live_words.load(Relaxed).max(info.live_words.load(Relaxed)) as usize
    };
    pages.retain(|page| (1..=MOST_LIVE_WORDS).contains(&live(page)));
    pages.sort_by_key(live);
    let free = arena.limit_pages().saturating_sub(committed);
    let (budget, mut total) = (free.min(committed.div_ceil(MOST_COPIED)) * PAGE_WORDS, 0);
    pages.retain(|page| {
        total += live(page);
        total <= budget
    });
    // One page would only become another.
    if pages.len() == 1 {
        pages.clear();
    }
}
