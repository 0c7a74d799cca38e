//! Life at the heap limit.

use caroni::{Global, Mutator, Value};

use crate::fixture::*;

const LIMIT: usize = 4 * MIB;

#[test]
fn a_full_heap_gives_an_error_and_works_again_once_roots_are_dropped() {
    for sweeping in SWEEPING_MODES {
        let mut m = mutator_with(|options| {
            (options.heap_limit, options.sweeping) = (Some(LIMIT), sweeping)
        });
        let record = m.heap().shape(2, 104).unwrap();
        for _ in 0..2 {
            let (head, len) = fill(&mut m, &record);
            assert!(len * 128 > LIMIT / 100 * 99, "only {len} records fit");
            assert!(m.try_alloc(&record, ()).is_none());
            assert!(m.alloc_array(100).is_err() && m.alloc_bytes(MIB, 0).is_err());
            assert_list(head.get(&m), len);
        }
        assert_eq!(m.heap().stats().peak_committed_bytes, LIMIT);
    }
}

#[test]
fn a_request_of_any_size_ends_after_at_most_one_full_collection() {
    let mut m = mutator_with(|options| options.heap_limit = Some(LIMIT));
    let around = |edge: usize| (edge - 32..=edge + 8).step_by(4);
    let _takes_a_page = boxed(&mut m, 0);
    for len in [PAGE / 2, PAGE, 2 * PAGE, LIMIT - PAGE, LIMIT].into_iter().flat_map(around) {
        m.collect();
        let before = m.heap().stats();
        // A large object has three words before its contents.
        assert_eq!(m.alloc_bytes(len, 1).is_ok(), len + 24 <= LIMIT - PAGE, "{len} bytes");
        let after = m.heap().stats();
        assert!(after.major_collections <= before.major_collections + 1, "{len} bytes");
        assert!(after.minor_collections <= before.minor_collections + 1, "{len} bytes");
    }
    assert!(m.heap().stats().peak_committed_bytes <= LIMIT);
}

#[test]
fn a_request_beyond_the_limit_fails_without_collecting() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.heap_limit = Some(LIMIT));
        for len in [LIMIT, 1 << 40, 1 << 48, usize::MAX / 8, usize::MAX - 7, usize::MAX] {
            assert!(m.alloc_bytes(len, 0).is_err() && m.alloc_array(len).is_err());
        }
        let stats = m.heap().stats();
        assert_eq!((stats.pauses.count(), stats.peak_committed_bytes), (0, 0));
    }
}

#[test]
fn a_scavenge_that_runs_out_of_room_loses_nothing() {
    for gc_threads in [1, 2, 8] {
        let mut m = mutator_with(|options| {
            (options.heap_limit, options.nursery) = (Some(2 * LIMIT), Some(2 * LIMIT));
            options.gc_threads = gc_threads;
        });
        // While nothing survives, the nursery takes over part of the copy reserve.
        make_garbage(&mut m, 16 * LIMIT);
        m.scavenge();
        let count = m.heap().stats().nursery_bytes / KIB * 9 / 10;
        let record = m.heap().shape(2, KIB - 24).unwrap();
        let array = Global::new(m.alloc_array(count).unwrap());
        populate(&mut m, &array, &record, 0..count);
        let at = |m: &Mutator, slot| address(array.get(m).get_ref(slot).unwrap());
        for slot in 0..count {
            array.get(&m).get_ref(slot).unwrap().set(1, array.get(&m).get(slot * 7 % count));
            assert!(array.get(&m).get_ref(slot).unwrap().is_young());
        }
        let born_at = Vec::from_iter((0..count).map(|slot| at(&m, slot)));

        m.scavenge();
        let stranded = (0..count).filter(|&slot| at(&m, slot) == born_at[slot]).count();
        assert!(0 < stranded && stranded < count, "{stranded} of {count} found no room");
        for collect in [Mutator::scavenge, Mutator::collect] {
            for slot in 0..count {
                let record = array.get(&m).get_ref(slot).unwrap();
                assert_eq!(unbox(record), slot as i64);
                assert_eq!(record.get(1), array.get(&m).get(slot * 7 % count));
            }
            collect(&mut m);
        }
        assert_eq!(population(&mut m), 1 + count);
    }
}

#[test]
fn allocation_goes_on_in_the_holes_when_no_page_is_free() {
    for sweeping in SWEEPING_MODES {
        let mut m = mutator_with(|options| {
            (options.heap_limit, options.sweeping) = (Some(LIMIT), sweeping)
        });
        let record = m.heap().shape(2, 104).unwrap();
        let (head, len) = fill(&mut m, &record);
        for node in nodes(head.get(&m)) {
            node.set(1, node.get_ref(1).map_or(Value::Null, |next| next.get(1)));
        }
        let kept = len.div_ceil(2);
        assert_eq!((survivors(&mut m), m.heap().stats().committed_bytes), (kept, LIMIT));
        assert!(!m.alloc(&record, ()).unwrap().is_young());

        for _ in 0..3 * len {
            m.alloc(&record, ()).unwrap();
        }
        let (second, second_len) = fill(&mut m, &record);
        assert!(kept + second_len >= len / 100 * 99, "{second_len} records fit the holes");
        assert_list(second.get(&m), second_len);
        assert!(nodes(head.get(&m)).map(unbox).eq((0..len as i64).rev().step_by(2)));
    }
}

#[test]
fn mutators_whose_data_fits_never_run_out_and_never_pass_the_limit() {
    const ODD_LIMIT: usize = 2 * LIMIT + 1000;
    let mut m =
        mutator_with(|options| (options.heap_limit, options.verify) = (Some(ODD_LIMIT), false));
    on_threads(&mut m, 4, |m, _| {
        for turn in 0..40 {
            let head = list(m, 20_000);
            m.alloc_bytes(turn * 10 * KIB, 1).unwrap();
            assert_list(head.get(m), 20_000);
        }
    });
    let stats = m.heap().stats();
    assert_eq!(stats.limit_bytes, 2 * LIMIT);
    assert!(stats.peak_committed_bytes <= stats.limit_bytes);
}
