//! A shape lives as long as a handle or a record has it, and no longer.

use caroni::{Cause, Compaction, Global, HeapError, Mutator, Pinned, Shape, Space};

use crate::fixture::*;

fn has_shapes(m: &Mutator) -> bool {
    space(m, Space::Shape).used_bytes > 0
}

#[test]
fn a_major_collection_frees_a_shape_with_no_handle_and_its_id_is_used_again() {
    for major in MAJORS {
        let mut m = incremental();
        let shape = cons(&m).named("first");
        let (id, clone) = (shape.id(), shape.clone());
        m.alloc(&shape, ()).unwrap();
        drop(shape);
        major(&mut m);
        assert_eq!(clone.name(), "first");
        drop(clone);
        m.scavenge();
        assert!(has_shapes(&m));
        major(&mut m);
        assert!(!has_shapes(&m));
        let next = m.heap().shape(5, 3).unwrap();
        assert_eq!((next.id(), next.name()), (id, String::new()));
    }
}

#[test]
fn a_record_of_any_size_and_age_keeps_its_shape_until_it_dies() {
    let shapes: [fn(&Mutator) -> Shape; 3] =
        [cons, |m| m.heap().changeable_shape(2, 8).unwrap(), |m| m.heap().shape(2, PAGE).unwrap()];
    for (define, major) in shapes.into_iter().flat_map(|it| MAJORS.map(|major| (it, major))) {
        for (is_old, is_pinned) in [(false, false), (false, true), (true, false)] {
            let mut m = compacting(Compaction::Always);
            let shape = define(&m).named("kept");
            let (record, id) = (Global::new(m.alloc(&shape, ()).unwrap()), shape.id());
            let pin = is_pinned.then(|| Pinned::new(record.get(&m)));
            is_old.then(|| m.collect());
            drop(shape);
            (0..2).for_each(|_| major(&mut m));
            let shape = record.get(&m).shape_handle().unwrap();
            assert_eq!((shape.id(), shape.slots(), shape.name()), (id, 2, "kept".into()));
            drop((shape, record, pin));
            major(&mut m);
            assert!(!has_shapes(&m));
        }
    }
}

#[test]
fn a_record_that_is_pinned_and_so_promoted_in_mid_marking_keeps_its_shape() {
    let mut m = incremental();
    let record = boxed(&mut m, 0);
    m.start_marking();
    assert!(record.get(&m).is_young());
    let _pin = Pinned::new(record.get(&m));
    m.finish_marking();
    assert!(has_shapes(&m));
}

#[test]
fn a_handle_taken_from_a_dying_record_in_mid_marking_keeps_the_shape() {
    let mut m = incremental();
    let weak = hidden_list(&mut m, 1);
    start_and_step(&mut m);
    let shape = reveal(&m, &weak).shape_handle().unwrap();
    m.finish_marking();
    assert!(weak.get(&m).weak_target().is_none());
    assert_ne!(cons(&m).id(), shape.id());
    let _record = Global::new(m.alloc(&shape, (1, 2)).unwrap());
    assert_eq!(survivors(&mut m), 2);
    assert!(weak.get(&m).shape_handle().is_none());
}

#[test]
fn a_record_that_gets_a_shape_behind_the_marker_keeps_it_when_the_handle_goes() {
    let mut m = incremental();
    let [from, to] = [(2, 0), (1, 8)].map(|it| m.heap().changeable_shape(it.0, it.1).unwrap());
    let record = Global::new(m.alloc(&from, ()).unwrap());
    let model = Global::new(m.alloc(&to, ()).unwrap());
    let (weak, id) = (Global::new(m.alloc_weak(&model).unwrap()), to.id());
    m.collect();
    drop((from, to, model));
    start_and_step(&mut m);
    let to = reveal(&m, &weak).shape_handle().unwrap();
    m.reshape(&record, &to);
    drop(to);
    m.finish_marking();
    m.collect();
    let shape = record.get(&m).shape_handle().unwrap();
    assert_eq!((shape.id(), shape.slots(), shape.raw_bytes()), (id, 1, 8));
}

#[test]
fn a_program_may_make_and_drop_more_shapes_than_there_are_ids() {
    let mut m = mutator_with(|options| options.verify = false);
    let (log, first) = (Log::of(&m), boxed(&mut m, 7));
    for _ in 0..1_200_000 {
        let shape = m.heap().shape(1, 0).expect("unused shapes are freed in time");
        m.alloc(&shape, ()).unwrap();
    }
    assert!(log.events().iter().any(|event| event.cause == Cause::External));
    assert_eq!(first.get(&m).shape_handle().unwrap().slots(), 2);
}

#[test]
fn shapes_have_distinct_ids_until_those_run_out() {
    let m = mutator();
    assert_ne!(cons(&m).id(), cons(&m).id());
    assert!(matches!(m.heap().shape(usize::MAX, 0), Err(HeapError::ShapeTooLarge)));
    assert!(matches!(m.heap().shape(0, usize::MAX), Err(HeapError::ShapeTooLarge)));
    let error = (0..2_000_000).find_map(|_| m.heap().shape(1, 0).err());
    assert!(matches!(error, Some(HeapError::TooManyShapes)));
}
