//! Objects with blocks of their own.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use caroni::{Global, Mutator, Sweeping};

use crate::fixture::*;

#[test]
fn a_large_object_is_promoted_without_moving() {
    let mut m = mutator();
    let bytes = Global::new(m.alloc_bytes(MIB, 9).unwrap());
    let born_at = address(bytes.get(&m));
    assert!(bytes.get(&m).is_young());
    for collect in [Mutator::scavenge, Mutator::scavenge, Mutator::collect] {
        collect(&mut m);
        assert_eq!((address(bytes.get(&m)), bytes.get(&m).is_young()), (born_at.clone(), false));
    }
    assert_eq!(bytes.get(&m).raw(MIB / 8 - 1), u64::from_le_bytes([9; 8]));
}

#[test]
fn an_object_of_an_eighth_of_a_page_still_moves_and_one_word_more_does_not() {
    let mut m = mutator();
    for (len, moves) in [(PAGE / 8 - 8, true), (PAGE / 8, false)] {
        let bytes = Global::new(m.alloc_bytes(len, 0).unwrap());
        let born_at = address(bytes.get(&m));
        m.scavenge();
        assert_eq!(address(bytes.get(&m)) != born_at, moves);
    }
}

#[test]
fn a_dead_large_object_gives_back_its_pages_at_either_age() {
    let mut m = mutator();
    m.alloc_array(MIB).unwrap();
    assert!(m.heap().stats().committed_bytes > 8 * MIB);
    m.scavenge();
    assert_eq!((population(&mut m), m.heap().stats().committed_bytes), (0, 0));

    let old = Global::new(m.alloc_array(MIB).unwrap());
    m.collect();
    drop(old);
    assert_eq!((survivors(&mut m), m.heap().stats().committed_bytes), (0, 0));
}

#[test]
fn a_large_records_first_fields_survive_the_collection_that_makes_room_for_it() {
    let mut m = mutator_with(|options| options.nursery = Some(PAGE));
    let (shape, child) = (m.heap().shape(100_000, 0).unwrap(), list(&mut m, 3));
    let parent = m.alloc_with(&shape, |m| [child.get(m).get(1)]).unwrap();
    let parent = Global::new(parent);
    assert_eq!(m.heap().stats().minor_collections, 1);
    drop(child);
    for _ in 0..3 {
        m.scavenge();
        assert_list(parent.get(&m).get_ref(0).unwrap(), 2);
    }
}

#[test]
fn try_alloc_declines_a_large_record() {
    let m = mutator();
    assert!(m.try_alloc(&m.heap().shape(PAGE, 0).unwrap(), ()).is_none());
    assert!(m.try_alloc(&cons(&m), ()).is_some());
}

#[test]
fn the_world_can_stop_while_a_huge_object_is_being_filled() {
    const HUGE: usize = 128 * MIB;
    let mut m = mutator_with(|options| options.verify = false);
    let (heap, witnessed) = (m.heap().clone(), AtomicBool::new(false));
    on_threads(&mut m, 2, |m, index| {
        if index == 0 {
            return eventually("a pause falls within an allocation", || {
                let bytes = m.alloc_bytes(HUGE, 1).unwrap();
                assert_eq!(bytes.raw(HUGE / 8 - 1), u64::from_le_bytes([1; 8]));
                m.collect();
                witnessed.load(Relaxed)
            });
        }
        // Pages that are committed, and hold no object yet, are being filled.
        let _seen_by_the_census = boxed(m, 0);
        eventually("a census falls within an allocation", || {
            m.scavenge();
            let (mut in_objects, mut committed) = (0, 0);
            m.census(|entry| {
                (in_objects, committed) = (in_objects + entry.size(), heap.stats().committed_bytes);
            });
            committed >= in_objects + HUGE
        });
        witnessed.store(true, Relaxed);
    });
}

#[test]
fn a_program_that_allocates_only_large_objects_is_collected_long_before_the_limit() {
    for marking in [caroni::Marking::Incremental, caroni::Marking::StopTheWorld] {
        let mut m = mutator_with(|options| {
            (options.marking, options.sizing) = (marking, caroni::Sizing::GrowthFactor);
            (options.heap_limit, options.nursery) = (Some(256 * MIB), Some(2 * MIB));
            options.verify = false;
        });
        let recent: Vec<_> = (0..16).map(|n| boxed(&mut m, n)).collect();
        for handle in recent.iter().cycle().take(2000) {
            handle.set(m.alloc_bytes(300 * KIB, 0).unwrap());
        }
        let peak = m.heap().stats().peak_committed_bytes;
        assert!(peak < 128 * MIB, "{marking} marking let the heap grow to {peak}");
    }
}

#[test]
fn dead_code_is_not_remembered_for_a_target_promoted_in_place() {
    let mut m = sweeping_only(Sweeping::Eager);
    let large = Global::new(m.alloc_bytes(PAGE, 7).unwrap());
    m.alloc_code(&[0; 8], &[(0, &large)]).unwrap();
    m.collect();
    m.scavenge();
    assert_eq!(population(&mut m), 1);
}
