//! Freeing from-space around the objects that could not leave it.
//!
//! Such a *stayer* is pinned, or large, or found no room. A small one is noted in the mark bitmap,
//! which young memory has no other use for, so that nothing has to walk the dead objects. Its page
//! becomes old as it stands.

use crate::memory::{Address, Page, PageKind};
use crate::object::{Object, Status};
use crate::space::{Buffer, Condemned, FreeList, Spaces};
use crate::sync::Relaxed;

/// For an object with a small header that this worker has made stay.
pub fn note(spaces: &Spaces, stayer: Object) {
    let page = Page::of(stayer.address());
    if !spaces.has_blocks(page) {
        spaces.arena.marks().set(stayer.address());
        spaces.arena.info(page).has_self_forwarded.store(true, Relaxed);
    }
}

/// Once every worker has returned. `pinned` is the young objects that stayed for a pin.
pub fn free_around_self_forwarded(spaces: &Spaces, condemned: Condemned, pinned: &[Object]) {
    let Condemned { mut pages, gaps, large } = condemned;
    let flag = |at: Address| &spaces.arena.info(Page::of(at)).has_self_forwarded;
    let mut pinned = Vec::from_iter(pinned.iter().map(|object| Page::of(object.address())));
    pinned.sort_unstable();

    for page in pages.extract_if(.., |page| flag(page.start()).load(Relaxed)) {
        flag(page.start()).store(false, Relaxed);
        let is_pinned = pinned.binary_search(&page).is_ok();
        if is_pinned {
            spaces.adopt_pinned(page);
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
            spaces.return_gap(gap);
        }
    }
    gaps.iter().for_each(|gap| flag(gap.top).store(false, Relaxed));
    spaces
        .promote_or_free(large, |object| matches!(object.header().status(), Status::SelfForwarded));
    spaces.release(pages);
}

/// Keeps the stayers of a stretch that has just become old. The dead and the moved become free.
fn promote(spaces: &Spaces, stretch: Buffer, is_pinned: bool) {
    let (page, marks) = (Page::of(stretch.top), spaces.arena.marks());
    let (mut cells, mut gap, mut words) = (FreeList::default(), stretch.top, 0);
    for at in marks.set_within(stretch.top..stretch.end) {
        let header = Object::at(at).header();
        Object::at(at).set_header(header.self_forwarded(false));
        marks.clear(at);
        spaces.free_gap(&mut cells, gap, at);
        gap = at.plus(header.words());
        spaces.blacken(at, gap);
        words += header.words();
    }
    spaces.free_gap(&mut cells, gap, stretch.end);
    spaces.arena.info(page).used_words.fetch_add(words as u32, Relaxed);
    spaces.old.count_used(words);
    spaces.offer_cells(page, cells, is_pinned);
}
