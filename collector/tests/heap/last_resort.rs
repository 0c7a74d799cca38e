//! An allocation fails only when the live data does not fit, and then soon.

use std::sync::Barrier;

use caroni::{Compaction, Global, Marking, Mutator, PauseKind, Shape, Sweeping, Value, Young};

use crate::fixture::*;

const LIMIT: usize = 4 * MIB;
const RECORD: usize = 128;

fn limited(marking: Marking, compaction: Compaction) -> (Mutator, Shape) {
    let m = mutator_with(|options| {
        (options.heap_limit, options.sweeping) = (Some(LIMIT), Sweeping::Lazy);
        (options.marking, options.compaction, options.verify) = (marking, compaction, false);
    });
    let record = m.heap().shape(2, RECORD - 24).unwrap();
    (m, record)
}

/// Fills the heap with a list, and unlinks every other node.
fn perforate(m: &mut Mutator, record: &Shape) -> (Global, Vec<i64>) {
    let (head, _) = fill(m, record);
    for node in nodes(head.get(m)) {
        node.set(1, node.get_ref(1).map_or(Value::Null, |next| next.get(1)));
    }
    let numbers = nodes(head.get(m)).map(unbox).collect();
    (head, numbers)
}

#[test]
fn a_heap_full_of_small_holes_takes_a_large_object_in_every_phase() {
    for compaction in [Compaction::Selective, Compaction::Always, Compaction::Sliding] {
        for enter_phase in PHASES {
            let (mut m, record) = limited(Marking::Concurrent, compaction);
            let (head, numbers) = perforate(&mut m, &record);
            enter_phase(&mut m);
            let before = majors(&m);
            assert!(m.alloc_bytes(LIMIT / 2 - 2 * PAGE, 1).is_ok(), "{compaction}");
            assert!(majors(&m) <= before + 2);
            m.verify().unwrap();
            assert!(nodes(head.get(&m)).map(unbox).eq(numbers));
        }
    }
}

#[test]
fn small_holes_make_room_for_every_kind_of_allocation() {
    let allocations: [fn(&mut Mutator) -> bool; 4] = [
        |m| m.alloc_bytes(100 * KIB, 1).is_ok(),
        |m| m.pretenured(|m| m.alloc_array(10_000).is_ok()),
        |m| m.alloc_code(&[0; 8], &[(0, 1)]).is_ok(),
        |m| m.alloc_code(&vec![0; MIB], &[(0, 1)]).is_ok(),
    ];
    for allocate in allocations {
        let (mut m, record) = limited(Marking::Incremental, Compaction::Selective);
        let (head, numbers) = perforate(&mut m, &record);
        let before = m.heap().stats().last_resort_collections;
        assert!(allocate(&mut m));
        assert_eq!(m.heap().stats().last_resort_collections, before + 1);
        m.verify().unwrap();
        assert!(nodes(head.get(&m)).map(unbox).eq(numbers));
    }
}

#[test]
fn without_compaction_the_holes_take_only_small_objects() {
    let (mut m, record) = limited(Marking::Concurrent, Compaction::Off);
    let (head, numbers) = perforate(&mut m, &record);
    assert!(m.alloc_bytes(LIMIT / 4, 1).is_err());
    assert!(m.alloc(&record, ()).is_ok());
    assert!(nodes(head.get(&m)).map(unbox).eq(numbers));
}

#[test]
fn mutators_get_the_error_only_when_their_data_fills_the_heap_and_then_go_on() {
    const MUTATORS: usize = 4;
    for marking in MARKING_MODES {
        for enter_phase in PHASES {
            let (mut m, record) = limited(marking, Compaction::Selective);
            let (all_failed, live) = (Barrier::new(MUTATORS), Counter::default());
            enter_phase(&mut m);
            on_threads(&mut m, MUTATORS, |m, _| {
                let (mut head, mut len) = (None::<Global>, 0);
                while let Ok(node) = m.alloc(&record, (len, head.as_ref())) {
                    (head, len) = (Some(Global::new(node)), len + 1);
                    live.add();
                }
                let live_at_error = live.get() * RECORD;
                m.park(|| all_failed.wait());
                head.inspect(|head| assert_list(head.get(m), len as usize));
                m.park(|| all_failed.wait());
                assert!(live_at_error > LIMIT / 100 * 95, "{marking}: full at {live_at_error}");
                assert_list(list(m, 10_000).get(m), 10_000);
            });
            assert!(majors(&m) < 100, "{marking}: {} collections", majors(&m));
            m.verify().unwrap();
        }
    }
}

/// Fills the heap, and lets go of so many bytes.
fn nearly_fill(m: &mut Mutator, record: &Shape, free: usize) -> (Global, usize) {
    let (head, len) = fill(m, record);
    head.set(nodes(head.get(m)).nth(free / RECORD).unwrap());
    (head, len - free / RECORD)
}

#[test]
fn collections_that_free_next_to_nothing_end_in_the_error() {
    for marking in MARKING_MODES {
        for mutators in [1, 3] {
            let (mut m, record) = limited(marking, Compaction::Selective);
            let (head, len) = nearly_fill(&mut m, &record, 8 * KIB);
            let most = majors(&m) + 20 * mutators as u64;
            on_threads(&mut m, mutators, |m, _| {
                while m.alloc(&record, ()).is_ok() {
                    assert!(majors(m) <= most, "{marking}: the collections go on");
                }
            });
            assert_list(head.get(&m), len);
            drop(head);
            make_garbage(&mut m, 2 * LIMIT);
        }
    }
}

#[test]
fn a_heap_that_is_nine_tenths_full_runs_on() {
    for marking in MARKING_MODES {
        let (mut m, record) = limited(marking, Compaction::Selective);
        let (head, len) = nearly_fill(&mut m, &record, LIMIT / 10);
        let before = majors(&m);
        on_threads(&mut m, 2, |m, _| (0..100).for_each(|_| drop(list(m, 2000))));
        // The lists come to 23 times the room, and no collection is for less than a quarter of that.
        assert!(majors(&m) - before < 92, "{marking}: {} collections", majors(&m) - before);
        assert_list(head.get(&m), len);
    }
}

#[test]
fn mutators_that_take_turns_share_the_holes_of_the_last_page() {
    const MUTATORS: usize = 4;
    const FREE: usize = PAGE / 2;
    for young in [Young::Parallel, Young::None] {
        let mut m =
            mutator_with(|options| (options.heap_limit, options.young) = (Some(LIMIT), young));
        let record = m.heap().shape(2, RECORD - 24).unwrap();
        let (head, len) = nearly_fill(&mut m, &record, FREE);
        m.collect();
        let stops = |m: &Mutator| pauses(m, PauseKind::Scavenge) + pauses(m, PauseKind::Handshake);
        let (before, turn) = (stops(&m), Barrier::new(MUTATORS));
        on_threads(&mut m, MUTATORS, |m, _| {
            for _ in 0..FREE / 2 / RECORD / MUTATORS {
                m.alloc(&record, ()).unwrap();
                m.park(|| turn.wait());
            }
        });
        assert!(stops(&m) - before <= 4 * MUTATORS as u64, "{young}: {} stops", stops(&m) - before);
        m.verify().unwrap();
        assert_list(head.get(&m), len);
    }
}

#[test]
fn an_allocation_waits_for_the_finaliser_that_holds_its_room() {
    let mut m = mutator_with(|options| options.heap_limit = Some(4 * MIB));
    let (owner, held) = (boxed(&mut m, 0), Global::new(m.alloc_bytes(3 * MIB, 0).unwrap()));
    m.collect();
    owner.get(&m).on_death(move || drop(held));
    drop(owner);
    let fitted = m.alloc_bytes(3 * MIB, 0).is_ok();
    // The wait is bounded, so it fails only if the finaliser's thread was not run for all that time.
    let waited =
        m.heap().stats().pauses_by_kind.get(&PauseKind::Finalizers).map(|waits| waits.max());
    assert!(fitted || waited.is_some_and(|time| time.as_millis() >= 250));
}

#[test]
fn holes_that_only_code_can_use_do_not_keep_futile_collections_going() {
    let mut m =
        mutator_with(|options| (options.heap_limit, options.verify) = (Some(4 * MIB), false));
    let no_values: &[(usize, Value)] = &[];
    let mut code =
        Vec::from_iter((0..KIB).map(|_| Global::new(m.alloc_code(&[0; KIB], no_values).unwrap())));
    code = code.into_iter().step_by(100).collect();
    let mut ballast = Vec::new();
    while let Ok(bytes) = m.alloc_bytes(KIB, 0) {
        ballast.push(Global::new(bytes));
    }
    ballast.truncate(ballast.len() - 4);
    let before = m.heap().stats().last_resort_collections;
    assert!((0..2000).any(|_| m.alloc_bytes(KIB, 0).is_err()));
    assert!(m.heap().stats().last_resort_collections - before <= 10, "with {} kept", code.len());
}
