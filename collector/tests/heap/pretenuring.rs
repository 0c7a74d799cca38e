//! Allocating straight into the old generation.

use std::num::NonZeroU64;
use std::time::Duration;

use caroni::{Barrier, Compaction, Global, Marking, Mutator, OldLayout, PauseKind, Space, Value};

use crate::fixture::*;

#[test]
fn objects_of_every_kind_are_born_old_and_never_copied() {
    let mut m = mutator();
    let (cons, key) = (cons(&m), m.pretenured(|m| list(m, 1000)));
    m.alloc_array(1).unwrap();
    m.pretenured(|m| {
        assert!(!m.alloc(&cons, ()).unwrap().is_young());
        assert!(!m.try_alloc(&cons, ()).unwrap().is_young());
        assert!(!m.alloc_bytes(5, 0).unwrap().is_young());
        assert!(!m.alloc_array(PAGE).unwrap().is_young());
        assert!(!m.alloc_weak(&key).unwrap().is_young());
        assert!(!m.alloc_ephemeron(&key, 0).unwrap().is_young());
    });
    assert_eq!((survivors(&mut m), total(&m, |worker| worker.copied_objects)), (1000, 0));
}

#[test]
fn pretenuring_lasts_for_one_mutator_until_the_outermost_call_returns_or_unwinds() {
    let mut m = mutator();
    let is_born_young = |m: &mut Mutator| m.alloc_array(1).unwrap().is_young();
    m.pretenured(|m| {
        m.pretenured(|m| m.scavenge());
        assert!(!is_born_young(m));
        on_threads(m, 1, |m, _| assert!(is_born_young(m)));
    });
    assert!(is_born_young(&mut m));
    assert_panics("planned", || m.pretenured(|_| panic!("planned")));
    assert!(is_born_young(&mut m));
}

#[test]
fn the_first_fields_of_an_old_record_keep_young_and_white_objects_alive() {
    for raw_bytes in [0, PAGE] {
        let mut m = incremental();
        let (shape, weak) = (m.heap().shape(2, raw_bytes).unwrap(), hidden_list(&mut m, 5));
        start_and_step(&mut m);
        let (young, white) = (list(&mut m, 5), Global::new(reveal(&m, &weak)));
        let host = m.pretenured(|m| Global::new(m.alloc(&shape, (&young, &white)).unwrap()));
        drop((young, white));
        m.finish_marking();
        assert_eq!(host.get(&m).get_ref(1), Some(reveal(&m, &weak)));
        (0..2).for_each(|slot| assert_list(host.get(&m).get_ref(slot).unwrap(), 5));
    }
}

#[test]
fn the_first_fields_of_an_old_record_from_the_fast_path_keep_young_and_white_objects_alive() {
    let mut m = incremental();
    let (cons, weak) = (cons(&m), hidden_list(&mut m, 5));
    start_and_step(&mut m);
    let (young, white) = (list(&mut m, 5), Global::new(reveal(&m, &weak)));
    let host = m.pretenured(|m| {
        m.alloc(&cons, ()).unwrap();
        Global::new(m.alloc(&cons, (&young, &white)).unwrap())
    });
    drop((young, white));
    m.finish_marking();
    (0..2).for_each(|slot| assert_list(host.get(&m).get_ref(slot).unwrap(), 5));
}

#[test]
fn a_marking_ends_though_the_barrier_keeps_finding_new_objects() {
    for barrier in [Barrier::Dijkstra, Barrier::Steele, Barrier::Yuasa] {
        let mut m = incremental_with(|options| (options.barrier, options.segment) = (barrier, 1));
        let (cons, host) = (cons(&m), m.pretenured(|m| list(m, 1)));
        m.start_marking();
        m.pretenured(|m| {
            for n in 0..2 * MIB / CONS_BYTES {
                let new = m.alloc(&cons, (n as i64, Value::Null)).unwrap();
                host.get(new.mutator()).set(1, new);
            }
        });
        assert!(pauses(&m, PauseKind::FinishMarking) > 0, "{barrier}");
        assert_eq!(m.heap().stats().last_resort_collections, 0, "{barrier}");
    }
}

#[test]
fn data_takes_the_holes_of_either_kind_of_page_rather_than_fail() {
    for (slots, is_old) in [(0, false), (0, true), (1, false), (1, true)] {
        let mut m = mutator_with(|options| {
            (options.old_layout, options.compaction) = (OldLayout::Separate, Compaction::Off);
            options.heap_limit = Some(4 * PAGE);
        });
        let (shape, mut held) = (m.heap().shape(slots, KIB).unwrap(), Vec::new());
        m.pretenured(|m| {
            held.extend(std::iter::from_fn(|| m.alloc(&shape, ()).ok().map(Global::new)))
        });
        let mut held = Vec::from_iter(held.into_iter().step_by(2));
        for _ in 0..held.len() - 4 {
            let data = |m: &mut Mutator| Global::new(m.alloc_bytes(KIB, 0).unwrap());
            held.push(if is_old { m.pretenured(data) } else { data(&mut m) });
        }
    }
}

#[test]
fn objects_are_born_old_while_most_survive_and_young_again_afterwards() {
    const LEN: usize = 4 * MIB / CONS_BYTES;
    let mut m = mutator_with(|options| {
        // No nursery meets this target, so the least one is cramped on any machine.
        (options.nursery, options.pause_target) = (None, Duration::from_micros(1));
    });
    on_threads(&mut m, 2, |m, _| {
        let head = list(m, LEN);
        assert_list(head.get(m), LEN);
    });
    let copied = total(&m, |worker| worker.copied_objects) as usize;
    assert!(copied < LEN * 3 / 2, "{copied} of {}", 2 * LEN);
    make_garbage(&mut m, 64 * MIB);
    assert!(m.alloc_array(1).unwrap().is_young());
}

#[test]
fn stress_turns_the_nursery_off_and_on() {
    let mut m =
        mutator_with(|options| (options.nursery, options.stress) = (None, NonZeroU64::new(5)));
    let births = Vec::from_iter((0..1000).map(|_| m.alloc_array(1).unwrap().is_young()));
    assert!(births.windows(2).filter(|pair| pair[0] != pair[1]).count() > 10);
}

#[test]
fn a_program_that_allocates_only_old_objects_or_code_is_collected_in_good_time() {
    const TOTAL: usize = 96 * MIB;
    let programs: [fn(&mut Mutator); 2] = [
        |m| m.pretenured(|m| make_garbage(m, TOTAL)),
        |m| (0..TOTAL / KIB).for_each(|_| _ = m.alloc_code(&[0; KIB - 16], &[(0, 1)]).unwrap()),
    ];
    for marking in MARKING_MODES {
        for (program, limit) in programs.into_iter().zip([None, Some(16 * MIB)]) {
            let mut m = mutator_with(|options| {
                (options.marking, options.verify) = (marking, false);
                (options.heap_limit, options.nursery) = (limit, Some(MIB));
            });
            program(&mut m);
            let stats = m.heap().stats();
            assert!(stats.peak_committed_bytes < TOTAL / 2, "{marking}");
            assert_eq!(stats.last_resort_collections, 0, "{marking} {limit:?}");
            assert_eq!(pauses(&m, PauseKind::Full) > 0, marking == Marking::StopTheWorld);
        }
    }
}

#[test]
fn a_mutator_that_leaves_hands_its_free_cells_back() {
    let mut m = mutator();
    for _ in 0..20 {
        on_threads(&mut m, 1, |m, _| m.pretenured(|m| drop(boxed(m, 0))));
    }
    assert_eq!(m.heap().spaces()[&Space::Old].committed_bytes, PAGE);
}
