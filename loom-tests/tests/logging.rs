//! Object logging: mutators store young objects into old hosts, first on the bare log and then on a
//! whole sticky Immix heap.

use caroni_loom::layers::object::{Object, Roots};
use caroni_loom::{Global, Heap, PlanKind, Sweeping};

use crate::bare::Bare;
use crate::checker::{check, outcomes, race};
use crate::cycle::{number_in, old_table, store_new};
use crate::miniature::{array_layout, int};
use crate::plans::heap;

/// Each mutator stores into its own slot of one of two old hosts, whose bits share a cell.
fn log_in_a_race(hosts_of: [usize; 2]) {
    check(3, move || {
        let (bare, (hosts, young)) = Bare::new(1, |bare| {
            let hosts = [(); 2].map(|()| bare.place(array_layout(2), &[int(0), int(0)]));
            (hosts, [(); 2].map(|()| bare.place(array_layout(0), &[])))
        });
        let (arena, log) = (&bare.spaces.arena, &bare.spaces.log);
        hosts.iter().for_each(|&host| bare.spaces.marking.mark_for_good(arena, host));
        let store = |mutator: usize| {
            let host = hosts[hosts_of[mutator]];
            host.slot(mutator).publish(young[mutator].word());
            if log.test(arena).wants(host) {
                log.add(arena, host);
            }
        };
        race(|| store(0), || store(1));

        assert_eq!(log.headers.listed_pages(), [arena.page(0)]);
        let (logged, mut reached) = (log.take(arena), Vec::<Object>::new());
        for part in 0..logged.parts() {
            logged.visit(part, &mut |object| {
                reached.push(object);
                object
            });
        }
        assert_eq!(reached, young);
        assert!(
            hosts.iter().all(|&host| log.test(arena).wants(host)),
            "the next store goes unlogged"
        );
    });
}

#[test]
fn a_host_that_two_mutators_store_into_is_logged_once() {
    log_in_a_race([0, 0]);
}

#[test]
fn neighbouring_hosts_are_both_logged() {
    log_in_a_race([0, 1]);
}

fn sticky_heap() -> Heap {
    heap(PlanKind::StickyImmix, 2, |options| options.sweeping = Sweeping::Eager)
}

/// The first table has 10 in its first slot, and the second 11 in its other one, even after another
/// minor collection. Tells which of the two objects were old before that.
fn assert_kept(heap: &Heap, tables: [&Global; 2]) -> [bool; 2] {
    let mut m = heap.attach().unwrap();
    m.verify().unwrap();
    let were_old = [0, 1].map(|at| !tables[at].get(&m).get_ref(at).unwrap().is_young());
    m.scavenge();
    m.verify().unwrap();
    assert_eq!([0, 1].map(|at| number_in(tables[at].get(&m), at)), [Some(10), Some(11)]);
    were_old
}

#[test]
fn stores_into_one_host_or_its_neighbour_survive_either_mutators_minor_collection() {
    for second in [0, 1] {
        let were_old = outcomes(2, move || {
            let heap = sticky_heap();
            let tables = [(); 2].map(|()| old_table(&heap));
            let collector = || {
                let mut m = heap.attach().unwrap();
                store_new(&mut m, &tables[0], 0, 10);
                m.scavenge();
            };
            race(collector, || store_new(&mut heap.attach().unwrap(), &tables[second], 1, 11));
            assert_kept(&heap, [&tables[0], &tables[second]])
        });
        assert_eq!(were_old, [[true, false], [true, true]]);
    }
}

#[test]
fn stores_into_one_host_survive_a_third_mutators_minor_collection() {
    let were_old = outcomes(2, || {
        let heap = sticky_heap();
        let table = old_table(&heap);
        let store = |slot, number| store_new(&mut heap.attach().unwrap(), &table, slot, number);
        race(|| heap.attach().unwrap().scavenge(), || race(|| store(0, 10), || store(1, 11)));
        assert_kept(&heap, [&table; 2])
    });
    assert_eq!(were_old, [[false, false], [false, true], [true, false], [true, true]]);
}

#[test]
fn an_object_stored_in_an_unlogged_host_is_initialised() {
    let seen = outcomes(2, || {
        let heap = sticky_heap();
        let table = old_table(&heap);
        let load = || number_in(table.get(&heap.attach().unwrap()), 0);
        race(load, || store_new(&mut heap.attach().unwrap(), &table, 0, 10)).0
    });
    assert_eq!(seen, [None, Some(10)]);
}
