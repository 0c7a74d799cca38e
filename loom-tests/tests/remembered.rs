//! The remembered sets: racing insertions lose no slot, at any of the bitmaps' three levels or as a
//! store buffer is filtered.

use caroni_loom::layers::memory::{Bitmap, PAGE_WORDS, PageKind};
use caroni_loom::layers::object::{Object, Slot};
use caroni_loom::layers::runtime::StoreLog;
use caroni_loom::layers::space::{Section, Spaces};

use crate::checker::{check, race};
use crate::miniature::{array, int, remembered_slots, spaces_with};
use crate::variant::remembered_sets;

/// Makes the first two pages old, with an array of four slots at the start of each card.
fn place_hosts(spaces: &Spaces) {
    for page in [0, 1].map(|index| spaces.arena.page(index)) {
        assert_eq!(
            spaces.old.fresh_page(&spaces.arena, Section::General).unwrap().top,
            page.start()
        );
        for host in page.cells().map(|card| array(card, &[int(0); 4])) {
            spaces.remembered.cards().inspect(|cards| cards.note(&spaces.arena, host));
        }
    }
}

/// The slot at a word offset of the first two pages.
fn slot(spaces: &Spaces, offset: usize) -> Slot {
    Slot(spaces.arena.page(0).start().plus(offset))
}

/// As a mutator that takes a page for its nursery, stores an object of it in some slots, and stops.
fn store_young(spaces: &Spaces, page: usize, offsets: &[usize]) {
    let (arena, page) = (&spaces.arena, spaces.arena.page(page));
    arena.kinds().set(page, PageKind::Young);
    for logged in offsets.chunks(StoreLog::FULL) {
        let slots = logged.iter().map(|&offset| slot(spaces, offset));
        slots.clone().for_each(|slot| slot.publish(Object::at(page.start()).word()));
        spaces.remembered.slots.add(arena, slots);
    }
}

/// Two mutators each store young objects at some offsets. The slots at `stale` are in the set
/// already, and hold none.
fn store_in_a_race(stale: &'static [usize], ours: &'static [usize], theirs: &'static [usize]) {
    for variant in remembered_sets() {
        check(3, move || {
            let spaces = &spaces_with(4, variant.options());
            let slots =
                |offsets: &[usize]| Vec::from_iter(offsets.iter().map(|&at| slot(spaces, at)));
            place_hosts(spaces);
            spaces.remembered.slots.add(&spaces.arena, slots(stale).into_iter());

            race(|| store_young(spaces, 2, ours), || store_young(spaces, 3, theirs));

            let mut offsets = [ours, theirs].concat();
            offsets.sort_unstable();
            offsets.dedup();
            // A page that is listed twice shows its slots twice.
            assert_eq!(remembered_slots(spaces), slots(&offsets));
        });
    }
}

#[test]
fn neighbouring_slots_are_both_remembered() {
    store_in_a_race(&[], &[1], &[2]);
}

#[test]
fn a_slot_inserted_by_both_is_remembered_once() {
    store_in_a_race(&[], &[1], &[1]);
}

#[test]
fn distant_slots_of_one_page_list_it_once() {
    const { assert!(Bitmap::CELL_WORDS < PAGE_WORDS, "a page needs two summary bits") };
    store_in_a_race(&[], &[1], &[Bitmap::CELL_WORDS + 1]);
}

#[test]
fn two_pages_filled_in_opposite_orders_are_each_listed_once() {
    store_in_a_race(&[], &[1, PAGE_WORDS + 1], &[PAGE_WORDS + 2, 2]);
}

/// The first mutator's three entries fill the buffer.
#[test]
fn a_slot_that_gets_a_young_object_as_its_old_entry_is_filtered_is_remembered() {
    store_in_a_race(&[1], &[2, 3, 4], &[1]);
}
