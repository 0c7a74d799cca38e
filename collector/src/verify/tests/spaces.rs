//! Faults in compaction's records, shapes, code and pins.

use super::*;
use crate::object::Code;
use crate::{Compaction, Marking, Pinned};

/// A heap in which every small old object is on a candidate, and a large array that markers will
/// not scan.
fn marking_with_candidates() -> (Mutator, Global, Global) {
    // With no marker in the background, the marking cannot end before the fault is planted.
    let (compaction, marking) = (Compaction::Always, Marking::Incremental);
    let options = Options { verify: true, compaction, marking, ..Options::default() };
    let mut m = Heap::new(options).unwrap().attach().unwrap();
    let [(target, _)] = old_arrays(&mut m);
    m.start_marking();
    let black = m.pretenured(|m| Global::new(m.alloc_array(100_000).unwrap()));
    (m, target, black)
}

#[test]
fn a_reference_to_a_candidate_that_is_not_recorded_is_caught_before_anything_moves() {
    let (mut m, target, host) = marking_with_candidates();
    host.get(&m).object.slot(0).set(target.get(&m).object.word());
    let message = failure(|| m.finish_marking());
    assert!(message.contains("missing recorded slot"), "{message}");
}

#[test]
fn code_that_embeds_an_object_on_a_candidate_and_is_not_recorded_is_caught() {
    let (mut m, target, _) = marking_with_candidates();
    let _code = Global::new(m.alloc_code(&[0; 16], &[(3, &target)]).unwrap());
    assert_eq!(m.heap().collector.spaces.candidates.code.take().len(), 1);
    let message = failure(|| m.finish_marking());
    assert!(message.contains("missing recorded slot: offset 3"), "{message}");
}

#[test]
fn a_candidate_outside_a_marking_is_caught() {
    let mut m = mutator(false);
    let [(_root, object)] = old_arrays(&mut m);
    m.heap().collector.spaces.candidates.nominate(
        &m.heap().collector.spaces.arena,
        vec![Page::of(object.address())],
        0,
    );
    assert_names(m.verify(), "candidates outside a marking");
}

#[test]
fn a_record_whose_shape_was_freed_is_caught_even_if_another_has_the_id() {
    let mut m = mutator(false);
    let shape = m.heap().shape(1, 0).unwrap();
    let _record = Global::new(m.alloc(&shape, ()).unwrap());
    drop(shape);
    m.verify().unwrap();
    m.heap().collector.spaces.shapes.watch();
    m.heap().collector.spaces.shapes.reclaim();
    assert_names(m.verify(), "dangling shape");
    let _successor = m.heap().shape(2, 0).unwrap();
    assert_names(m.verify(), "dangling shape");
}

#[test]
fn code_that_embeds_a_young_object_and_is_not_remembered_is_caught() {
    let mut m = mutator(false);
    let young = array(&mut m);
    let _code = Global::new(m.alloc_code(&[0; 16], &[(3, &young)]).unwrap());
    m.verify().unwrap();
    m.heap().collector.spaces.remembered.code.take();
    assert_names(m.verify(), "missing remembered slot: offset 3");
}

#[test]
fn a_dangling_pointer_in_code_is_caught() {
    let mut m = mutator(false);
    let code = Global::new(m.alloc_code(&[0; 16], &[(3, 0)]).unwrap());
    Code::of(code.get(&m).object).set_word_at(3, crate::object::Word(9));
    assert_names(m.verify(), "dangling pointer: offset 3");
}

#[test]
fn a_pinned_object_that_has_moved_is_caught() {
    let mut m = mutator(false);
    let _pin = Pinned::new(m.alloc_array(8).unwrap());
    m.verify().unwrap();
    m.heap().collector.handles.pins.take_young();
    m.scavenge();
    assert_names(m.verify(), "has moved or died");
}
