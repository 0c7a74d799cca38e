//! Graphs and machines that are hard on a parallel trace.

use std::sync::Barrier;
use std::thread;

use caroni::Global;

use crate::fixture::*;

const TEN_MILLION: usize = 10_000_000;

#[test]
fn a_list_of_ten_million_is_traced_and_verified_on_a_small_stack() {
    let trace = || {
        let mut m =
            mutator_with(|options| (options.nursery, options.verify) = (Some(64 * MIB), false));
        let head = list(&mut m, TEN_MILLION);
        m.collect();
        m.verify().unwrap();
        assert_eq!(m.heap().stats().live_bytes, TEN_MILLION * CONS_BYTES);
        assert_list(head.get(&m), TEN_MILLION);
    };
    thread::Builder::new().stack_size(128 * KIB).spawn(trace).unwrap().join().unwrap();
}

#[test]
fn markers_share_one_giant_array() {
    let mut m = mutator_with(|options| options.verify = false);
    let (cons, array) = (cons(&m), Global::new(m.alloc_array(TEN_MILLION).unwrap()));
    m.collect();
    // There is no other object, so what is stolen is a part of this one.
    let steals = total(&m, |worker| worker.steals);
    eventually("a slice is stolen", || {
        m.collect();
        total(&m, |worker| worker.steals) > steals
    });

    populate(&mut m, &array, &cons, (0..TEN_MILLION).step_by(100));
    m.collect();
    eventually("each marker does a tenth of the work", || {
        let before = m.heap().stats().workers;
        m.collect();
        let after = m.heap().stats().workers;
        let marked =
            [0, 1].map(|worker| after[worker].marked_objects - before[worker].marked_objects);
        assert_eq!(marked[0] + marked[1], 100_001);
        marked.iter().all(|&count| count > 10_000)
    });
}

#[test]
#[cfg(target_os = "linux")]
fn thirty_two_workers_make_progress_on_one_core_where_the_default_is_one() {
    use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

    let confined = || {
        let mut one_core = CpuSet::new();
        one_core.set(sched_getcpu());
        sched_setaffinity(None, &one_core).unwrap();
        assert_eq!(caroni::Options::default().gc_threads, 1);

        let mut m = mutator_with(|options| (options.gc_threads, options.verify) = (32, false));
        let (cons, array) = (cons(&m), Global::new(m.alloc_array(50_000).unwrap()));
        for _ in 0..10 {
            populate(&mut m, &array, &cons, 0..50_000);
            m.scavenge();
            assert_eq!(survivors(&mut m), 50_001);
        }
        assert_eq!(m.heap().stats().workers.len(), 32);
    };
    thread::spawn(confined).join().unwrap();
}

#[test]
fn no_root_is_stranded_when_many_workers_scan_roots_and_one_has_the_rest_to_trace() {
    const MUTATORS: usize = 12;
    const LIVE: usize = MUTATORS * (2 * 1000 + 1000) + 50_000;
    let mut m = mutator_with(|options| (options.gc_threads, options.verify) = (8, false));
    let (long, meeting) = (list(&mut m, 50_000), Barrier::new(MUTATORS));
    on_threads(&mut m, MUTATORS, |m, index| {
        m.scope(|m, scope| {
            let locals = Vec::from_iter((0..1000).map(|_| scope.root(list(m, 2).get(m))));
            let globals = Vec::from_iter((0..1000).map(|n| boxed(m, n)));
            m.park(|| meeting.wait());
            let rounds = if index == 0 { 30 } else { 0 };
            let counts = Vec::from_iter((0..rounds).map(|_| {
                m.scavenge();
                survivors(m)
            }));
            m.park(|| meeting.wait());
            assert_eq!(counts, vec![LIVE; rounds]);
            locals.iter().for_each(|head| assert_list(head.get(m), 2));
            assert!(globals.iter().map(|global| unbox(global.get(m))).eq(0..1000));
        });
    });
    assert_list(long.get(&m), 50_000);
}

#[test]
fn a_cycle_dies_and_raw_bytes_that_look_like_references_keep_nothing_alive() {
    let mut m = mutator();
    let (ring, bytes) = (list(&mut m, 100), Global::new(m.alloc_bytes(64, 0).unwrap()));
    nodes(ring.get(&m)).last().unwrap().set(1, &ring);
    assert_eq!(survivors(&mut m), 101);
    let bits = location(ring.get(&m)) as u64;
    (0..8).for_each(|tag| bytes.get(&m).set_raw(tag, bits + tag as u64));
    drop(ring);
    assert_eq!(survivors(&mut m), 1);
}
