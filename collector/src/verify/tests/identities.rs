//! Faults in what an identity hash is made from.

use super::*;
use crate::object::{Header, Word};

/// An array that was hashed before it moved, or after.
fn hashed(has_moved: bool) -> (Mutator, Global, Object) {
    let mut m = mutator(false);
    let array = array(&mut m);
    has_moved.then(|| array.get(&m).identity_hash());
    m.collect();
    array.get(&m).identity_hash();
    m.verify().unwrap();
    let object = array.get(&m).object;
    (m, array, object)
}

#[test]
fn a_salt_that_is_forgotten_under_a_hashed_object_is_caught() {
    let (mut m, _root, array) = hashed(false);
    let page = Page::of(array.address());
    arena(&m).salts.forget(page.start()..page.end());
    assert_names(m.verify(), "has lost its salt");
}

#[test]
fn a_hash_word_that_was_not_filled_is_caught() {
    let (mut m, _root, array) = hashed(true);
    array.slot(8).set(Word::NULL);
    assert_names(m.verify(), "no identity in its hash word");
}

#[test]
fn an_object_that_is_hashed_in_place_and_has_a_hash_word_is_caught() {
    let (mut m, _root, array) = hashed(true);
    array.set_header(Header(array.header().0 | Header::HASHED_IN_PLACE));
    assert_names(m.verify(), "two identities");
}
