//! The young space's lanes: threads draw from one budget without a lock, and a stop makes its count exact.

use caroni_loom::layers::memory::{Arena, PAGE_WORDS};
use caroni_loom::layers::space::{Buffer, Refill, YoungSpace};
use caroni_loom::layers::work::alone;

use crate::checker::{outcomes, race};

/// Two threads each take two buffers, and fill them. Tells the pages that they used.
fn allocate_in(lanes: usize) -> Vec<usize> {
    outcomes(3, move || {
        let (arena, young) = (Arena::new(8, false).unwrap(), YoungSpace::new(lanes));
        young.set_budget(8 * PAGE_WORDS, 2);
        let allocate = || {
            let (ticket, mut buffer) = (young.ticket(), Buffer::default());
            let places = [(); 2].map(|()| {
                assert_eq!(young.refill(&arena, (ticket, &mut buffer), 4, Some(4)), Refill::Done);
                buffer.bump(4).unwrap()
            });
            young.retire(ticket, &mut buffer);
            places
        };
        let (ours, theirs) = race(allocate, allocate);
        assert!(ours.iter().all(|place| !theirs.contains(place)));
        young.seal(&arena);
        assert_eq!(young.budget.spent_words(), 16);
        let pages = young.condemn(&arena, &alone).pages.len();
        assert_eq!(pages, arena.committed_pages(), "a scavenge finds every page");
        pages
    })
}

#[test]
fn threads_in_lanes_of_their_own_share_no_page_and_a_stop_counts_every_word() {
    assert_eq!(allocate_in(2), [2]);
}

#[test]
fn threads_in_one_lane_get_different_buffers() {
    assert_eq!(allocate_in(1), [1]);
}
