//! Full heaps under the plans that stop the world: what must not be taken for running out, and what
//! two collections in one pause must each keep.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};

use caroni::{Global, Mutator, PlanKind, Trace, Traced, Tracer};
use strum::IntoEnumIterator;

use crate::fixture::*;

fn limited(plan: PlanKind, limit: usize) -> Mutator {
    mutator_with(|options| (options.plan, options.heap_limit) = (plan, Some(limit)))
}

#[test]
fn an_empty_heap_has_room_for_more_mutators_than_buffers() {
    const THREADS: usize = 48;
    for plan in PlanKind::iter() {
        let (turn, failures) = (Barrier::new(THREADS), AtomicUsize::new(0));
        on_threads(&mut limited(plan, MIB), THREADS, |m, _| {
            for _ in 0..30 {
                failures.fetch_add(m.alloc_bytes(8, 0).is_err().into(), SeqCst);
                m.park(|| turn.wait());
            }
        });
        assert_eq!(failures.into_inner(), 0, "under {plan}");
    }
}

#[test]
fn a_heap_that_is_often_full_straight_after_a_collection_does_not_give_up() {
    const RECORDS: usize = 6 * KIB;
    for plan in [PlanKind::Immix, PlanKind::StickyImmix] {
        let m = &mut limited(plan, 8 * MIB);
        let shape = m.heap().shape(127, 0).unwrap();
        for round in 0..12 {
            m.collect();
            let sparse = Global::new(m.alloc_array(RECORDS).unwrap());
            populate(m, &sparse, &shape, 0..RECORDS);
            erase(sparse.get(m), (0..RECORDS).filter(|slot| slot % 8 != 0));
            m.collect();
            assert!(m.alloc_bytes(6 * MIB, 0).is_ok(), "in round {round} under {plan}");
        }
    }
}

#[test]
fn each_collection_of_a_pause_keeps_the_traced_handles_if_a_trace_panics() {
    struct Faulty;
    impl Trace for Faulty {
        fn trace(&self, _: &mut Tracer<'_>) {
            panic!("a faulty trace");
        }
    }
    for plan in PlanKind::iter() {
        let m = &mut limited(plan, 8 * MIB);
        let _ballast = Global::new(m.alloc_bytes(2 * MIB, 0).unwrap());
        let _owner = Global::new(m.alloc_foreign(Arc::new(Faulty)).unwrap());
        let handle = Traced::new(m.alloc(&cons(m), (7,)).unwrap());
        assert_panics("a faulty trace", || m.alloc_bytes(7 * MIB, 0).is_ok());
        assert_eq!(handle.get(m).map(unbox), Some(7), "under {plan}");
    }
}
