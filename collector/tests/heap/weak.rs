//! Weak references and ephemerons.

use caroni::{Global, Marking, Mutator, Value};

use crate::fixture::*;

fn weak(m: &mut Mutator, target: &Global) -> Global {
    Global::new(m.alloc_weak(target).unwrap())
}

fn ephemeron(m: &mut Mutator, key: &Global, value: &Global) -> Global {
    Global::new(m.alloc_ephemeron(key, value).unwrap())
}

#[test]
fn a_weak_reference_follows_its_target_until_a_full_collection_finds_that_dead() {
    for plan in plans() {
        for len in [1, 100_000] {
            let mut m = planned(plan);
            let target = Global::new(m.alloc_array(len).unwrap());
            let reference = weak(&mut m, &target);
            for collect in [Mutator::scavenge, Mutator::scavenge, Mutator::collect] {
                collect(&mut m);
                assert_eq!(reference.get(&m).weak_target(), Some(target.get(&m)));
            }
            drop(target);
            assert_eq!(survivors(&mut m), 1);
            assert_eq!(reference.get(&m).weak_target(), None);
        }
    }
}

#[test]
fn a_scavenge_clears_nothing_and_what_is_read_can_be_kept() {
    for plan in plans() {
        let mut m = planned(plan);
        let (target, key, value) = (list(&mut m, 3), boxed(&mut m, 1), list(&mut m, 4));
        let (reference, entry) = (weak(&mut m, &target), ephemeron(&mut m, &key, &value));
        drop((target, key, value));
        m.scavenge();
        m.scavenge();
        let _target = Global::new(reference.get(&m).weak_target().unwrap());
        let _key = Global::new(entry.get(&m).ephemeron().unwrap().0);
        m.collect();
        assert_list(reference.get(&m).weak_target().unwrap(), 3);
        assert_list(entry.get(&m).ephemeron().unwrap().1.as_gc().unwrap(), 4);
    }
}

#[test]
fn an_ephemerons_value_needs_both_the_key_and_the_ephemeron() {
    for plan in plans() {
        for (keep_key, keep_entry, alive) in [(true, true, 12), (true, false, 1), (false, true, 1)]
        {
            let mut m = planned(plan);
            let (key, value) = (boxed(&mut m, 0), list(&mut m, 10));
            let entry = ephemeron(&mut m, &key, &value);
            let (_key, entry) = (keep_key.then_some(key), keep_entry.then_some(entry));
            drop(value);
            assert_eq!(survivors(&mut m), alive);
            entry.inspect(|entry| assert_eq!(entry.get(&m).ephemeron().is_some(), keep_key));
        }
    }
}

#[test]
fn a_value_that_refers_to_its_key_does_not_keep_it_alive() {
    for plan in plans() {
        let mut m = planned(plan);
        let (key, value) = (boxed(&mut m, 0), boxed(&mut m, 1));
        value.get(&m).set(1, &key);
        let entries = [(&key, &value), (&value, &key), (&key, &key)];
        let entries = entries.map(|(key, value)| ephemeron(&mut m, key, value));
        assert_eq!(survivors(&mut m), 5);
        drop((key, value));
        assert_eq!(survivors(&mut m), 3);
        assert!(entries.iter().all(|entry| entry.get(&m).ephemeron().is_none()));
    }
}

#[test]
fn a_weak_reference_to_an_ephemerons_value_lasts_as_long_as_the_key() {
    for plan in plans() {
        let mut m = planned(plan);
        let (key, value) = (boxed(&mut m, 0), boxed(&mut m, 7));
        let (reference, _entry) = (weak(&mut m, &value), ephemeron(&mut m, &key, &value));
        drop(value);
        m.collect();
        assert_eq!(reference.get(&m).weak_target().map(unbox), Some(7));
        drop(key);
        m.collect();
        assert_eq!(reference.get(&m).weak_target(), None);
    }
}

#[test]
fn a_cleared_ephemeron_takes_no_new_value() {
    for plan in plans() {
        let mut m = planned(plan);
        let (key, value) = (boxed(&mut m, 0), boxed(&mut m, 1));
        let entry = ephemeron(&mut m, &key, &value);
        drop(key);
        m.collect();
        entry.get(&m).set_ephemeron_value(&value);
        drop(value);
        assert_eq!(survivors(&mut m), 1);
        assert_eq!(entry.get(&m).ephemeron(), None);
    }
}

#[test]
fn only_objects_are_referred_to_weakly_and_only_weak_objects_are_read_so() {
    let mut m = mutator();
    assert_panics("only an object", || m.alloc_weak(1).is_ok());
    assert_panics("only an object", || m.alloc_ephemeron(Value::Null, 1).is_ok());
    let record = boxed(&mut m, 0);
    let reference = weak(&mut m, &record);
    assert_panics("expected an object of kind Weak", || record.get(&m).weak_target());
    assert_panics("kind Ephemeron", || reference.get(&m).ephemeron());
    assert_panics("kind Ephemeron", || reference.get(&m).set_ephemeron_value(1));
}

/// Collects a chain in which each value is the next key, with link `n` in slot `order(n, links)` of
/// its table, and tells how often the markers looked at an ephemeron.
fn visits_for_chain(marking: Marking, links: usize, order: fn(usize, usize) -> usize) -> u64 {
    let mut m = mutator_with(|options| options.marking = marking);
    let cycle = |m: &mut Mutator| {
        m.start_marking();
        while m.is_marking() {
            make_garbage(m, KIB);
        }
        m.scavenge();
        population(m)
    };
    let (table, first) = (Global::new(m.alloc_array(links).unwrap()), boxed(&mut m, 0));
    let mut key = Global::new(first.get(&m));
    for link in 0..links {
        let value = boxed(&mut m, 0);
        let entry = ephemeron(&mut m, &key, &value);
        table.get(&m).set(order(link, links), &entry);
        key = value;
    }
    drop(key);
    m.collect();
    let before = total(&m, |worker| worker.ephemeron_visits);
    assert_eq!(cycle(&mut m), 2 + 2 * links);
    let visits = total(&m, |worker| worker.ephemeron_visits) - before;
    drop(first);
    assert_eq!(cycle(&mut m), 1 + links, "one collection clears the whole chain");
    visits
}

#[test]
fn a_chain_of_ephemerons_costs_linear_work_in_any_order() {
    let orders: [fn(usize, usize) -> usize; 3] = [
        |link, _| link,
        |link, links| links - 1 - link,
        |link, links| if link % 2 == 0 { link / 2 } else { links - 1 - link / 2 },
    ];
    for (order, links) in orders.into_iter().flat_map(|order| [(order, 5000), (order, 10_000)]) {
        // Beside the mutators, markers also file the waiting ones anew, to spare the final pause.
        for (marking, most) in
            [(Marking::StopTheWorld, 4), (Marking::Concurrent, 6), (Marking::Incremental, 6)]
        {
            let visits = visits_for_chain(marking, links, order) as usize;
            let linear = (links..=most * links).contains(&visits);
            assert!(linear, "{marking}: {visits} visits for {links} links");
        }
    }
}
