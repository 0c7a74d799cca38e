//! Finalisers, and what they hold, stay in proportion to the heap.

use std::hint::black_box;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use caroni::{Global, Mutator, Options, PauseKind, Young};

use crate::fixture::*;

fn unverified(heap_limit: Option<usize>, adjust: impl FnOnce(&mut Options)) -> Mutator {
    mutator_with(|options| {
        (options.heap_limit, options.verify) = (heap_limit, false);
        adjust(options);
    })
}

fn spin(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {}
}

/// Makes dead objects whose finalisers each hold `HELD` bytes and take a `time`. Tells the most that
/// had yet to run at once.
fn most_waiting<const HELD: usize>(m: &mut Mutator, count: usize, time: Duration) -> usize {
    let runs = Counter::default();
    let waiting = (0..count).map(|made| {
        let (ran, held) = (runs.adder(), [0u8; HELD]);
        m.alloc_array(1).unwrap().on_death(move || (black_box(held), spin(time), ran()).2);
        made - runs.get().min(made)
    });
    waiting.max().unwrap()
}

#[test]
fn slow_finalisers_hold_the_allocator_to_the_heaps_limit() {
    for young in [Young::Parallel, Young::None] {
        let mut m = unverified(Some(8 * MIB), |options| options.young = young);
        let most = most_waiting::<0>(&mut m, 1_500_000, Duration::from_micros(1));
        assert!(most * 64 < 2 * 8 * MIB, "{young}: {most}");
        assert!(pauses(&m, PauseKind::Finalizers) > 0);
    }
}

#[test]
fn finalisers_run_long_before_a_big_heap_is_full_and_count_by_their_size() {
    for young in [Young::Parallel, Young::None] {
        let mut m = unverified(Some(1024 * MIB), |options| options.young = young);
        let most = most_waiting::<KIB>(&mut m, 1_000_000, Duration::ZERO);
        assert!(most * KIB < 256 * MIB, "{young}: {most}");
    }
}

#[test]
fn a_blocked_finaliser_holds_an_allocator_once_however_long_the_backlog() {
    let (mut m, (go, may_go)) = (unverified(Some(8 * MIB), |_| {}), mpsc::channel::<()>());
    let (started, has_started) = mpsc::channel();
    m.alloc_array(1).unwrap().on_death(move || _ = (started.send(()), may_go.recv()));
    m.collect();
    has_started.recv().unwrap();
    assert_eq!(most_waiting::<0>(&mut m, 500_000, Duration::ZERO), 500_000 - 1);
    assert_eq!(pauses(&m, PauseKind::Finalizers), 1);
    drop(go);
}

#[test]
fn finalisers_that_want_the_allocators_lock_do_not_stop_it() {
    let (mut m, lock) = (unverified(Some(8 * MIB), |_| {}), Arc::new(Mutex::new(0)));
    for _ in 0..500 {
        let _held = lock.lock().unwrap();
        for _ in 0..1000 {
            let lock = Arc::clone(&lock);
            m.alloc_array(1).unwrap().on_death(move || *lock.lock().unwrap() += 1);
        }
    }
    m.collect();
    m.finish_finalizers();
    assert_eq!(*lock.lock().unwrap(), 500_000);
}

#[test]
fn what_finalisers_are_about_to_release_does_not_grow_the_heap() {
    let adjustments: [fn(&mut Options); 3] = [
        |_| {},
        |options| options.young = Young::None,
        |options| options.marking = caroni::Marking::StopTheWorld,
    ];
    for adjust in adjustments {
        let mut m = unverified(None, adjust);
        for _ in 0..3 * 1024 * MIB / (4 * KIB) {
            let buffer = Global::new(m.alloc_bytes(4 * KIB, 0).unwrap());
            m.alloc_array(1).unwrap().on_death(|| drop(buffer));
        }
        let peak = m.heap().stats().peak_committed_bytes;
        assert!(peak < 256 * MIB, "{} MiB", peak / MIB);
    }
}

/// A payload that is let go of after so many finalisers, each of which takes a `time`.
fn chain(m: &mut Mutator, payload: usize, links: usize, time: Duration) {
    let mut held = Global::new(m.alloc_bytes(payload, 0).unwrap());
    for _ in 0..links {
        let link = m.alloc_array(1).unwrap();
        link.on_death(move || (thread::sleep(time), drop(held)).1);
        held = Global::new(link);
    }
}

#[test]
fn nothing_is_refused_while_chains_of_finalisers_are_letting_go() {
    let mut m = unverified(Some(64 * MIB), |_| {});
    (0..1000).for_each(|_| chain(&mut m, 1_000_000, 5, Duration::ZERO));
    for (links, time) in [(40, Duration::ZERO), (2, Duration::from_millis(300))] {
        let mut m = mutator_with(|options| options.heap_limit = Some(8 * MIB));
        chain(&mut m, 5 * MIB, links, time);
        assert!(m.alloc_bytes(5 * MIB, 0).is_ok());
    }
}

#[test]
fn a_finaliser_that_always_adds_another_does_not_put_off_an_error_for_ever() {
    fn arm(m: &mut Mutator, is_over: Counter) {
        let heap = m.heap().clone();
        m.alloc_array(1).unwrap().on_death(move || {
            if is_over.get() == 0 {
                arm(&mut heap.attach().unwrap(), is_over);
            }
        });
    }
    let (mut m, is_over) = (mutator_with(|it| it.heap_limit = Some(8 * MIB)), Counter::default());
    let _ballast = Global::new(m.alloc_bytes(5 * MIB, 0).unwrap());
    arm(&mut m, is_over.clone());
    assert!(m.alloc_bytes(5 * MIB, 0).is_err());
    assert!((2..10).contains(&majors(&m)), "{}", majors(&m));
    is_over.add();
    m.collect();
    m.finish_finalizers();
}

#[test]
fn memory_pressure_does_not_collect_once_for_each_link_of_a_long_chain() {
    let mut m = mutator();
    chain(&mut m, KIB, 100, Duration::ZERO);
    m.memory_pressure();
    assert!((2..10).contains(&majors(&m)), "{}", majors(&m));
}

#[test]
fn slow_finalisers_do_not_hold_a_mutator_that_adds_none() {
    let (mut m, is_over) = (unverified(Some(32 * MIB), |_| {}), Counter::default());
    for is_over in vec![is_over.clone(); 10_000] {
        let delay = move || Duration::from_millis(if is_over.get() == 0 { 100 } else { 0 });
        m.alloc_array(1).unwrap().on_death(move || thread::sleep(delay()));
    }
    m.collect();
    while majors(&m) < 5 {
        m.pretenured(|m| make_garbage(m, MIB));
    }
    is_over.add();
    assert_eq!(pauses(&m, PauseKind::Finalizers), 0);
}

#[test]
fn slow_finalisers_that_hold_buffers_bound_the_heap_however_many_mutators_add_them() {
    let mut m = unverified(None, |options| options.nursery = Some(8 * MIB));
    on_threads(&mut m, 8, |m, _| {
        for _ in 0..256 * MIB / (16 * KIB) {
            let buffer = Global::new(m.alloc_bytes(16 * KIB, 0).unwrap());
            let slowly = move || (spin(Duration::from_micros(20)), drop(buffer)).1;
            m.alloc_array(1).unwrap().on_death(slowly);
        }
    });
    let peak = m.heap().stats().peak_committed_bytes;
    assert!(peak < 256 * MIB, "{} MiB", peak / MIB);
}
