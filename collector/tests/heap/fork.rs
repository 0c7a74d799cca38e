//! The child of a `fork` adopts a heap that was at rest, and refuses any other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::mpsc::channel;
use std::thread;

use caroni::{Global, HeapError, Mutator, Scheduler};

use crate::fixture::*;
use crate::process::alone;

/// Runs `child` on a copy of `state` in a forked process, which must end well and in time.
fn in_child<T>(state: T, child: impl FnOnce(T)) -> T {
    // SAFETY: the test is alone in its process, and the child leaves without returning to it.
    unsafe {
        let pid = libc::fork();
        if pid == 0 {
            libc::alarm(120);
            libc::_exit(catch_unwind(AssertUnwindSafe(|| child(state))).is_err().into());
        }
        let mut status = -1;
        assert_eq!((libc::waitpid(pid, &mut status, 0), status), (pid, 0));
    }
    state
}

fn assert_works(m: &mut Mutator, head: &Global) {
    let ran = Counter::default();
    m.alloc_array(1).unwrap().on_death(ran.adder());
    make_garbage(m, 4 * MIB);
    m.collect();
    m.finish_finalizers();
    assert_eq!(ran.get(), 1);
    // Where marking is concurrent only a background thread can do this, since the mutator takes no step.
    let traced = |m: &Mutator| total(m, |worker| worker.marked_objects + worker.copied_objects);
    let before = traced(m);
    m.start_marking();
    m.prepare_fork();
    assert!(traced(m) >= before + 1000);
    m.memory_pressure();
    assert_list(head.get(m), 1000);
}

fn assert_refused(mut m: Mutator, reason: &str) {
    let heap = m.heap().clone();
    assert!(matches!(heap.attach(), Err(HeapError::Forked { .. })));
    assert_panics(reason, || m.finish_finalizers());
    assert_panics(reason, || m.collect());
    assert_panics(reason, || make_garbage(&mut m, MIB));
    assert_panics(reason, || heap.stats());
    drop((m, heap));
    let mut fresh = mutator();
    let head = list(&mut fresh, 1000);
    assert_works(&mut fresh, &head);
}

#[test]
fn a_prepared_heap_works_in_parent_child_and_grandchild_from_any_phase() {
    alone(&[], || {
        for (scheduler, enter_phase) in
            SCHEDULERS.into_iter().flat_map(|it| PHASES.map(|phase| (it, phase)))
        {
            let mut m = mutator_with(|options| options.scheduler = scheduler);
            let head = list(&mut m, 1000);
            enter_phase(&mut m);
            m.prepare_fork();
            let mut m = in_child(m, |mut m| {
                assert_works(&mut m, &head);
                m.prepare_fork();
                in_child(m, |mut m| assert_works(&mut m, &head));
            });
            assert_works(&mut m, &head);
        }
    });
}

#[test]
fn a_thread_counts_as_attached_only_during_a_job() {
    alone(&[], || {
        let mut m = mutator();
        let (heap, turn) = (m.heap().clone(), Barrier::new(2));
        let head = list(&mut m, 1000);
        let let_fork = || (0..2).for_each(|_| _ = turn.wait());
        thread::scope(|threads| {
            threads.spawn(|| {
                (0..2).for_each(|_| heap.enter(|m| make_garbage(m, KIB)));
                let_fork();
                heap.enter(|_| let_fork());
            });
            m.park(|| turn.wait());
            m.prepare_fork();
            let mut m = in_child(m, |mut m| assert_works(&mut m, &head));
            m.park(let_fork);
            m.prepare_fork();
            in_child(m, |m| {
                assert_panics("another thread", || heap.enter(|_| ()));
                assert_refused(m, "another thread");
            });
            turn.wait();
        });
    });
}

#[test]
fn a_prepared_heap_works_in_parent_and_child_under_every_plan() {
    alone(&[], || {
        for plan in plans() {
            let mut m = planned(plan);
            let head = list(&mut m, 1000);
            m.collect();
            m.prepare_fork();
            let mut m = in_child(m, |mut m| assert_works(&mut m, &head));
            assert_works(&mut m, &head);
        }
    });
}

#[test]
fn a_new_thread_of_a_prepared_child_may_be_the_first_to_use_the_heap() {
    alone(&[], || {
        let mut m = mutator();
        let head = list(&mut m, 1000);
        m.prepare_fork();
        in_child(m, |mut m| {
            let heap = m.heap().clone();
            thread::spawn(move || drop(heap.attach().unwrap())).join().unwrap();
            assert_works(&mut m, &head);
        });
    });
}

#[test]
fn a_child_that_drops_a_new_heap_runs_its_finalizers() {
    alone(&[], || {
        let (mut m, ran) = (mutator(), Counter::default());
        m.alloc_array(1).unwrap().on_death(ran.adder());
        let _m = in_child(m, |m| {
            drop(m);
            assert_eq!(ran.get(), 1);
        });
        assert_eq!(ran.get(), 0);
    });
}

#[test]
fn a_child_refuses_a_heap_whose_finalizer_was_running() {
    alone(&[], || {
        let (mut m, (started, has_started), (_release, released)) =
            (mutator(), channel(), channel::<()>());
        m.alloc_array(1).unwrap().on_death(move || {
            started.send(()).unwrap();
            let _ = released.recv();
        });
        m.collect();
        has_started.recv().unwrap();
        let m = in_child(m, |m| assert_refused(m, "its own threads were at work"));
        drop((_release, m));
    });
}

#[test]
fn a_child_refuses_a_heap_that_another_thread_was_attached_to() {
    alone(&[], || {
        let (m, (attached, has_attached), (release, released)) =
            (mutator(), channel(), channel::<()>());
        let heap = m.heap().clone();
        let other = thread::spawn(move || {
            let mut m = heap.attach().unwrap();
            attached.send(()).unwrap();
            let _ = m.park(|| released.recv());
        });
        has_attached.recv().unwrap();
        let m = in_child(m, |m| assert_refused(m, "another thread was attached"));
        drop((release, m));
        other.join().unwrap();
    });
}

#[test]
fn a_child_forked_at_any_moment_works_or_refuses() {
    fork_at_any_moment(Scheduler::Gang);
}

#[test]
fn a_child_forked_at_any_moment_of_a_rayon_pool_works_or_refuses() {
    fork_at_any_moment(Scheduler::Rayon);
}

fn fork_at_any_moment(scheduler: Scheduler) {
    alone(&[], || {
        let mut m =
            mutator_with(|options| (options.verify, options.scheduler) = (false, scheduler));
        let head = list(&mut m, 1000);
        let mut handles = Vec::from_iter((0..100_000).map(|n| boxed(&mut m, n)));
        for round in 0..24 {
            PHASES[round % PHASES.len()](&mut m);
            (m, handles) = in_child((m, handles), |(mut m, handles)| {
                drop(handles);
                match m.heap().attach() {
                    Err(HeapError::AlreadyAttached) => assert_works(&mut m, &head),
                    _ => assert_refused(m, "after fork"),
                }
            });
            m.finish_marking();
        }
    });
}
