//! Mark bits: neighbours share a cell, and each object has one marker.

use crate::checker::{check, outcomes, race};
use crate::miniature::arena;

#[test]
fn neighbouring_bits_are_both_set() {
    check(3, || {
        let arena = arena(1);
        let (marks, page) = (arena.marks(), arena.page(0));
        let (left, right) = (page.start(), page.start().plus(1));

        assert_eq!(race(|| marks.set(left), || marks.set(right)), (true, true));

        assert!(marks.get(left) && marks.get(right), "a mark is lost");
        assert_eq!(marks.set_on(page).count(), 2);
    });
}

#[test]
fn one_bit_has_one_winner_while_its_neighbour_changes() {
    let winners = outcomes(3, || {
        let arena = arena(1);
        let (marks, object) = (arena.marks(), arena.page(0).start());
        let mark = || marks.set(object);

        let (first, (second, neighbour)) = race(mark, || race(mark, || marks.set(object.plus(1))));

        assert!(neighbour && marks.get(object) && marks.get(object.plus(1)), "a mark is lost");
        (first, second)
    });
    assert_eq!(winners, [(false, true), (true, false)]);
}
