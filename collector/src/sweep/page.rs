//! Sweeping one claimed page.
//!
//! A mark tells where an object starts, and only its header where it ends. So finding every gap
//! takes a read of every live object. *Skimming* reads only those after which the marks stop for a
//! while, and finds the wide gaps. The page's count of live words then tells how much it has missed.
//! If these *crumbs* are few they stay as they are, dead objects among them, until the next sweep.

use crate::memory::{Address, Bitmap, PAGE_WORDS, Page, PageKind};
use crate::object::Object;
use crate::space::{FreeList, Section, Spaces};
use crate::sync::{Acquire, Relaxed, scaled};

/// A page on which nothing died is not searched for fewer free words than this.
const NEGLIGIBLE_WORDS: usize = PAGE_WORDS / 128;

/// Skimming looks for a gap between two marks that are this far apart, in different cells.
const WIDE_WORDS: usize = scaled(24, 8);

/// A page with more crumbs than this is swept thoroughly.
const MAX_CRUMB_WORDS: usize = PAGE_WORDS / 64;

/// Whether a sweep may leave crumbs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Care {
    #[default]
    Thorough,
    Skimming,
}

/// Frees the page's unmarked objects and clears its marks. Tells whether that released it.
pub fn sweep(spaces: &Spaces, page: Page, care: Care) -> bool {
    let arena = &spaces.arena;
    let live = arena.info(page).live_words.swap(0, Relaxed) as usize;
    if live == 0 {
        spaces.release_old(page);
        return true;
    }
    let cells = free_dead(spaces, page, live, care);
    arena.marks().clear_page(page);
    spaces.old.set_swept(arena, page);
    spaces.offer_cells(page, cells, arena.kinds().of(page.start()) == PageKind::Pinned);
    false
}

fn free_dead(spaces: &Spaces, page: Page, live: usize, care: Care) -> FreeList {
    let info = spaces.arena.info(page);
    let nothing_died = live >= info.used_words.load(Relaxed) as usize;
    let skims = care == Care::Skimming && Section::of_page(&spaces.arena, page) != Section::Code;
    let (cells, crumbs) = if nothing_died && PAGE_WORDS - live <= NEGLIGIBLE_WORDS {
        (FreeList::default(), 0)
    } else if !spaces.coalesces {
        (free_gaps(spaces, page, free_one_by_one), 0)
    } else if skims && let Some(skimmed) = skim(spaces, page, live) {
        skimmed
    } else {
        (free_gaps(spaces, page, Spaces::free_gap), 0)
    };
    info.used_words.store((live + crumbs) as u32, Relaxed);
    info.crumb_words.store(crumbs as u32, Relaxed);
    cells
}

/// Frees the wide gaps and tells the words of the crumbs, unless those are too many.
fn skim(spaces: &Spaces, page: Page, live: usize) -> Option<(FreeList, usize)> {
    // Each gap as the last marked object before it, if any, and its end.
    let (mut wide, mut last) = (Vec::with_capacity(PAGE_WORDS / Bitmap::CELL_WORDS), None);
    for cell in page.cells() {
        let bits = spaces.arena.marks().cell(cell).load(Relaxed);
        let Some(highest) = bits.checked_ilog2() else { continue };
        let first = cell.plus(bits.trailing_zeros() as usize);
        if last.is_none_or(|last: Address| last.words_until(first) >= WIDE_WORDS) {
            last.inspect(|last| last.prefetch());
            wide.push((last, first));
        }
        last = Some(cell.plus(highest as usize));
    }
    wide.push((last, page.end()));
    let gaps = Vec::from_iter(
        wide.into_iter().map(|(last, end)| (last.map_or(page.start(), end_of), end)),
    );
    let found: usize = gaps.iter().map(|&(start, end)| start.words_until(end)).sum();
    // The tail of an array that shrank after it was marked is in both, and hides as many crumbs.
    let crumbs = PAGE_WORDS.checked_sub(live + found)?;
    (crumbs <= MAX_CRUMB_WORDS).then(|| {
        let mut cells = FreeList::default();
        gaps.into_iter().for_each(|(start, end)| spaces.free_gap(&mut cells, start, end));
        (cells, crumbs)
    })
}

fn end_of(live: Address) -> Address {
    // Acquire pairs with `publish_header`: if an array has shrunk, its old tail is ours.
    live.plus(Object::at(live).load_header(Acquire).words())
}

/// A gap runs from one marked object to the next, so freeing it whole coalesces what lies between.
fn free_gaps(
    spaces: &Spaces,
    page: Page,
    free: impl Fn(&Spaces, &mut FreeList, Address, Address),
) -> FreeList {
    let mut cells = FreeList::default();
    let mut gap: Address = page.start();
    // The bits alone say where the headers are, so their loads can overlap.
    spaces.arena.marks().set_on(page).for_each(|live| {
        free(spaces, &mut cells, gap, live);
        gap = end_of(live);
    });
    free(spaces, &mut cells, gap, page.end());
    cells
}

/// Makes each dead object and each filler of a gap a cell of its own.
fn free_one_by_one(spaces: &Spaces, cells: &mut FreeList, mut start: Address, end: Address) {
    while start < end {
        let next = start.plus(Object::at(start).header().words());
        spaces.free_gap(cells, start, next);
        start = next;
    }
}
