//! A heap whose threads are a rayon pool, alone and among the user's pools.

use std::cell::Cell;
use std::sync::mpsc::channel;

use caroni::{Global, Heap, Marking, Mutator, Scheduler};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::fixture::*;

fn on_rayon(gc_threads: usize, marking: Marking) -> Mutator {
    mutator_with(|options| {
        (options.scheduler, options.gc_threads) = (Scheduler::Rayon, gc_threads);
        options.marking = marking;
    })
}

/// Enough objects side by side that a trace calls for help.
fn wide_array(m: &mut Mutator) -> Global {
    const SLOTS: usize = 20_000;
    let (array, shape) = (Global::new(m.alloc_array(SLOTS).unwrap()), cons(m));
    populate(m, &array, &shape, 0..SLOTS);
    array
}

fn helpers_have_marked(m: &Mutator) -> bool {
    m.heap().stats().workers[1..].iter().all(|worker| worker.marked_objects > 0)
}

#[test]
fn every_worker_of_a_rayon_pool_joins_a_pause_under_its_own_number() {
    let mut m = on_rayon(4, Marking::StopTheWorld);
    let _array = wide_array(&mut m);
    let before = survivors(&mut m);
    eventually("every helper has marked", || {
        assert_eq!(survivors(&mut m), before);
        helpers_have_marked(&m)
    });
}

#[test]
fn a_rayon_pool_marks_in_the_background_even_for_a_single_worker() {
    for gc_threads in [1, 3] {
        let mut m = on_rayon(gc_threads, Marking::Concurrent);
        let head = list(&mut m, 1000);
        m.collect();
        let before = marked(&m);
        m.start_marking();
        eventually("the list is marked", || marked(&m) >= before + 1000);
        m.finish_marking();
        assert_list(head.get(&m), 1000);
    }
}

#[test]
fn a_mutator_in_the_users_pool_runs_none_of_its_jobs_in_a_pause() {
    thread_local!(static HAS_RUN: Cell<bool> = const { Cell::new(false) });
    let (done, is_done) = channel();
    ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        rayon::spawn(move || {
            HAS_RUN.set(true);
            done.send(()).unwrap();
        });
        let mut m = on_rayon(3, Marking::StopTheWorld);
        let array = wide_array(&mut m);
        eventually("every helper has marked", || (m.collect(), helpers_have_marked(&m)).1);
        drop((array, m));
        assert!(!HAS_RUN.get());
    });
    is_done.recv().unwrap();
}

#[test]
fn the_jobs_of_the_global_pool_may_all_be_mutators() {
    let heap: Heap = on_rayon(3, Marking::Concurrent).heap().clone();
    (0..16).into_par_iter().for_each(|_| {
        let mut m = heap.attach().unwrap();
        let (_array, head) = (wide_array(&mut m), list(&mut m, 1000));
        m.collect();
        assert_list(head.get(&m), 1000);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_heap_starts_no_pool_but_its_own_and_joins_that() {
    crate::process::alone(&[], || {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let before = threads();
        let mut m = on_rayon(4, Marking::Concurrent);
        let array = wide_array(&mut m);
        m.collect();
        // Three helpers, and the thread of finalisers.
        assert_eq!(threads(), before + 4);
        m.start_marking();
        drop((array, m));
        // A thread is listed for a moment after it has been joined.
        eventually("the threads are gone", || threads() == before);
        ThreadPoolBuilder::new().build_global().expect("nothing has started the global pool");
    });
}
