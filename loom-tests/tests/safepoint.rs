//! Safepoints. Each mutator writes plain data of its own while it runs, and a stop rewrites all of
//! it. So a mutator that runs during a stop, or a write that is not carried across, is a data race.

use caroni_loom::layers::runtime::threads::Safepoint;

use crate::checker::{Latch, Plain, check, outcomes, race};

#[derive(Default)]
struct World {
    safepoint: Safepoint,
    /// By mutator: its steps that no stop has collected yet.
    steps: [Plain<usize>; 3],
    collected: Plain<usize>,
    stops: Plain<usize>,
}

impl World {
    fn with_running(mutators: usize) -> World {
        let world = World::default();
        (0..mutators).for_each(|_| world.safepoint.enter());
        world
    }

    fn step(&self, mutator: usize) {
        self.steps[mutator].increment();
    }

    fn poll(&self) {
        if self.safepoint.is_requested() {
            self.safepoint.yield_to_stop();
        }
    }

    /// Tells how many steps it collected, or `None` if it gave way to another stop.
    fn try_collect(&self) -> Option<usize> {
        let _stopped = self.safepoint.stop(|| (), |_| ())?;
        let steps = self.steps.iter().map(Plain::get).sum();
        self.steps.iter().for_each(|steps| steps.set(0));
        self.collected.set(self.collected.get() + steps);
        self.stops.increment();
        Some(steps)
    }

    fn collect_and_exit(&self) -> usize {
        let steps = self.try_collect().expect("nobody else stops the world");
        self.safepoint.leave();
        steps
    }

    fn total_steps(&self) -> usize {
        self.collected.get() + self.steps.iter().map(Plain::get).sum::<usize>()
    }
}

#[test]
fn a_mutator_that_only_polls_is_stopped_and_resumed() {
    check(3, || {
        let world = World::with_running(2);
        let poller = || {
            world.step(1);
            while world.stops.get() == 0 {
                world.poll();
                caroni_loom::layers::sync::thread::yield_now();
            }
            world.step(1);
            world.safepoint.leave();
        };
        assert_eq!(race(|| world.collect_and_exit(), poller).0, 1);
        assert_eq!(world.total_steps(), 2);
    });
}

#[test]
fn a_parked_mutator_is_not_waited_for() {
    check(3, || {
        let (world, stopped) = (World::with_running(2), Latch::default());
        let stopper = || {
            assert_eq!(world.collect_and_exit(), 1);
            stopped.open();
        };
        let parker = || {
            world.step(1);
            world.safepoint.leave();
            stopped.wait();
            world.safepoint.enter();
            world.safepoint.leave();
        };
        race(stopper, parker);
    });
}

#[test]
fn mutators_that_park_attach_and_exit_never_run_during_a_stop() {
    let collected = outcomes(3, || {
        let world = World::with_running(2);
        let visit = |mutator| {
            world.safepoint.enter();
            world.step(mutator);
            world.safepoint.leave();
        };
        let parker = || {
            world.step(1);
            world.safepoint.leave();
            visit(1);
        };
        let (collected, _) = race(|| world.collect_and_exit(), || race(parker, || visit(2)));
        assert_eq!(world.total_steps(), 3);
        collected
    });
    assert_eq!(collected, [1, 2, 3]);
}

#[test]
fn of_two_stoppers_one_gives_way_and_then_has_its_turn() {
    let first_to_stop = outcomes(3, || {
        let world = World::with_running(3);
        let stopper = |mutator| {
            world.step(mutator);
            let first = world.try_collect().is_some();
            if !first {
                world.step(mutator);
                assert!(world.try_collect().is_some(), "the other has had its stop");
            }
            world.safepoint.leave();
            first
        };
        let bystander = || {
            world.poll();
            world.step(2);
            world.safepoint.leave();
        };
        let (ours, (theirs, ())) = race(|| stopper(0), || race(|| stopper(1), bystander));
        assert_eq!((world.stops.get(), world.total_steps()), (2, 4));
        (ours, theirs)
    });
    assert_eq!(first_to_stop, [(false, true), (true, false)]);
}

#[test]
fn a_stopped_mutator_runs_between_back_to_back_stops() {
    check(3, || {
        let world = World::with_running(2);
        let stopper = || {
            world.try_collect().unwrap();
            world.collect_and_exit();
        };
        let poller = || {
            world.poll();
            assert!(world.stops.get() <= 1, "it slept through a second stop");
            world.safepoint.leave();
        };
        race(stopper, poller);
    });
}

/// Under the checker each sleeper wakes one other, so the second is woken only by the first.
#[test]
fn mutators_that_sleep_through_a_stop_wake_each_other() {
    check(3, || {
        let world = World::with_running(3);
        let sleeper = |mutator| {
            world.poll();
            world.step(mutator);
            world.safepoint.leave();
        };
        race(|| world.collect_and_exit(), || race(|| sleeper(1), || sleeper(2)));
        assert_eq!(world.total_steps(), 2);
    });
}

/// So a background marker begins.
#[test]
fn a_thread_that_only_tries_to_enter_sees_what_a_stop_has_written() {
    let entered = outcomes(3, || {
        let world = World::with_running(1);
        let visitor = || {
            let has_entered = world.safepoint.try_enter();
            if has_entered {
                world.step(1);
                world.safepoint.leave();
            }
            has_entered
        };
        race(|| world.collect_and_exit(), visitor)
    });
    assert_eq!(entered, [(0, false), (0, true), (1, true)]);
}

/// Only the last to leave rings for the stopper, so it has to carry the other's writes too.
#[test]
fn a_stop_sees_the_writes_of_every_mutator_that_it_has_waited_for() {
    check(3, || {
        let (world, begun) = (World::with_running(3), [(); 2].map(|()| Latch::default()));
        let stopper = || {
            let _stopped = world.safepoint.stop(|| begun.iter().for_each(Latch::open), |_| ());
            assert_eq!(world.total_steps(), 2);
        };
        let leaver = |mutator: usize| {
            begun[mutator].wait();
            world.step(mutator);
            world.safepoint.leave();
        };
        race(stopper, || race(|| leaver(0), || leaver(1)));
    });
}
