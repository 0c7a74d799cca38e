//! Shrinking arrays and reshaping records.

use std::sync::Barrier;

use caroni::{Global, HeapError, Mutator, PauseKind, Remembered, Shape, Space, Sweeping, Value};

use crate::fixture::*;

/// What may have happened between an object's birth and a change: nothing, promotion, the start of
/// a marking, its first step, and its end, which leaves the page unswept.
const HISTORIES: [fn(&mut Mutator); 5] = [
    |_| {},
    Mutator::collect,
    |m| (m.collect(), m.start_marking()).0,
    |m| (m.collect(), start_and_step(m)).0,
    |m| (m.collect(), m.start_marking(), m.finish_marking()).0,
];

fn lazy() -> Mutator {
    incremental_with(|options| options.sweeping = Sweeping::Lazy)
}

/// Two shapes of four words: three slots and a raw word, and one slot and three raw words.
fn shapes(m: &Mutator) -> [Shape; 2] {
    [(3, 8), (1, 24)].map(|(slots, bytes)| m.heap().changeable_shape(slots, bytes).unwrap())
}

#[test]
fn a_shrunk_array_keeps_its_head_and_lets_go_of_its_tail_in_every_phase() {
    for (len, kept) in [(8, 8), (8, 7), (8, 0), (1000, 3), (20_000, 19_999), (20_000, 3)] {
        for history in HISTORIES {
            let mut m = lazy();
            let (cons, array) = (cons(&m), Global::new(m.alloc_array(len).unwrap()));
            populate(&mut m, &array, &cons, 0..len);
            history(&mut m);
            populate(&mut m, &array, &cons, [0, len - 1].into_iter());
            m.shrink(&array, kept);
            assert_eq!(array.get(&m).len(), kept);
            assert_panics("out of bounds", || array.get(&m).get(kept));
            m.scavenge();
            m.finish_marking();
            assert_eq!(survivors(&mut m), 1 + kept);
            assert!(
                (0..kept).all(|slot| array.get(&m).get_ref(slot).map(unbox) == Some(slot as i64))
            );
        }
    }
}

#[test]
fn the_tails_of_shrunk_arrays_are_reused() {
    const ARRAYS: usize = 512;
    for sweeping in SWEEPING_MODES {
        let mut m = sweeping_only(sweeping);
        let arrays = [(); ARRAYS].map(|()| Global::new(m.alloc_array(KIB).unwrap()));
        m.collect();
        arrays.iter().for_each(|array| m.shrink(array, 1));
        assert_eq!(survivors(&mut m), ARRAYS);
        let before = m.heap().stats();
        assert_eq!(before.live_bytes, ARRAYS * 16);
        let head = list(&mut m, 2 * MIB / CONS_BYTES);
        assert_eq!(survivors(&mut m), ARRAYS + 2 * MIB / CONS_BYTES);
        assert_eq!(m.heap().stats().committed_bytes, before.committed_bytes, "{sweeping}");
        assert_list(head.get(&m), 2 * MIB / CONS_BYTES);
    }
}

#[test]
fn only_an_array_shrinks_and_it_never_grows() {
    let mut m = mutator();
    let (array, record) = (Global::new(m.alloc_array(3).unwrap()), boxed(&mut m, 0));
    assert_panics("an array of 3 slots cannot shrink to 4", || m.shrink(&array, 4));
    assert_panics("only an array", || m.shrink(&record, 1));
    assert_panics("only an object", || m.shrink(7, 0));
    on_threads(&mut m, 1, |m, _| assert_eq!(survivors(m), 2));
    assert_eq!(array.get(&m).len(), 3);
}

#[test]
fn a_reshape_resets_the_words_that_change_sides_and_keeps_the_others_in_every_phase() {
    for history in HISTORIES {
        let mut m = lazy();
        let ([linked, raw], kept, lost) = (shapes(&m), list(&mut m, 2), list(&mut m, 5));
        let record = Global::new(m.alloc(&linked, (&kept, &lost)).unwrap());
        record.get(&m).set_raw(0, 77);
        drop((kept, lost));
        history(&mut m);
        let young = boxed(&mut m, 0);
        record.get(&m).set(2, &young);

        m.reshape(&record, &raw);
        let words = |m: &Mutator| [0, 1, 2].map(|word| record.get(m).raw(word));
        assert_eq!((record.get(&m).shape(), words(&m)), (Some(raw.id()), [0, 0, 77]));
        // The very bits that the remembered slot held, which a scavenge would bring up to date.
        let bits = location(young.get(&m)) as u64 | 1;
        record.get(&m).set_raw(0, 9);
        record.get(&m).set_raw(1, bits);
        m.scavenge();
        m.finish_marking();
        assert_eq!(words(&m), [9, bits, 77]);

        m.start_marking();
        m.reshape(&record, &linked);
        m.finish_marking();
        drop(young);
        assert_eq!(survivors(&mut m), 3);
        let record = record.get(&m);
        assert_eq!((record.get(1), record.get(2), record.raw(0)), (Value::Null, Value::Null, 77));
        assert_list(record.get_ref(0).unwrap(), 2);
    }
}

#[test]
fn a_reshape_needs_two_changeable_shapes_of_one_size() {
    let mut m = mutator();
    let ([linked, raw], fixed) = (shapes(&m), m.heap().shape(4, 0).unwrap());
    let longer = m.heap().changeable_shape(5, 0).unwrap();
    let [record, rigid] = [&linked, &fixed].map(|shape| Global::new(m.alloc(shape, ()).unwrap()));
    let array = Global::new(m.alloc_array(4).unwrap());
    assert_panics("must be changeable", || m.reshape(&record, &fixed));
    assert_panics("must be changeable", || m.reshape(&rigid, &raw));
    assert_panics("must be changeable", || m.reshape(&array, &raw));
    assert_panics("of one size", || m.reshape(&record, &longer));
    assert_eq!(record.get(&m).shape(), Some(linked.id()));
    assert!(matches!(m.heap().changeable_shape(0, MIB), Err(HeapError::ShapeTooLarge)));
}

#[test]
fn a_change_is_reported_as_a_handshake_only_if_it_held_another_mutator() {
    let mut m = mutator();
    let (array, attached) = (Global::new(m.alloc_array(3).unwrap()), Barrier::new(2));
    m.shrink(&array, 2);
    assert_eq!(pauses(&m, PauseKind::Handshake), 0);
    on_threads(&mut m, 2, |m, index| {
        attached.wait();
        if index == 0 {
            m.shrink(&array, 1);
        }
        while array.get(m).len() > 1 {
            m.poll();
        }
    });
    assert_eq!(pauses(&m, PauseKind::Handshake), 1);
}

#[test]
fn a_large_array_that_shrinks_frees_its_last_pages_at_once_at_either_age() {
    for space_of_array in [Space::Young, Space::Large] {
        let mut m = incremental();
        let array = Global::new(m.alloc_array(MIB).unwrap());
        (space_of_array == Space::Large).then(|| m.collect());
        let before = m.heap().stats().committed_bytes;
        m.shrink(&array, PAGE / 8);
        assert_eq!(space(&m, space_of_array).committed_bytes, 2 * PAGE);
        assert_eq!(before - m.heap().stats().committed_bytes, 31 * PAGE);
        m.collect();
        assert_eq!(m.heap().stats().live_bytes, PAGE + 8);
    }
}

#[test]
fn no_remembered_slot_outlives_its_page_wherever_the_array_now_ends() {
    for len in PAGE / 8 - 5..PAGE / 8 {
        let mut m = mutator_with(|options| options.remembered = Remembered::StoreBuffer);
        let array = m.pretenured(|m| Global::new(m.alloc_array(2 * PAGE / 8).unwrap()));
        let young = boxed(&mut m, 0);
        array.get(&m).set(PAGE / 8 + 100, &young);
        m.shrink(&array, len);
        m.alloc_bytes(PAGE - 100, 0x11).unwrap();
        m.scavenge();
        assert_eq!(survivors(&mut m), 2);
    }
}

#[test]
fn the_pages_that_an_array_gives_up_under_a_marker_are_safe_to_reuse() {
    const LEN: usize = 16 * PAGE / 8;
    let mut m = mutator_with(|options| options.verify = false);
    for _ in 0..10 {
        let array = Global::new(m.alloc_array(LEN).unwrap());
        let head = list(&mut m, 3);
        array.get(&m).fill(0..LEN, &head);
        m.collect();
        m.start_marking();
        for pages in (1..16).rev() {
            // A young value leaves a remembered slot in the part that goes.
            let young = boxed(&mut m, 0);
            array.get(&m).set(array.get(&m).len() - 1, &young);
            m.shrink(&array, pages * PAGE / 8 - 100);
            // Bytes that a marker would take for wild references.
            m.alloc_bytes(PAGE - 100, 0x11).unwrap();
        }
        m.finish_marking();
        m.verify().unwrap();
        assert_list(array.get(&m).get_ref(0).unwrap(), 3);
        assert_eq!((survivors(&mut m), space(&m, Space::Large).used_bytes), (4, PAGE - 768));
        let [old, large] = [Space::Old, Space::Large].map(|it| space(&m, it).committed_bytes);
        assert!(large <= 2 * PAGE && m.heap().stats().committed_bytes == old + large);
    }
}
