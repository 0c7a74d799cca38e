//! The two orders, for a worker that wins and for one that has already lost.

use super::*;
use crate::memory::{Arena, PAGE_WORDS};
use crate::object::{Kind, Layout, Word};

const CONTENTS: Word = Word(0x1230);

/// Two workers read an object's header, and then forward it in turn. Tells whether the second
/// wrote a copy.
fn loser_copies<F: Forward>() -> bool {
    let arena = Arena::new(3, false).unwrap();
    let [from, first, second] = [(); 3].map(|()| arena.take(1).unwrap().first.start());
    let layout = Layout::new(Kind::Array, 1, 0).unwrap();
    let (object, header) = (layout.place_small(from), layout.header());
    object.slot(0).set(CONTENTS);

    let [won, lost] = [first, second].map(|start| {
        let mut buffer = Buffer::new(start, PAGE_WORDS);
        let to = buffer.bump(layout.words()).unwrap();
        (F::forward(object, header, header.older(), to, &mut buffer), start.words_until(buffer.top))
    });
    let copy = Object::at(first);
    assert!(matches!(won, (Forwarded::Won(at), 2) if at == copy));
    assert!(
        matches!(lost, (Forwarded::Lost(at), 0) if at == copy),
        "the loser takes its room back"
    );
    assert_eq!((copy.header().age(), copy.slot(0).get()), (1, CONTENTS));
    Object::at(second).slot(0).get() == CONTENTS
}

#[test]
fn only_a_loser_that_copies_first_copies_in_vain() {
    assert_eq!([loser_copies::<CopyFirst>(), loser_copies::<ClaimFirst>()], [true, false]);
}
