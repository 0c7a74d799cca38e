//! Freeing from-space around the objects that could not leave it.
//!
//! Such a *self-forwarded* object is pinned, or large, or found no room. A small one is noted in the mark bitmap,
//! which young memory has no other use for, so that nothing has to walk the dead objects. Its page
//! becomes old as it stands.

use std::mem;

use crate::memory::{Address, Page, PageKind};
use crate::object::{Object, Status};
use crate::space::{Buffer, CHUNK_PAGES, Condemned, FreeList, Section, Spaces};
use crate::sync::{Mutex, Relaxed, lock};
use crate::work::{ShareOut, in_chunks};

/// For an object with a small header that this worker has made stay.
pub fn note(spaces: &Spaces, object: Object) {
    let page = Page::of(object.address());
    if !spaces.arena.has_blocks(page) {
        spaces.arena.marks().set(object.address());
        spaces.arena.info(page).has_self_forwarded.store(true, Relaxed);
    }
}

/// Once every worker has returned. `pinned` is the young objects that stayed for a pin.
pub fn free_around_self_forwarded(
    spaces: &Spaces,
    condemned: Condemned,
    pinned: &[Object],
    share_out: ShareOut<'_>,
) {
    let Condemned { pages, gaps, large } = condemned;
    let flag = |at: Address| &spaces.arena.info(Page::of(at)).has_self_forwarded;
    let mut pinned = Vec::from_iter(pinned.iter().map(|object| Page::of(object.address())));
    pinned.sort_unstable();

    let kept = Mutex::<_, lock::Tally>::named(Vec::new());
    in_chunks(share_out, &pages, CHUNK_PAGES, |pages| {
        let (own, dead): (Vec<Page>, Vec<Page>) =
            pages.iter().partition(|page| flag(page.start()).load(Relaxed));
        spaces.arena.release_pages(dead);
        if !own.is_empty() {
            kept.lock().extend(own);
        }
    });
    for page in mem::take(&mut *kept.lock()) {
        flag(page.start()).store(false, Relaxed);
        let is_pinned = pinned.binary_search(&page).is_ok();
        if is_pinned {
            spaces.old.adopt(&spaces.arena, page, PageKind::Pinned, 0);
            spaces.young.gaps.add_page(page);
        } else {
            spaces.old.adopt(&spaces.arena, page, PageKind::Old, 0);
        }
        promote(spaces, Buffer { top: page.start(), end: page.end() }, is_pinned);
    }
    for &gap in &gaps {
        spaces.arena.kinds().set_zones(gap.top..gap.end, PageKind::Pinned);
        if flag(gap.top).load(Relaxed) {
            promote(spaces, gap, true);
        } else {
            spaces.young.gaps.take_back(&spaces.arena, gap);
        }
    }
    gaps.iter().for_each(|gap| flag(gap.top).store(false, Relaxed));
    spaces.large.promote_or_free(spaces, large, |object| {
        matches!(object.header().status(), Status::SelfForwarded)
    });
}

/// Keeps the self-forwarded objects of a stretch that has just become old. The dead and the moved become free.
fn promote(spaces: &Spaces, stretch: Buffer, is_pinned: bool) {
    let (page, marks) = (Page::of(stretch.top), spaces.arena.marks());
    let (mut cells, mut gap, mut words) = (FreeList::default(), stretch.top, 0);
    for at in marks.set_within(stretch.top..stretch.end) {
        let header = Object::at(at).header();
        Object::at(at).set_header(header.self_forwarded(false));
        marks.clear(at);
        cells.add_gap(&spaces.arena, gap, at);
        gap = at.plus(header.words());
        spaces.marking.blacken(&spaces.arena, at, gap);
        spaces.remembered.cards().inspect(|cards| cards.note(&spaces.arena, Object::at(at)));
        words += header.words();
    }
    cells.add_gap(&spaces.arena, gap, stretch.end);
    spaces.arena.info(page).used_words.fetch_add(words as u32, Relaxed);
    spaces.old.count_used(words);
    if is_pinned {
        spaces.young.gaps.take_from(&spaces.arena, &mut cells);
    }
    spaces.old.offer(Section::of_page(&spaces.arena, page), cells);
}
