//! Threads that rest between jobs, against the stops that leave the safepoint for them.

use caroni_loom::layers::runtime::threads::{Presence, Safepoint};
use caroni_loom::{Global, Heap, Marking};

use crate::checker::{Latch, Plain, check, outcomes, race};
use crate::cycle::{number_in, store_new};
use crate::scene::options;

/// A stopper and a worker. A job that runs during a stop, or a write that is not carried across, is a
/// data race on `steps`.
struct World {
    safepoint: Safepoint,
    worker: Presence,
    steps: Plain<usize>,
}

impl World {
    /// Both are running.
    fn new() -> World {
        let (safepoint, steps): (Safepoint, _) = Default::default();
        (0..2).for_each(|_| safepoint.enter());
        World { safepoint, worker: Presence::of_running_thread(), steps }
    }

    fn job(&self) {
        self.worker.resume(&self.safepoint);
        self.steps.increment();
        self.worker.rest(&self.safepoint);
    }

    fn take_steps(&self) -> usize {
        let interrupt = || self.worker.want(&self.safepoint);
        let _stopped = self.safepoint.stop(interrupt, |_| ()).unwrap();
        let steps = self.steps.get();
        self.steps.set(0);
        steps
    }
}

/// The worker never polls, so a stop that it or the stopper forgets to leave for is a deadlock.
#[test]
fn a_job_never_runs_during_a_stop_and_a_thread_between_jobs_is_not_waited_for() {
    let taken = outcomes(3, || {
        let world = World::new();
        world.worker.rest(&world.safepoint);
        let stopper = || [(); 2].map(|()| world.take_steps());
        let (taken, ()) = race(stopper, || (0..2).for_each(|_| world.job()));
        assert_eq!(taken[0] + taken[1] + world.take_steps(), 2);
        taken
    });
    assert_eq!(taken, [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [2, 0]]);
}

fn heap_with_table() -> (Heap, Global) {
    let mut options = options();
    options.marking = Marking::StopTheWorld;
    let heap = Heap::new(options).unwrap();
    let table = Global::new(heap.attach().unwrap().alloc_array(2).unwrap());
    (heap, table)
}

/// The stop may come while the thread registers, so that it is counted but not yet listed.
#[test]
fn a_thread_whose_only_job_never_polls_is_not_waited_for() {
    check(3, || {
        let ((heap, _table), stopped) = (heap_with_table(), Latch::default());
        let mut m = heap.attach().unwrap();
        race(|| (m.census(|_| ()), stopped.open()), || (heap.enter(|_| ()), stopped.wait()));
    });
}

#[test]
fn what_a_threads_first_job_and_a_nested_one_store_survives_a_scavenge_at_any_time() {
    let seen = outcomes(2, || {
        let ((heap, table), scavenged) = (heap_with_table(), Latch::default());
        let mut m = heap.attach().unwrap();
        let scavenger = || {
            m.scavenge();
            let seen = [0, 1].map(|slot| number_in(table.get(&m), slot).is_some());
            scavenged.open();
            seen
        };
        let worker = || {
            heap.enter(|m| {
                store_new(m, &table, 0, 10);
                m.park(|| heap.enter(|m| store_new(m, &table, 1, 11)));
            });
            scavenged.wait();
        };
        let (seen, ()) = race(scavenger, worker);
        m.verify().unwrap();
        assert_eq!([0, 1].map(|slot| number_in(table.get(&m), slot)), [Some(10), Some(11)]);
        seen
    });
    assert!(seen.contains(&[false, false]) && seen.contains(&[true, true]));
}

/// Whoever ends its registration, the safepoint must stop counting it exactly once.
#[test]
fn a_thread_that_has_exited_is_taken_over_by_a_stop_or_a_newcomer() {
    let seen = outcomes(2, || {
        let (heap, table) = heap_with_table();
        let mut m = heap.attach().unwrap();
        let jobs = || {
            heap.enter(|_| ());
            heap.enter(|m| store_new(m, &table, 0, 10));
        };
        race(|| (), jobs);
        let scavenger = || {
            m.scavenge();
            number_in(table.get(&m), 1)
        };
        let (seen, ()) = race(scavenger, || heap.enter(|m| store_new(m, &table, 1, 11)));
        m.verify().unwrap();
        assert_eq!([0, 1].map(|slot| number_in(table.get(&m), slot)), [Some(10), Some(11)]);
        seen
    });
    assert_eq!(seen, [None, Some(11)]);
}
