//! Faults in the large space, and in the gaps of pinned pages.

use super::*;
use crate::Pinned;
use crate::memory::{PAGE_WORDS, PageKind, ZONE_WORDS};

fn with_old_block() -> (Mutator, Global, Object) {
    let mut m = mutator(false);
    let array = Global::new(m.alloc_array(PAGE_WORDS).unwrap());
    m.collect();
    m.verify().unwrap();
    let object = array.get(&m).object;
    (m, array, object)
}

#[test]
fn an_object_that_overruns_its_block_is_caught() {
    let (mut m, _root, array) = with_old_block();
    array.set_large_slots(PAGE_WORDS + 8);
    assert_names(m.verify(), "overruns its block");
}

#[test]
fn a_zone_of_the_wrong_kind_is_caught_with_or_without_a_block() {
    for (offset, fault) in [(0, "in a zone that is Young"), (ZONE_WORDS, "but no object")] {
        let (mut m, _root, array) = with_old_block();
        arena(&m).kinds().set_zone(array.address().plus(offset), PageKind::Young);
        assert_names(m.verify(), fault);
    }
}

#[test]
fn a_page_that_is_released_under_a_block_is_caught() {
    let (mut m, _root, array) = with_old_block();
    arena(&m).release([(Page::of(array.slot(PAGE_WORDS - 1).0), 1)]);
    assert_names(m.verify(), "the page table disagree");
}

#[test]
fn a_gap_that_is_on_offer_and_in_use_is_caught() {
    let mut m = mutator(false);
    let _pin = Pinned::new(m.alloc_array(8).unwrap());
    m.scavenge();
    m.verify().unwrap();
    let gap = m.heap().collector.spaces.young.gaps.all()[0];
    arena(&m).kinds().set_zone(gap.top, PageKind::Young);
    assert_names(m.verify(), "is not whole zones of a pinned page");
}
