//! Sweeping claimed pages.
//!
//! A mark tells where an object starts, and only its header where it ends. So finding every gap
//! takes a read of every live object. An *approximate* sweep reads only those after which the marks stop for a
//! while, and finds the wide gaps. The page's count of live words then tells how much it has missed.
//! If there is little of this *dark matter* it stays as it is, dead objects included, until the next sweep.

use crate::memory::{Address, Bitmap, PAGE_WORDS, Page, PageKind};
use crate::object::Object;
use crate::space::{FreeList, Holes, Section, Spaces};
use crate::sync::{Acquire, Relaxed, scaled};

/// A page on which nothing died is not searched for fewer free words than this.
const NEGLIGIBLE_WORDS: usize = PAGE_WORDS / 128;

/// An approximate sweep looks for a gap between two marks that are this far apart, in different cells.
const WIDE_WORDS: usize = scaled(24, 8);

/// A page with more dark matter than this is swept thoroughly.
const MAX_DARK_WORDS: usize = PAGE_WORDS / 64;

/// Whether a sweep may leave dark matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Care {
    #[default]
    Thorough,
    Approximate,
}

/// What some pages have come to, gathered so that handing it over takes each lock once.
#[derive(Default)]
struct Yield {
    dead: Vec<Page>,
    cells: Vec<(Section, FreeList)>,
}

/// Frees the pages' unmarked objects, and clears their marks unless those are sticky. Tells how many pages that
/// released.
pub fn sweep_all(spaces: &Spaces, pages: impl Iterator<Item = Page>, care: Care) -> usize {
    let mut all = Yield::default();
    pages.for_each(|page| sweep(spaces, page, care, &mut all));
    spaces.old.offer_all(all.cells);
    spaces.old.release_all(&spaces.arena, &all.dead);
    all.dead.len()
}

fn sweep(spaces: &Spaces, page: Page, care: Care, all: &mut Yield) {
    let (arena, info, is_sticky) =
        (&spaces.arena, spaces.arena.info(page), spaces.marking.is_sticky);
    let live =
        if is_sticky { info.live_words.load(Relaxed) } else { info.live_words.swap(0, Relaxed) };
    if live == 0 {
        return all.dead.push(page);
    }
    info.swept_live_words.store(live, Relaxed);
    let finish = || {
        if !is_sticky {
            arena.marks().clear_page(page);
        }
        spaces.old.set_swept(arena, page);
    };
    let section = Section::of_page(arena, page);
    if let Some(region) = spaces.region.as_ref().filter(|_| section == Section::General) {
        let mut holes = Holes::default();
        // Lines leave dark matter however thorough the sweep is.
        let tolerated = (care == Care::Approximate).then_some(PAGE_WORDS);
        free_dead(spaces, page, live as usize, tolerated, |start, end| holes.add(start, end));
        finish();
        region.offer(holes);
    } else {
        let mut cells = FreeList::default();
        let is_approximate = care == Care::Approximate && section != Section::Code;
        free_dead(
            spaces,
            page,
            live as usize,
            is_approximate.then_some(MAX_DARK_WORDS),
            |start, end| {
                cells.add(start, start.words_until(end));
            },
        );
        finish();
        if arena.kinds().of(page.start()) == PageKind::Pinned {
            spaces.young.gaps.take_from(arena, &mut cells);
        }
        all.cells.push((section, cells));
    }
}

/// Gives `free` the gaps. It is approximate if some words of dark matter are `tolerated`, and enough.
fn free_dead(
    spaces: &Spaces,
    page: Page,
    live: usize,
    tolerated: Option<usize>,
    mut free: impl FnMut(Address, Address),
) {
    let mut free = |start: Address, end: Address| {
        if start < end {
            spaces.arena.poison(start..end);
            free(start, end);
        }
    };
    let (info, mut dark) = (spaces.arena.info(page), 0);
    let nothing_died = live >= info.used_words.load(Relaxed) as usize;
    if nothing_died && live + NEGLIGIBLE_WORDS >= PAGE_WORDS {
        // It stays as it is.
    } else if !spaces.old.coalesces {
        for_each_gap(spaces, page, |start, end| one_by_one(start, end, &mut free));
    } else if let Some((gaps, missed)) =
        tolerated.and_then(|most| wide_gaps(spaces, page, live, most))
    {
        gaps.into_iter().for_each(|(start, end)| free(start, end));
        dark = missed;
    } else {
        for_each_gap(spaces, page, free);
    }
    info.used_words.store((live + dark) as u32, Relaxed);
    info.dark_words.store(dark as u32, Relaxed);
}

type Gaps = Vec<(Address, Address)>;

/// The wide gaps and the words of dark matter, unless those are too many.
fn wide_gaps(spaces: &Spaces, page: Page, live: usize, most: usize) -> Option<(Gaps, usize)> {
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
    // The tail of an array that shrank after it was marked is in both, and hides as much dark matter.
    let dark = PAGE_WORDS.checked_sub(live + found)?;
    (dark <= most).then_some((gaps, dark))
}

fn end_of(live: Address) -> Address {
    // Acquire pairs with `publish_header`: if an array has shrunk, its old tail is ours.
    live.plus(Object::at(live).load_header(Acquire).words())
}

/// A gap runs from one marked object to the next, so freeing it whole coalesces what lies between.
fn for_each_gap(spaces: &Spaces, page: Page, mut free: impl FnMut(Address, Address)) {
    let mut gap = page.start();
    // The bits alone say where the headers are, so their loads can overlap.
    spaces.arena.marks().set_on(page).for_each(|live| {
        free(gap, live);
        gap = end_of(live);
    });
    free(gap, page.end());
}

/// Makes each dead object and each filler of a gap a cell of its own.
fn one_by_one(mut start: Address, end: Address, mut free: impl FnMut(Address, Address)) {
    while start < end {
        let next = start.plus(Object::at(start).header().words());
        free(start, next);
        start = next;
    }
}
