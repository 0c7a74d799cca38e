//! A panic in the user's code leaves the heap working, for this mutator and for others.

use std::panic::{AssertUnwindSafe, catch_unwind, panic_any};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use caroni::{Compaction, External, Global, Mutator, Pinned, Sweeping, Trace, Traced, Tracer};

use crate::fixture::*;

fn assert_heap_outlasts(fail: impl FnOnce(&mut Mutator)) {
    mutator().scope(|m, scope| {
        let head = scope.root(list(m, 10).get(m));
        assert_panics("planned", || fail(m));
        on_threads(m, 1, |m, _| assert_eq!(survivors(m), 10));
        m.scavenge();
        assert_list(head.get(m), 10);
    });
}

#[test]
fn a_panic_closes_the_scopes_that_it_leaves() {
    assert_heap_outlasts(|m| {
        m.scope(|m, scope| {
            (0..100).for_each(|_| _ = scope.root(m.alloc_array(1).unwrap()));
            m.scope(|m, scope| panic!("planned, with {:?}", scope.root(m.alloc_array(1).unwrap())))
        })
    });
}

#[test]
fn a_panic_while_parked_resumes_the_mutator() {
    assert_heap_outlasts(|m| m.park(|| panic!("planned")));
}

#[test]
fn a_panic_in_a_census_restarts_the_world() {
    assert_heap_outlasts(|m| m.census(|_| panic!("planned")));
}

#[test]
fn a_panic_in_the_fields_of_alloc_with_allocates_nothing() {
    let mut m = mutator();
    assert_panics("planned", || m.alloc_with::<1>(&cons(&m), |_| panic!("planned")).is_ok());
    assert_eq!(population(&mut m), 0);
    assert_heap_outlasts(|m| _ = m.alloc_with::<1>(&cons(m), |_| panic!("planned")));
}

#[test]
fn a_panic_in_an_observer_reaches_the_mutator_that_collected() {
    let collections: [fn(&mut Mutator); 3] = [
        Mutator::collect,
        |m| make_garbage(m, 100 * MIB),
        |m| (0..100).for_each(|_| _ = m.alloc_array(MIB)),
    ];
    for collect in collections {
        assert_heap_outlasts(|m| {
            let armed = AtomicBool::new(true);
            m.heap().observe(move |_| assert!(!armed.swap(false, Relaxed), "planned"));
            collect(m);
        });
    }
}

#[test]
fn a_mutator_that_panics_in_any_phase_gives_up_all_that_it_held_and_loses_none_of_its_stores() {
    for (marking, enter_phase) in BESIDE_MUTATORS.into_iter().flat_map(|it| PHASES.map(|p| (it, p)))
    {
        let mut m = compacting_with(Compaction::Always, |options| {
            (options.marking, options.sweeping) = (marking, Sweeping::Lazy);
        });
        let (host, old) =
            (m.pretenured(|m| Global::new(m.alloc_array(PAGE).unwrap())), list(&mut m, 10));
        m.collect();
        enter_phase(&mut m);
        let guest = |m: &mut Mutator, _| {
            let _held = (Pinned::new(old.get(m)), External::new(m, 100));
            let code = m.alloc_code(&[0; 9], &[(1, &old)]).unwrap();
            host.get(code.mutator()).set(0, code);
            m.pretenured(|m| {
                m.scope(|m, scope| {
                    let record = scope.root(m.alloc(&cons(m), (10, &old)).unwrap());
                    host.get(m).set(1, record);
                    panic!("planned")
                })
            })
        };
        assert_panics("a scoped thread panicked", || on_threads(&mut m, 1, guest));
        let before = location(old.get(&m));
        m.start_marking();
        m.finish_marking();
        assert_ne!(location(old.get(&m)), before, "the pin is gone");
        assert_eq!((survivors(&mut m), m.heap().stats().external_bytes), (13, 0));
        assert_list(host.get(&m).get_ref(0).unwrap().embedded(0).as_gc().unwrap(), 10);
        assert_list(host.get(&m).get_ref(1).unwrap(), 11);
    }
}

/// A panic's payload that panics when it is dropped.
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            panic!("the payload is dropped");
        }
    }
}

#[test]
fn payloads_that_panic_when_dropped_lose_no_object() {
    struct Faulty(Traced);
    impl Trace for Faulty {
        fn trace(&self, _: &mut Tracer<'_>) {
            panic_any(Bomb);
        }
    }
    let mut m = mutator();
    let heads = [(); 2].map(|()| list(&mut m, 100));
    let values = heads.each_ref().map(|head| Arc::new(Faulty(Traced::new(head.get(&m)))));
    let _roots = values.clone().map(|value| Global::new(m.alloc_foreign(value).unwrap()));
    drop(heads);
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| m.collect())).unwrap_err());
    assert!(!m.is_marking());
    values.iter().for_each(|value| assert_list(value.0.get(&m).unwrap(), 100));
}

#[test]
fn a_payload_that_panics_when_dropped_stops_no_other_finaliser() {
    let (mut m, ran) = (mutator(), Counter::default());
    for _ in 0..3 {
        let count = ran.adder();
        m.alloc_array(1).unwrap().on_death(move || {
            count();
            panic_any(Bomb);
        });
    }
    m.collect();
    m.finish_finalizers();
    assert_eq!(ran.get(), 3);
}
