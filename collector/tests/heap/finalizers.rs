//! Finalisers run once, after their object's death, on a thread of their own.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use caroni::{Compaction, Global, Mutator};

use crate::fixture::*;

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

fn doomed(m: &mut Mutator, finalizer: impl FnOnce() + Send + 'static) {
    m.alloc_array(1).unwrap().on_death(finalizer);
}

fn finalize(m: &mut Mutator) {
    m.collect();
    m.finish_finalizers();
}

#[test]
fn each_finaliser_runs_once_when_its_object_has_died_wherever_that_has_moved() {
    for compaction in [Compaction::Always, Compaction::Sliding] {
        for (major, len) in MAJORS.into_iter().flat_map(|it| [(it, 1), (it, PAGE)]) {
            let (mut m, runs) = (compacting(compaction), Counter::default());
            m.pretenured(|m| make_garbage(m, KIB));
            let object = Global::new(m.alloc_array(len).unwrap());
            (0..2).for_each(|_| object.get(&m).on_death(runs.adder()));
            let mut runs_after = |collect: fn(&mut Mutator)| {
                collect(&mut m);
                m.finish_finalizers();
                runs.get()
            };
            assert_eq!([Mutator::scavenge, major, major].map(&mut runs_after), [0; 3]);
            drop(object);
            assert_eq!([Mutator::scavenge, major, major].map(&mut runs_after), [0, 2, 2]);
            drop(m);
            assert_eq!(runs.get(), 2);
        }
    }
}

#[test]
fn an_object_that_is_revived_in_mid_marking_is_not_finalised() {
    let (mut m, runs) = (incremental(), Counter::default());
    let (host, weak) = (boxed(&mut m, 0), hidden_list(&mut m, 1));
    reveal(&m, &weak).on_death(runs.adder());
    start_and_step(&mut m);
    host.get(&m).set(1, reveal(&m, &weak));
    m.finish_marking();
    m.finish_finalizers();
    assert_eq!(runs.get(), 0);
}

#[test]
fn a_finaliser_that_blocks_holds_up_no_mutator_and_no_collection() {
    let (mut m, lock) = (mutator(), Arc::new(Mutex::new(())));
    let ((started, has_started), held) = (mpsc::channel(), lock.lock().unwrap());
    let (runs, wanted) = (Counter::default(), Arc::clone(&lock));
    doomed(&mut m, move || (started.send(thread::current().id()), drop(wanted.lock())).1);
    m.collect();
    assert_ne!(has_started.recv_timeout(PATIENCE).unwrap(), thread::current().id());
    doomed(&mut m, runs.adder());
    assert_eq!((survivors(&mut m), runs.get()), (0, 0));
    drop(held);
    m.finish_finalizers();
    assert_eq!(runs.get(), 1);
}

#[test]
fn the_finalisers_of_a_dead_cycle_find_each_others_objects_gone() {
    for plan in plans() {
        let (mut m, (report, reports)) = (planned(plan), mpsc::channel());
        let pair = [1, 2].map(|n| boxed(&mut m, n));
        for (own, other) in [(0, 1), (1, 0)] {
            pair[own].get(&m).set(1, &pair[other]);
            let weak = Global::new(m.alloc_weak(&pair[other]).unwrap());
            let traced = caroni::Traced::new(pair[other].get(&m));
            let (heap, report) = (m.heap().clone(), report.clone());
            pair[own].get(&m).on_death(move || {
                let m = heap.attach().unwrap();
                report
                    .send((weak.get(&m).weak_target().is_none(), traced.get(&m).is_none()))
                    .unwrap();
            });
        }
        drop(pair);
        finalize(&mut m);
        assert_eq!(Vec::from_iter(reports.try_iter()), [(true, true); 2]);
    }
}

#[test]
fn a_finaliser_may_allocate_collect_and_add_another() {
    for plan in plans() {
        let (mut m, runs) = (planned(plan), Counter::default());
        let (heap, second) = (m.heap().clone(), runs.adder());
        doomed(&mut m, move || {
            let mut m = heap.attach().unwrap();
            doomed(&mut m, second);
            finalize(&mut m);
        });
        finalize(&mut m);
        m.finish_finalizers();
        assert_eq!((runs.get(), majors(&m)), (1, 2));
    }
}

#[test]
fn a_finaliser_that_panics_stops_no_other() {
    let (mut m, runs) = (mutator(), Counter::default());
    let add_some = |m: &mut Mutator| {
        for _ in 0..2 {
            doomed(m, || panic!("planned"));
            doomed(m, runs.adder());
        }
    };
    add_some(&mut m);
    finalize(&mut m);
    assert_eq!(runs.get(), 2);
    add_some(&mut m);
    drop(m);
    assert_eq!(runs.get(), 4);
}

#[test]
fn dropping_the_heap_in_any_phase_runs_the_finalisers_of_the_living_and_the_dead() {
    for plan in plans() {
        for enter_phase in PHASES {
            let (mut m, runs) = (planned(plan), Counter::default());
            let living = boxed(&mut m, 0);
            living.get(&m).on_death(runs.adder());
            doomed(&mut m, runs.adder());
            enter_phase(&mut m);
            drop(m);
            assert_eq!(runs.get(), 2);
        }
    }
}

#[test]
fn a_finaliser_may_drop_the_last_handle_to_its_heap() {
    let (mut m, (go, may_go), (report, reports)) = (mutator(), mpsc::channel(), mpsc::channel());
    let (living, heap, last) = (boxed(&mut m, 0), m.heap().clone(), report.clone());
    living.get(&m).on_death(move || last.send("the rest have run").unwrap());
    doomed(&mut m, move || {
        may_go.recv().unwrap();
        drop(heap);
        report.send("the heap is dropped").unwrap();
    });
    m.collect();
    drop(m);
    go.send(()).unwrap();
    let reports = [(); 2].map(|()| reports.recv_timeout(PATIENCE).unwrap());
    assert_eq!(reports, ["the heap is dropped", "the rest have run"]);
}

#[test]
fn racing_mutators_have_each_of_their_finalisers_run_once() {
    for plan in plans() {
        let (mut m, runs) = (planned(plan), Counter::default());
        on_threads(&mut m, 3, |m, _| {
            for round in 1..=10 {
                let own = Counter::default();
                (0..100).for_each(|_| doomed(m, own.adder()));
                doomed(m, runs.adder());
                finalize(m);
                assert_eq!(own.get(), 100);
                assert!(runs.get() >= round);
            }
        });
        drop(m);
        assert_eq!(runs.get(), 30);
    }
}
