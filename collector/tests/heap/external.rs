//! Memory outside the heap brings a major collection forward.

use std::sync::Arc;
use std::thread;

use caroni::{Cause, External, Marking, Mutator, PauseKind, Trace, Tracer};

use crate::fixture::*;

fn external_bytes(m: &Mutator) -> usize {
    m.heap().stats().external_bytes
}

#[test]
fn the_account_follows_each_charge_and_takes_nothing_from_the_limit() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.heap_limit = Some(MIB));
        let [mut first, second] = [10 * MIB, 5].map(|bytes| External::new(&mut m, bytes));
        assert_eq!(external_bytes(&m), 10 * MIB + 5);
        assert!(m.alloc_bytes(MIB / 2, 0).is_ok());
        first.resize(&mut m, 100);
        assert_panics("another heap", || first.resize(&mut planned(plan), 0));
        thread::spawn(|| drop(second)).join().unwrap();
        assert_eq!(external_bytes(&m), 100);
    }
}

#[test]
fn growth_of_64_mib_starts_a_marking_with_no_allocation() {
    for marking in MARKING_MODES {
        let mut m = mutator_with(|options| options.marking = marking);
        let (log, mut account) = (Log::of(&m), External::new(&mut m, 63 * MIB));
        assert_eq!(log.kinds(), []);
        account.resize(&mut m, 64 * MIB);
        let kind = if marking == Marking::StopTheWorld {
            PauseKind::Full
        } else {
            PauseKind::StartMarking
        };
        assert_eq!((log.kinds(), log.events()[0].cause), (vec![kind], Cause::External));
    }
}

#[test]
fn memory_that_the_program_frees_by_itself_starts_nothing() {
    for plan in plans() {
        let mut m = planned(plan);
        (0..100).for_each(|_| drop(External::new(&mut m, 32 * MIB)));
        assert_eq!(m.heap().stats().pauses.count(), 0);
    }
}

#[test]
fn buffers_that_only_finalisers_free_stay_within_bounds() {
    for marking in MARKING_MODES {
        let mut m = mutator_with(|options| options.marking = marking);
        let _ballast = list(&mut m, 10_000);
        for _ in 0..500 {
            let buffer = External::new(&mut m, 4 * MIB);
            m.alloc_array(1).unwrap().on_death(|| drop(buffer));
            m.finish_finalizers();
            assert!(external_bytes(&m) < 512 * MIB, "{marking}");
        }
        assert!(majors(&m) <= 2000 / 64, "{marking}: {} collections", majors(&m));
    }
}

#[test]
fn memory_that_stays_alive_is_collected_for_ever_less_often() {
    let mut m = mutator_with(|options| options.marking = Marking::StopTheWorld);
    let _buffers = Vec::from_iter((0..1000).map(|_| External::new(&mut m, 16 * MIB)));
    // From 128 MiB to 16,000 is twelve times half as much again.
    assert!((10..=14).contains(&majors(&m)), "{} collections", majors(&m));
}

#[test]
fn foreign_values_count_by_their_size_and_start_markings() {
    struct Bulky(#[expect(dead_code, reason = "it is there for its size")] [u8; 64 * KIB]);
    impl Trace for Bulky {
        fn trace(&self, _: &mut Tracer<'_>) {}
    }
    for marking in MARKING_MODES {
        let mut m = mutator_with(|options| options.marking = marking);
        let (log, value) = (Log::of(&m), Arc::new(Bulky([0; 64 * KIB])));
        for _ in 0..8000 {
            m.alloc_foreign(Arc::clone(&value)).unwrap();
            m.finish_finalizers();
            assert!(Arc::strong_count(&value) < 4000, "{marking}");
        }
        assert_eq!(log.events()[0].cause, Cause::External);
        m.collect();
        m.finish_finalizers();
        assert_eq!((Arc::strong_count(&value), external_bytes(&m)), (1, 0));
    }
}
