//! Choosing evacuation candidates: the emptiest pages, until the budget is spent.
//!
//! The choice comes before the marking, so it goes by what the last sweep left on a page and what
//! has been allocated there since. That is an upper bound on what will have to move.

use super::PinnedPages;
use crate::memory::{PAGE_WORDS, Page, PageKind};
use crate::space::Spaces;
use crate::sync::Relaxed;

/// A candidate with more recorded slots than this is popular.
const MOST_INCOMING: u32 = PAGE_WORDS as u32 / 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Selection {
    /// Pages of which no more than the share `fullness` is used, up to `budget_words` in all.
    Sparse { fullness: f64, budget_words: usize },
    /// Every page that can move, popular or not.
    All,
}

/// In the pause that starts a marking, after the sweep has ended.
pub fn nominate(spaces: &Spaces, selection: Selection, pinned: &PinnedPages) {
    let arena = &spaces.arena;
    let can_move =
        |page: &Page| arena.kinds().of(page.start()) == PageKind::Old && !pinned.contains(page);
    let pages = arena.pages().filter(can_move);
    let Selection::Sparse { fullness, budget_words } = selection else {
        return spaces.candidates.nominate(&spaces.arena, pages.collect(), u32::MAX);
    };
    let by_use = pages.map(|page| (arena.info(page).used_words.load(Relaxed) as usize, page));
    let most_used = (fullness * PAGE_WORDS as f64) as usize;
    let mut sparse: Vec<_> = by_use.filter(|&(used, _)| used <= most_used).collect();
    sparse.sort_unstable();
    let (mut chosen, mut total) = (Vec::new(), 0);
    for (used, page) in sparse {
        if total + used > budget_words {
            break;
        }
        total += used;
        chosen.push(page);
    }
    if chosen.len() > total.div_ceil(PAGE_WORDS) {
        spaces.candidates.nominate(&spaces.arena, chosen, MOST_INCOMING);
    }
}
