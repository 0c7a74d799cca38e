//! The minor collections of sticky Immix.

use caroni::{PlanKind, Switch, Value};

use super::*;

/// Its sweep is thorough, so that a census shows what has been freed.
fn sticky() -> Mutator {
    planned_with(PlanKind::StickyImmix, |options| options.approximate_sweep = Switch::Off)
}

#[test]
fn a_scavenge_promotes_without_moving() {
    let mut m = sticky();
    let (log, table) = (Log::of(&m), table(&mut m, 1000, 64));
    let young =
        |m: &Mutator| (0..1000).filter(|&at| table.get(m).get_ref(at).unwrap().is_young()).count();
    assert_eq!(young(&m), 1000);
    assert_eq!(moved_by(&mut m, &table, Mutator::scavenge), 0);
    assert_eq!((young(&m), majors(&m)), (0, 0));
    assert_eq!(log.events()[0].promoted, table.get(&m).size() + 1000 * 64);
}

#[test]
fn a_scavenge_frees_young_garbage_of_any_size_and_keeps_old_garbage() {
    for size in [KIB, PAGE] {
        let mut m = sticky();
        let (old, _kept) = (table(&mut m, 10, size), list(&mut m, 5));
        m.scavenge();
        drop((old, table(&mut m, 7, size)));
        m.scavenge();
        assert_eq!(population(&mut m), 11 + 5);
        assert_eq!(survivors(&mut m), 5);
    }
}

#[test]
fn a_scavenge_visits_no_old_object_that_has_not_been_written() {
    let mut m = sticky();
    let _old = list(&mut m, 10_000);
    m.scavenge();
    let (before, _young) = (marked(&m), list(&mut m, 10));
    m.scavenge();
    assert_eq!(marked(&m) - before, 10);
}

#[test]
fn a_scavenge_that_is_asked_for_clears_no_weak_reference_and_makes_no_finaliser_due() {
    let (mut m, runs) = (sticky(), Counter::default());
    let target = list(&mut m, 3);
    let weak = Global::new(m.alloc_weak(&target).unwrap());
    m.alloc_array(1).unwrap().on_death(runs.adder());
    drop(target);
    m.scavenge();
    m.finish_finalizers();
    assert_list(reveal(&m, &weak), 3);
    assert_eq!(runs.get(), 0);
}

#[test]
fn a_fixed_nursery_sets_the_period_of_the_scavenges() {
    let mut m = planned_with(PlanKind::StickyImmix, |options| options.nursery = Some(MIB));
    make_garbage(&mut m, 20 * MIB);
    let minors = m.heap().stats().minor_collections;
    assert!((16..=20).contains(&minors) && majors(&m) == 0, "{minors} scavenges");
}

/// Each time, since a scavenge takes the host out of the log.
#[track_caller]
fn assert_kept_alive(
    host: fn(&mut Mutator) -> Global,
    store: fn(&mut Mutator, &Global, &Global),
    load: for<'m> fn(caroni::Gc<'m>) -> Value<'m>,
) {
    for promote in [Mutator::scavenge, Mutator::collect] {
        let mut m = sticky();
        let host = host(&mut m);
        promote(&mut m);
        for len in 1..=3 {
            let young = list(&mut m, len);
            assert!(young.get(&m).is_young() && !host.get(&m).is_young());
            store(&mut m, &host, &young);
            drop(young);
            m.scavenge();
            let target = load(host.get(&m)).as_gc().unwrap();
            assert!(!target.is_young());
            assert_list(target, len);
        }
    }
}

#[test]
fn an_old_record_or_array_keeps_a_young_target_alive_through_every_setter() {
    let hosts: [fn(&mut Mutator) -> Global; 3] = [
        |m| boxed(m, 0),
        |m| Global::new(m.alloc_array(10).unwrap()),
        |m| Global::new(m.alloc_array(PAGE / 2).unwrap()),
    ];
    let setters: [fn(&mut Mutator, &Global, &Global); 4] = [
        |m, host, young| host.get(m).set(host.get(m).len() - 1, young),
        |m, host, young| {
            let (host, last) = (host.get(m), host.get(m).len() - 1);
            host.compare_exchange(last, host.get(last), young).unwrap();
        },
        |m, host, young| host.get(m).fill(1..host.get(m).len(), young),
        |m, host, young| {
            let source = m.alloc(&cons(m), (young,)).unwrap();
            let host = host.get(source.mutator());
            host.copy_from(host.len() - 1, source, 0..1);
        },
    ];
    for (host, store) in hosts.into_iter().flat_map(|it| setters.map(|store| (it, store))) {
        assert_kept_alive(host, store, |host| host.get(host.len() - 1));
    }
}

#[test]
fn old_code_keeps_a_young_target_alive() {
    let hosts: [fn(&mut Mutator) -> Global; 2] = [
        |m| Global::new(m.alloc_code(&[0; 40], &[(3, 0)]).unwrap()),
        |m| Global::new(m.alloc_code(&vec![0; PAGE], &[(3, 0)]).unwrap()),
    ];
    for host in hosts {
        assert_kept_alive(host, |m, code, young| m.patch(code, 0, young), |code| code.embedded(0));
    }
}

#[test]
fn an_old_ephemeron_keeps_a_young_value_alive() {
    assert_kept_alive(
        |m| {
            let key = boxed(m, 0);
            let entry = Global::new(m.alloc_ephemeron(&key, 0).unwrap());
            key.get(m).set(1, &entry);
            key
        },
        |m, key, young| key.get(m).get_ref(1).unwrap().set_ephemeron_value(young),
        |key| key.get_ref(1).unwrap().ephemeron().unwrap().1,
    );
}

#[test]
fn an_object_that_is_born_old_keeps_its_young_first_fields_alive() {
    for raw_bytes in [0, PAGE] {
        let mut m = sticky();
        let (shape, young) = (m.heap().shape(1, raw_bytes).unwrap(), list(&mut m, 3));
        let host = m.pretenured(|m| Global::new(m.alloc(&shape, (&young,)).unwrap()));
        assert!(!host.get(&m).is_young());
        drop(young);
        m.scavenge();
        assert_list(host.get(&m).get_ref(0).unwrap(), 3);
    }
}

#[test]
fn a_scavenge_that_frees_next_to_nothing_is_followed_by_a_major_collection_and_no_last_resort() {
    let mut m = planned_with(PlanKind::StickyImmix, |options| options.heap_limit = Some(8 * MIB));
    // A dead old link keeps all that comes after it alive through a scavenge.
    let tail = Global::new(m.alloc_array(2).unwrap());
    for step in 0..400_000 {
        if step % 4000 == 0 {
            m.alloc_bytes(600, 0).unwrap();
        }
        let link = m.alloc_array(15).unwrap();
        tail.get(link.mutator()).set(0, link);
        tail.set(link);
    }
    let stats = m.heap().stats();
    assert!(stats.minor_collections >= 3 && stats.major_collections >= 3, "{stats:?}");
    assert_eq!(stats.last_resort_collections, 0);
}
