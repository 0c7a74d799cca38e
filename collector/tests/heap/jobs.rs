//! A rayon pool's jobs use a heap, nested to any depth.

use std::cell::Cell;
use std::sync::mpsc::channel;
use std::sync::{Arc, Barrier};
use std::{mem, thread};

use caroni::{Gc, Global, Heap, HeapError, Marking, Mutator, PauseKind, Shape};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::fixture::*;
use crate::process::{alone, assert_aborts, resident_bytes};

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

fn heap() -> Heap {
    mutator().heap().clone()
}

/// Each node is made before its children, and waits for them in a scope of the mutator that is parked.
fn tree(m: &mut Mutator, node: &Shape, depth: i64) -> Global {
    m.scope(|m, scope| {
        let parent = scope.root(m.alloc(node, (depth,)).unwrap());
        make_garbage(m, 4 * KIB);
        if depth > 0 {
            let (left, right) = m.join(|m| tree(m, node, depth - 1), |m| tree(m, node, depth - 1));
            parent.get(m).set(1, &left);
            parent.get(m).set(2, &right);
        }
        Global::new(parent.get(m))
    })
}

fn count_nodes(node: Gc<'_>, depth: i64) -> usize {
    assert_eq!(unbox(node), depth);
    let children = [1, 2].into_iter().filter_map(|slot| node.get_ref(slot));
    1 + children.map(|child| count_nodes(child, depth - 1)).sum::<usize>()
}

fn collections(m: &Mutator) -> u64 {
    let stats = m.heap().stats();
    stats.minor_collections + stats.major_collections
}

#[test]
fn nested_joins_build_a_tree_in_a_tiny_heap() {
    let pools = [pool(1), pool(5)];
    for plan in plans() {
        for (scheduler, pool) in SCHEDULERS.into_iter().flat_map(|it| [(it, 0), (it, 1), (it, 2)]) {
            let mut m = planned_with(plan, |options| {
                (options.heap_limit, options.scheduler) = (Some(8 * PAGE), scheduler);
            });
            let heap = m.heap().clone();
            let node = heap.shape(3, 0).unwrap();
            let root = match pools.get(pool) {
                Some(own) => m.park(|| own.install(|| heap.enter(|m| tree(m, &node, 10)))),
                None => tree(&mut m, &node, 10),
            };
            assert!(collections(&m) >= 3);
            assert_eq!((count_nodes(root.get(&m), 10), survivors(&mut m)), (2047, 2047));
        }
    }
}

#[test]
fn nested_parallel_iterators_fill_a_table_through_every_phase() {
    let pool = pool(4);
    for (marking, enter_phase) in MARKING_MODES.into_iter().flat_map(|it| PHASES.map(|p| (it, p))) {
        let mut m = mutator_with(|options| {
            (options.marking, options.heap_limit) = (marking, Some(16 * PAGE));
        });
        let (heap, table) = (m.heap().clone(), Global::new(m.alloc_array(400).unwrap()));
        let cell = |m: &mut Mutator, slot| {
            make_garbage(m, 8 * KIB);
            let list = list(m, 1 + slot % 7);
            table.get(m).set(slot, &list);
        };
        let row = |m: &mut Mutator, row: usize| {
            if row.is_multiple_of(5) {
                enter_phase(m);
            }
            let slots = (20 * row..20 * row + 20).into_par_iter();
            m.park(|| slots.for_each(|slot| heap.enter(|m| cell(m, slot))));
        };
        m.park(|| pool.install(|| (0..20).into_par_iter().for_each(|n| heap.enter(|m| row(m, n)))));
        m.verify().unwrap();
        m.collect();
        (0..400).for_each(|slot| assert_list(table.get(&m).get_ref(slot).unwrap(), 1 + slot % 7));
    }
}

#[test]
fn a_million_tiny_jobs_collect_no_more_often_than_one_long_one() {
    const JOBS: usize = 1_000_000;
    let pool = pool(2);
    for plan in plans() {
        let [long, tiny] = [1, JOBS].map(|jobs| {
            let mut m = planned_with(plan, |options| {
                (options.heap_limit, options.verify) = (Some(8 * MIB), false);
                options.nursery = Some(MIB);
                if options.validate().is_err() {
                    options.nursery = None;
                }
            });
            let (heap, cons) = (m.heap().clone(), cons(&m));
            let job = |m: &mut Mutator| (0..JOBS / jobs).for_each(|_| _ = m.alloc(&cons, ()));
            m.park(|| pool.install(|| (0..jobs).into_par_iter().for_each(|_| heap.enter(job))));
            collections(&m)
        });
        assert!(long > 0 && tiny <= 2 * long + 1, "{tiny} collections against {long}");
    }
}

#[test]
fn idle_threads_hold_up_no_pause_and_hide_no_object() {
    let pool = pool(3);
    for plan in plans() {
        let mut m = planned(plan);
        let (heap, array) = (m.heap().clone(), Global::new(m.alloc_array(9).unwrap()));
        // The second job of each thread ends without leaving the safepoint.
        let lists = [(); 2].map(|()| m.park(|| pool.broadcast(|_| heap.enter(|m| list(m, 10)))));
        assert_eq!(population(&mut m), 61);
        m.shrink(&array, 1);
        assert_eq!(pauses(&m, PauseKind::Handshake), 0);
        assert_eq!(survivors(&mut m), 61);
        lists.iter().flatten().for_each(|list| assert_list(list.get(&m), 10));
    }
}

#[test]
fn a_thread_that_was_idle_when_a_marking_began_has_the_barrier() {
    let (pool, mut m) = (pool(1), incremental());
    let (heap, host, hidden) = (m.heap().clone(), boxed(&mut m, 0), hidden_list(&mut m, 11));
    m.park(|| pool.install(|| heap.enter(|_| ())));
    start_and_step(&mut m);
    m.park(|| pool.install(|| heap.enter(|m| host.get(m).set(1, reveal(m, &hidden).get(1)))));
    m.finish_marking();
    assert_list(host.get(&m).get_ref(1).unwrap(), 10);
}

#[test]
fn jobs_nest_a_thousand_deep_on_one_thread() {
    fn descend(m: &mut Mutator, heap: &Heap, depth: i64) {
        m.scope(|m, scope| {
            let mine = scope.root(boxed(m, depth).get(m));
            match depth {
                0 => assert_eq!((m.scavenge(), m.start_marking(), survivors(m)).2, 1001),
                _ => m.park(|| heap.enter(|m| descend(m, heap, depth - 1))),
            }
            assert_eq!(unbox(mine.get(m)), depth);
        });
    }
    let heap = heap();
    heap.enter(|m| descend(m, &heap, 1000));
    assert_eq!(heap.enter(survivors), 0);
}

#[test]
fn a_job_may_use_the_scopes_of_a_mutator_that_is_parked_on_its_thread() {
    let mut m = mutator();
    let heap = m.heap().clone();
    m.scope(|m, scope| {
        let before = scope.root(list(m, 3).get(m));
        let within = m.park(|| {
            heap.enter(|m| {
                m.collect();
                assert_list(before.get(m), 3);
                before.set(list(m, 4).get(m));
                m.scope(|m, _| scope.root(list(m, 5).get(m)))
            })
        });
        assert_eq!(survivors(m), 9);
        assert_list(before.get(m), 4);
        assert_list(within.get(m), 5);
    });
}

#[test]
fn a_job_is_not_pretenured_because_its_threads_parked_mutator_is() {
    let mut m = mutator();
    let heap = m.heap().clone();
    let are_young = |m: &mut Mutator| [(); 3].map(|()| m.alloc_array(1).unwrap().is_young());
    m.pretenured(|m| {
        assert_eq!(are_young(m), [false; 3]);
        assert_eq!(m.park(|| heap.enter(are_young)), [true; 3]);
        assert_eq!(are_young(m), [false; 3]);
    });
}

#[test]
fn one_pool_serves_several_heaps_and_those_that_come_after_them() {
    let pool = pool(2);
    for _ in 0..10 {
        let (heaps, ran) = ([heap(), heap()], Counter::default());
        let job = |n: usize| heaps[n % 2].enter(|m| (list(m, 1 + n % 2), m.heap().clone()));
        let lists: Vec<_> = pool.install(|| (0..20).into_par_iter().map(job).collect());
        assert_eq!(heaps.each_ref().map(|heap| heap.enter(survivors)), [10, 20]);
        heaps[0].enter(|m| lists[0].0.get(m).on_death(ran.adder()));
        drop((lists, heaps));
        assert_eq!(ran.get(), 1, "the pool's threads keep the heap from being dropped");
    }
}

#[test]
fn a_thread_attaches_between_its_jobs_but_not_within_one() {
    let heap = heap();
    let is_refused = || matches!(heap.attach(), Err(HeapError::AlreadyAttached));
    for _ in 0..2 {
        let head = heap.enter(|m| {
            assert!(is_refused() && m.park(is_refused));
            list(m, 10)
        });
        let mut m = heap.attach().unwrap();
        m.park(|| heap.enter(|_| ()));
        assert!(is_refused() && m.park(is_refused));
        assert_eq!(survivors(&mut m), 10);
        assert_list(head.get(&m), 10);
    }
}

#[test]
fn threads_that_come_and_go_leave_nothing_behind_even_if_no_pause_comes() {
    alone(&[], || {
        let heap = heap();
        let visits = |count| {
            for heap in vec![heap.clone(); count] {
                thread::spawn(move || (0..2).for_each(|_| heap.enter(|_| ()))).join().unwrap();
            }
            resident_bytes()
        };
        let (before, after) = (visits(100), visits(10_000));
        assert!(after < before + 2 * MIB, "{before} bytes have become {after}");
        assert_eq!(heap.stats().pauses.count(), 0);
        assert_eq!(heap.enter(survivors), 0);
    });
}

#[test]
fn an_exiting_thread_enters_from_a_destructor() {
    struct Farewell(Heap, Global);
    impl Drop for Farewell {
        fn drop(&mut self) {
            let Farewell(heap, host) = self;
            let store = |m: &mut Mutator| {
                let head = list(m, 10);
                host.get(m).set(1, &head);
            };
            heap.enter(|m| m.park(|| heap.enter(store)));
            heap.enter(Mutator::scavenge);
        }
    }
    thread_local! {
        static BEFORE: Cell<Option<Farewell>> = const { Cell::new(None) };
        static AFTER: Cell<Option<Farewell>> = const { Cell::new(None) };
    }
    let heap = heap();
    let hosts = [0, 1].map(|n| heap.enter(|m| boxed(m, n)));
    let [before, after] = hosts.clone().map(|host| Farewell(heap.clone(), host));
    // One of the two is destroyed after what the heap keeps for the thread.
    let visit = move || {
        BEFORE.set(Some(before));
        after.0.enter(|_| ());
        AFTER.set(Some(after));
    };
    thread::spawn(visit).join().unwrap();
    assert_eq!(heap.enter(survivors), 22);
}

#[test]
fn a_finalizer_enters_the_heap() {
    let (mut m, (sender, made)) = (mutator(), channel());
    let heap = m.heap().clone();
    m.alloc_array(1).unwrap().on_death(move || sender.send(heap.enter(|m| list(m, 10))).unwrap());
    m.collect();
    m.finish_finalizers();
    let head = made.try_recv().unwrap();
    assert_eq!(survivors(&mut m), 10);
    assert_list(head.get(&m), 10);
}

#[test]
fn a_panic_in_either_job_reaches_the_caller_and_leaves_the_pool_usable() {
    let (pool, heap) = (pool(2), heap());
    let fail = |m: &mut Mutator| {
        m.scope(|m, scope| {
            scope.root(list(m, 5).get(m));
            m.pretenured(|m| m.join(Mutator::scavenge, |_| panic!("planned")));
        });
    };
    let jobs = |m: &mut Mutator| {
        let head = list(m, 10);
        assert_panics("planned", || m.join(fail, Mutator::collect));
        assert_panics("planned", || m.join(Mutator::collect, fail));
        assert!(m.alloc_array(1).unwrap().is_young());
        assert_eq!(survivors(m), 10);
        assert_list(head.get(m), 10);
    };
    heap.enter(jobs);
    pool.install(|| heap.enter(jobs));
}

#[test]
fn a_job_that_rayon_gives_to_a_thread_that_has_not_parked_panics_with_the_remedy() {
    let heap = heap();
    pool(1).install(|| {
        heap.enter(|m| {
            let head = list(m, 10);
            let held = head.get(m);
            let collect = || heap.enter(Mutator::collect);
            assert_panics("Mutator::park", || rayon::join(collect, collect));
            assert_list(held, 10);
        });
    });
}

#[test]
fn a_callback_of_a_pause_cannot_enter() {
    let mut m = mutator_with(|options| options.marking = Marking::StopTheWorld);
    let (heap, refusals) = (Arc::new(m.heap().clone()), Counter::default());
    let (weak, count) = (Arc::downgrade(&heap), refusals.adder());
    let try_to_enter = Arc::new(move || {
        assert_panics("not parked", || weak.upgrade().unwrap().enter(|_| ()));
        count();
    });
    let (before, after) = (Arc::clone(&try_to_enter), Arc::clone(&try_to_enter));
    heap.before_collection(move |_| before());
    heap.observe(move |_| after());
    let _held = boxed(&mut m, 1);
    m.park(|| heap.enter(Mutator::collect));
    m.census(|_| try_to_enter());
    assert_eq!(refusals.get(), 3);
}

#[test]
fn a_lent_mutator_may_be_swapped_out_and_back() {
    let (heap, mut other) = (heap(), mutator());
    heap.enter(|m| {
        let head = list(m, 10);
        mem::swap(m, &mut other);
        assert_panics("another heap", || head.get(m));
        assert_eq!(survivors(&mut other), 10);
        mem::swap(m, &mut other);
    });
    assert_eq!(survivors(&mut other), 0);
}

/// Its scopes are still linked, so a pause must not walk them while they close.
#[test]
fn a_job_that_drops_its_mutator_holds_up_pauses_until_it_ends() {
    let (heap, dropped) = (heap(), Barrier::new(2));
    let job = |m: &mut Mutator| {
        m.scope(|m, scope| {
            scope.root(list(m, 10).get(m));
            *m = mutator();
            assert_panics("not parked", || heap.enter(|_| ()));
            assert!(heap.attach().is_err());
            dropped.wait();
            make_garbage(m, 8 * MIB);
        });
    };
    thread::scope(|threads| {
        threads.spawn(|| heap.enter(job));
        dropped.wait();
        assert_eq!(heap.enter(survivors), 0);
    });
}

#[test]
fn a_lent_mutator_that_outlives_its_job_aborts() {
    assert_aborts("has outlived its job", || drop(heap().enter(|m| mem::replace(m, mutator()))));
}

#[test]
fn a_lent_mutator_that_outlives_a_nested_job_by_a_panic_aborts() {
    assert_aborts("has outlived its job", || {
        let (mut outer, mut kept) = (mutator(), mutator());
        let heap = outer.heap().clone();
        let job = |m: &mut Mutator| {
            mem::swap(m, &mut kept);
            panic!("planned");
        };
        assert_panics("planned", || outer.park(|| heap.enter(job)));
    });
}
