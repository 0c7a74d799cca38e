//! A pinned object stays where it is.

use std::thread;

use caroni::{Global, Mutator, Pinned};

use crate::fixture::*;

#[test]
fn an_object_of_any_age_and_size_stays_through_every_collection_with_what_it_holds() {
    for plan in plans() {
        let collections = [Mutator::scavenge, Mutator::scavenge, Mutator::memory_pressure];
        for enter_phase in PHASES {
            for (scavenges, raw_bytes) in [(0, 8), (1, 8), (2, 8), (0, PAGE)] {
                let mut m = moving(plan);
                enter_phase(&mut m);
                make_garbage(&mut m, KIB);
                let shape = m.heap().shape(1, raw_bytes).unwrap();
                let host = Global::new(m.alloc(&shape, ()).unwrap());
                (0..scavenges).for_each(|_| m.scavenge());
                let (pin, child) = (Pinned::new(host.get(&m)), list(&mut m, 10));
                host.get(&m).set(0, &child);
                drop((host, child));
                let before = location(pin.get(&m));
                for collect in collections.into_iter().chain(MAJORS) {
                    collect(&mut m);
                    assert_eq!(location(pin.get(&m)), before);
                    assert_list(pin.get(&m).get_ref(0).unwrap(), 10);
                }
                drop(pin);
                assert_eq!(survivors(&mut m), 0);
            }
        }
    }
}

#[test]
fn the_neighbours_of_a_pinned_young_object_still_move_or_die() {
    let mut m = mutator();
    let [before, host, after] = [1, 2, 3].map(|n| boxed(&mut m, n));
    make_garbage(&mut m, 8 * KIB);
    before.get(&m).set(1, &host);
    host.get(&m).set(1, &after);
    let (pin, place) = (Pinned::new(host.get(&m)), location(after.get(&m)));
    m.scavenge();
    assert!(!pin.get(&m).is_young() && after.get(&m).is_young());
    assert_ne!(location(after.get(&m)), place);
    assert!(nodes(before.get(&m)).map(unbox).eq([1, 2, 3]));
    assert_eq!(population(&mut m), 3);
}

#[test]
fn an_object_moves_again_when_its_last_pin_is_dropped_on_any_thread() {
    for plan in moving_plans() {
        let mut m = moving(plan);
        let object = m.pretenured(|m| boxed(m, 1));
        let mut stays = |pins_to_drop: usize| {
            let mut pins = Vec::from([(); 2].map(|()| Pinned::new(object.get(&m))));
            let (before, dropped) = (location(object.get(&m)), pins.split_off(2 - pins_to_drop));
            thread::spawn(|| drop(dropped)).join().unwrap();
            m.collect();
            location(object.get(&m)) == before
        };
        assert_eq!([stays(2), stays(1), stays(2)], [false, true, false]);
    }
}

#[test]
fn raw_bytes_may_be_written_while_parked_and_another_mutator_collects() {
    for plan in plans() {
        let mut m = moving(plan);
        let pin = Pinned::new(m.alloc_bytes(1001, 0).unwrap());
        let (bytes, heap) = (pin.raw_bytes(&m), m.heap().clone());
        assert_eq!((bytes.len(), bytes.addr() % 8), (1001, 0));
        m.park(|| {
            let collector =
                thread::spawn(move || (0..5).for_each(|_| heap.attach().unwrap().collect()));
            // SAFETY: the object is pinned, and no other thread has it.
            let bytes = unsafe { &mut *bytes };
            bytes[..500].fill(7);
            collector.join().unwrap();
            bytes[500..].fill(7);
        });
        let mut found = [0; 1001];
        pin.get(&m).read_bytes(0, &mut found);
        assert_eq!(found, [7; 1001]);
    }
}

#[test]
fn many_short_pins_do_not_grow_the_heap_without_bound() {
    const ROUNDS: usize = 1200;
    for marking in MARKING_MODES {
        let mut m = mutator_with(|options| {
            (options.marking, options.nursery, options.verify) = (marking, Some(PAGE), false);
        });
        // Each round leaves an old page with one small object on it.
        for _ in 0..ROUNDS {
            let _pin = Pinned::new(m.alloc_bytes(8, 0).unwrap());
            make_garbage(&mut m, PAGE);
        }
        let peak = m.heap().stats().peak_committed_bytes;
        assert!(peak < ROUNDS * PAGE / 2, "{marking}: {peak} bytes");
    }
}

#[test]
fn a_pin_opens_only_in_its_heap_and_may_outlive_it() {
    let pin = Pinned::new(mutator().alloc_bytes(8, 0).unwrap());
    let m = mutator();
    assert_panics("another heap", || pin.get(&m));
    assert_panics("another heap", || pin.raw_bytes(&m));
}
