//! Stopping the world while mutators poll, park, come and go.

use std::io::{BufRead, BufReader};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, mpsc};
use std::time::Duration;
use std::{io, panic, thread};

use caroni::{Cause, HeapError, Mutator, PauseKind};

use crate::fixture::*;
use crate::process;

#[test]
fn a_thread_has_one_mutator_for_a_heap_at_a_time() {
    let mut m = mutator();
    let (heap, head) = (m.heap().clone(), list(&mut m, 10));
    assert!(matches!(heap.attach(), Err(HeapError::AlreadyAttached)));
    assert!(matches!(m.park(|| heap.attach()), Err(HeapError::AlreadyAttached)));
    drop(m);
    assert_list(head.get(&heap.attach().unwrap()), 10);
}

#[test]
fn a_parked_mutators_roots_follow_their_objects() {
    mutator().scope(|m, scope| {
        let head = scope.root(list(m, 100).get(m));
        let born_at = address(head.get(m));
        on_threads(m, 1, |m, _| assert_eq!(survivors(m), 100));
        assert_ne!(address(head.get(m)), born_at);
        assert_list(head.get(m), 100);
    });
}

#[test]
fn a_global_outlives_the_thread_that_made_it() {
    let (mut m, (sender, receiver)) = (mutator(), mpsc::channel());
    on_threads(&mut m, 3, |m, _| sender.send(list(m, 100)).unwrap());
    assert_eq!(survivors(&mut m), 300);
    receiver.try_iter().for_each(|head| assert_list(head.get(&m), 100));
    assert_eq!(survivors(&mut m), 0);
}

#[test]
fn a_pause_waits_for_a_slow_poller_and_reports_the_wait_apart() {
    const DAWDLE: Duration = Duration::from_millis(20);
    let mut m = mutator();
    let (cons, log, both_attached) = (cons(&m), Log::of(&m), Barrier::new(2));
    on_threads(&mut m, 2, |m, index| {
        both_attached.wait();
        if index == 0 {
            return m.scavenge();
        }
        eventually("a stop is requested", || m.try_alloc(&cons, ()).is_none());
        thread::sleep(DAWDLE);
        assert_eq!(m.heap().stats().minor_collections, 0);
        m.poll();
        assert_eq!(m.heap().stats().minor_collections, 1);
    });
    let [event] = log.events()[..] else { panic!("there was one pause") };
    assert!(DAWDLE <= event.time_to_safepoint && event.time_to_safepoint < event.pause);
    let stats = m.heap().stats();
    assert_eq!(stats.time_to_safepoint, event.time_to_safepoint);
    assert!(stats.scavenge.blocking <= event.pause - event.time_to_safepoint);
}

/// The culprit blocks on standard input, which is closed only once there is a message.
#[test]
fn a_pause_names_the_mutator_that_blocks_without_parking_and_goes_on_waiting() {
    type Role<'a> = &'a (dyn Fn(&mut Mutator) + Sync);
    let program = || {
        let mut m = mutator();
        let (heap, log, attached, done) =
            (m.heap().clone(), Log::of(&m), Barrier::new(4), Barrier::new(2));
        let roles: [(&str, Role<'_>); 3] = [
            ("culprit", &|_| {
                let _held = io::stderr().lock();
                assert_eq!(io::stdin().lines().count(), 0);
                assert!(log.events().is_empty());
            }),
            ("parker", &|m| _ = m.park(|| done.wait())),
            ("poller", &|m| {
                while log.events().is_empty() {
                    m.poll();
                    thread::yield_now();
                }
            }),
        ];
        thread::scope(|threads| {
            for (name, role) in roles {
                let play = || {
                    let mut m = heap.attach().unwrap();
                    attached.wait();
                    role(&mut m);
                };
                thread::Builder::new().name(name.into()).spawn_scoped(threads, play).unwrap();
            }
            attached.wait();
            m.scavenge();
            done.wait();
        });
    };
    let Some(mut child) = process::spawn(program) else { return };
    let (errors, (sender, lines)) = (BufReader::new(child.stderr.take().unwrap()), mpsc::channel());
    thread::spawn(move || errors.lines().try_for_each(|line| sender.send(line.unwrap())));
    let first = lines.recv_timeout(Duration::from_secs(60));
    assert!(child.wait().unwrap().success());
    let message = first.expect("the hang is silent");
    assert!(message.contains("thread 'culprit'") && message.contains("Mutator::park"), "{message}");
    assert_eq!(lines.iter().next(), None);
}

#[test]
fn threads_attach_park_exit_and_panic_while_another_keeps_stopping_the_world() {
    const VISITORS: usize = 3;
    for sweeping in SWEEPING_MODES {
        let mut m = mutator_with(|options| (options.sweeping, options.verify) = (sweeping, false));
        let (heap, old) = (m.heap().clone(), list(&mut m, 20_000));
        let (stops, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let visit = |turn: usize| {
            heap.attach().unwrap().scope(|m, scope| {
                let head = scope.root(list(m, 50).get(m));
                match turn % 4 {
                    0 => m.park(thread::yield_now),
                    1 => m.park(|| panic::resume_unwind(Box::new(()))),
                    2 => panic::resume_unwind(Box::new(())),
                    _ => m.scavenge(),
                }
                assert_list(head.get(m), 50);
            });
        };
        thread::scope(|threads| {
            for _ in 0..VISITORS {
                threads.spawn(|| {
                    let turns = (0..).take_while(|&turn| turn < 40 || stops.load(Relaxed) < 100);
                    let as_planned = turns.map(|turn| {
                        let outcome = thread::scope(|inner| inner.spawn(|| visit(turn)).join());
                        outcome.is_err() == matches!(turn % 4, 1 | 2)
                    });
                    let surprises = as_planned.filter(|&as_planned| !as_planned).count();
                    finished.fetch_add(1, Relaxed);
                    assert_eq!(surprises, 0);
                });
            }
            while finished.load(Relaxed) < VISITORS {
                match stops.fetch_add(1, Relaxed) % 4 {
                    0 => m.scavenge(),
                    1 => m.collect(),
                    2 => m.verify().unwrap(),
                    _ => assert!(population(&mut m) >= 20_000),
                }
            }
        });
        assert_eq!(survivors(&mut m), 20_000);
        assert_list(old.get(&m), 20_000);
    }
}

#[test]
fn every_collection_that_racing_mutators_request_takes_place() {
    let mut m = mutator();
    let log = Log::of(&m);
    on_threads(&mut m, 4, |m, _| {
        let head = list(m, 100);
        [Mutator::scavenge, Mutator::collect].iter().cycle().take(50).for_each(|pause| pause(m));
        assert_list(head.get(m), 100);
    });
    let (stats, events) = (m.heap().stats(), log.events());
    assert_eq!((stats.minor_collections, stats.major_collections), (100, 100));
    assert_eq!(events.iter().filter(|event| event.kind == PauseKind::Full).count(), 100);
    assert_eq!(events.iter().filter(|event| event.cause == Cause::Requested).count(), 200);
}
