//! A typed mutator stays its heap's, whatever is nested in it.

use std::mem;

use caroni::Value;
use caroni::typed::{Global, Typed};
use rayon::ThreadPoolBuilder;

use super::{Cons, NewCons, countdown, numbers, stressed};
use crate::fixture::*;
use crate::process::assert_aborts;

#[test]
fn replacing_the_mutator_within_untyped_aborts() {
    assert_aborts("was replaced", || mutator().typed(|m| m.untyped(|m| *m = mutator())));
}

#[test]
fn a_new_mutator_of_the_same_heap_is_no_replacement_even_in_a_panic() {
    let reattach = |m: &mut caroni::Mutator| {
        let heap = m.heap().clone();
        *m = mutator();
        *m = heap.attach().unwrap();
        panic!("planned");
    };
    assert_aborts("was replaced", || {
        mutator().typed(|m| assert_panics("planned", || m.untyped(reattach)));
    });
}

#[test]
fn the_mutator_may_be_swapped_out_typed_elsewhere_and_swapped_back() {
    let mut other = mutator();
    mutator().typed(|m| {
        m.scope(|m, scope| {
            let list = scope.root(countdown(m, 2).unwrap());
            m.untyped(|m| {
                mem::swap(m, &mut other);
                other.typed(|m| m.collect());
                mem::swap(m, &mut other);
            });
            other.typed(|other| assert_panics("another heap", || other.cast::<Cons>(list.get(m))));
            m.collect();
            assert_eq!(numbers(list.get(m)), [2, 1]);
        })
    });
}

#[test]
fn typed_code_goes_on_after_a_typed_job_on_its_thread_has_panicked() {
    mutator().typed(|m| {
        m.scope(|m, scope| {
            let (heap, list) = (m.heap().clone(), scope.root(countdown(m, 1).unwrap()));
            let job = |m: &mut Typed| {
                m.collect();
                panic!("planned");
            };
            assert_panics("planned", || m.park(|| heap.enter(|m| m.typed(job))));
            list.set(m.alloc(NewCons { number: 2, rest: Some(list) }).unwrap());
            m.collect();
            assert_eq!(numbers(list.get(m)), [2, 1]);
        })
    });
}

/// The numbers from `depth` down to zero. Each level builds the rest twice, in two jobs.
fn countdown_in_jobs(m: &mut Typed, depth: i64) -> Global<Cons> {
    m.scope(|m, scope| {
        let head = scope.root(m.alloc(NewCons { number: depth, rest: None }).unwrap());
        if depth > 0 {
            let rest = |m: &mut Typed| countdown_in_jobs(m, depth - 1);
            let (first, second) = m.join(rest, rest);
            assert_eq!(numbers(first.get(m)), numbers(second.get(m)));
            head.get(m).set(Cons::rest, Some(second.get(m)));
        }
        Global::new(head.get(m))
    })
}

#[test]
fn typed_jobs_nest_in_a_pool() {
    let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for plan in plans() {
        let heap = stressed(plan).heap().clone();
        let job = |m: &mut Typed| numbers(countdown_in_jobs(m, 6).get(m));
        assert_eq!(pool.install(|| heap.enter(|m| m.typed(job))), [6, 5, 4, 3, 2, 1, 0]);
    }
}

#[test]
fn a_reference_leaves_a_typed_view_only_for_its_own_mutator() {
    let (mut m, other) = (mutator(), mutator());
    let list = m.typed(|m| caroni::Global::new(countdown(m, 2).unwrap().gc()));
    let rest_for = |mutator| {
        list.get(&m).typed(|it| Value::of(it.downcast::<Cons>().unwrap().get(Cons::rest), mutator))
    };
    assert_eq!(rest_for(&m), list.get(&m).get(0));
    assert_panics("another heap", || rest_for(&other));
}
