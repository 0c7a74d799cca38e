//! Every kind of object lives, changes and dies in the same way under every plan.

use std::num::NonZeroU64;
use std::sync::Arc;

use caroni::{Cause, Pinned, Space, Trace, Traced, Tracer, Value};

use super::*;

/// Each way to have the collector work.
const COLLECTIONS: [fn(&mut Mutator); 6] = [
    Mutator::scavenge,
    MAJORS[0],
    MAJORS[1],
    |m| make_garbage(m, 6 * MIB),
    Mutator::memory_pressure,
    idle,
];

#[test]
fn a_collection_leaves_exactly_what_is_reachable_whatever_its_size_and_age() {
    for plan in plans() {
        for age in COLLECTIONS {
            let mut m = planned(plan);
            let tables = [16, 200, 3 * KIB, 40 * KIB, PAGE + 8].map(|size| table(&mut m, 12, size));
            let cycle = list(&mut m, 100);
            nodes(cycle.get(&m)).last().unwrap().set(1, &cycle);
            age(&mut m);
            drop(cycle);
            tables.iter().for_each(|table| thin(&m, table, 3));
            assert_eq!(survivors(&mut m), 5 * (1 + 4));
            assert!(tables.iter().all(|table| places(&m, table).len() == 4));
            drop(tables);
            assert_eq!((survivors(&mut m), m.heap().stats().live_bytes), (0, 0));
        }
    }
}

#[test]
fn a_chain_of_ephemerons_lives_by_its_first_key_and_dies_in_one_collection() {
    const LINKS: usize = 2000;
    for plan in plans() {
        let mut m = moving(plan);
        let (entries, first) = (Global::new(m.alloc_array(LINKS).unwrap()), boxed(&mut m, 0));
        let mut key = Global::new(first.get(&m));
        for link in 0..LINKS {
            let value = boxed(&mut m, link as i64 + 1);
            let entry = m.alloc_ephemeron(&key, &value).unwrap();
            entries.get(entry.mutator()).set(link * 7 % LINKS, entry);
            key = value;
        }
        drop(key);
        for collect in COLLECTIONS {
            collect(&mut m);
            for link in 0..LINKS {
                let entry = entries.get(&m).get_ref(link * 7 % LINKS).unwrap();
                let (key, value) = entry.ephemeron().unwrap();
                assert_eq!(
                    [key, value.as_gc().unwrap()].map(unbox),
                    [link as i64, link as i64 + 1]
                );
            }
        }
        drop(first);
        assert_eq!(survivors(&mut m), 1 + LINKS);
    }
}

#[test]
fn a_finaliser_and_a_traced_handle_follow_their_objects_until_those_die() {
    struct Holder(Traced);
    impl Trace for Holder {
        fn trace(&self, tracer: &mut Tracer<'_>) {
            tracer.visit(&self.0);
        }
    }
    for plan in plans() {
        let (mut m, runs) = (moving(plan), Counter::default());
        let head = list(&mut m, 10);
        head.get(&m).on_death(runs.adder());
        let holder = Arc::new(Holder(Traced::new(head.get(&m))));
        let foreign = Global::new(m.alloc_foreign(Arc::clone(&holder)).unwrap());
        drop(head);
        for collect in COLLECTIONS {
            collect(&mut m);
            m.finish_finalizers();
            assert_eq!(runs.get(), 0);
            assert_list(holder.0.get(&m).unwrap(), 10);
        }
        drop(foreign);
        assert_eq!(survivors(&mut m), 0);
        m.finish_finalizers();
        assert_eq!((runs.get(), Arc::strong_count(&holder), holder.0.get(&m)), (1, 1, None));
    }
}

#[test]
fn many_pins_stay_where_they_are_and_share_pages() {
    const PINS: usize = 200;
    let ways: [fn(&mut Mutator) -> Pinned; 2] =
        [|m| Pinned::new(m.alloc_bytes(64, 7).unwrap()), |m| m.alloc_pinned_bytes(64, 7).unwrap()];
    for plan in plans() {
        for pin in ways {
            let mut m = planned_with(plan, |options| options.heap_limit = Some(16 * PAGE));
            let pins = Vec::from_iter((0..PINS).map(|_| {
                let pin = pin(&mut m);
                let place = location(pin.get(&m));
                make_garbage(&mut m, PAGE);
                (pin, place)
            }));
            COLLECTIONS.iter().for_each(|collect| collect(&mut m));
            for (pin, place) in &pins {
                assert_eq!((location(pin.get(&m)), pin.get(&m).raw(7) as u8), (*place, 7));
            }
            assert_eq!(survivors(&mut m), PINS);
        }
    }
}

#[test]
fn a_shrunk_array_and_a_reshaped_record_let_go_of_what_they_lose() {
    for plan in plans() {
        for (len, age) in [10, PAGE / 2].into_iter().flat_map(|it| COLLECTIONS.map(|age| (it, age)))
        {
            let mut m = moving(plan);
            let [slots, raw] =
                [(2, 0), (1, 8)].map(|it| m.heap().changeable_shape(it.0, it.1).unwrap());
            let array = Global::new(m.alloc_array(len).unwrap());
            let record = Global::new(m.alloc(&slots, ()).unwrap());
            age(&mut m);
            for (host, last) in [(&array, len - 1), (&record, 1)] {
                let [kept, lost] = [3, 5].map(|len| list(&mut m, len));
                host.get(&m).set(0, &kept);
                host.get(&m).set(last, &lost);
            }
            m.shrink(&array, 2);
            m.reshape(&record, &raw);
            record.get(&m).set_raw(0, 8);
            m.scavenge();
            assert_eq!(survivors(&mut m), 2 * (1 + 3));
            assert_eq!((array.get(&m).len(), record.get(&m).raw(0)), (2, 8));
            [array, record].iter().for_each(|it| assert_list(it.get(&m).get_ref(0).unwrap(), 3));
        }
    }
}

#[test]
fn an_image_from_any_plan_loads_under_any_other_and_takes_new_references() {
    let images = Vec::from_iter(plans().map(|plan| {
        let mut m = planned(plan);
        let (head, root) = (list(&mut m, 1000), Global::new(m.alloc_array(PAGE / 8).unwrap()));
        root.get(&m).set(0, &head);
        root.get(&m).save_image().unwrap()
    }));
    assert!(images.iter().all(|image| *image == images[0]));
    for plan in plans() {
        let mut m = moving(plan);
        let root = Global::new(m.load_image(&images[0], &[]).unwrap());
        let sealed = Global::new(m.load_read_only(&images[0], &[]).unwrap());
        for collect in COLLECTIONS {
            let new = list(&mut m, 3);
            root.get(&m).set(1, &new);
            drop(new);
            collect(&mut m);
            assert_list(root.get(&m).get_ref(1).unwrap(), 3);
            for copy in [&root, &sealed] {
                assert_list(copy.get(&m).get_ref(0).unwrap(), 1000);
            }
        }
        root.get(&m).set(1, Value::Null);
        m.collect();
        assert_eq!(m.heap().stats().live_bytes, root.get(&m).size() + 1000 * CONS_BYTES);
    }
}

#[test]
fn a_shape_lasts_as_long_as_its_last_record() {
    for plan in plans() {
        for raw_bytes in [0, PAGE] {
            let mut m = moving(plan);
            let shape = m.heap().shape(2, raw_bytes).unwrap().named("kept");
            let (record, id) = (Global::new(m.alloc(&shape, ()).unwrap()), shape.id());
            drop(shape);
            COLLECTIONS.iter().for_each(|collect| collect(&mut m));
            assert_eq!(record.get(&m).shape_handle().unwrap().name(), "kept");
            drop(record);
            m.collect();
            assert_eq!(space(&m, Space::Shape).used_bytes, 0);
            assert_eq!(cons(&m).id(), id);
        }
    }
}

#[test]
fn stress_collects_at_its_period_and_loses_nothing() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.stress = NonZeroU64::new(10));
        let (log, head) = (Log::of(&m), list(&mut m, 1000));
        assert_list(head.get(&m), 1000);
        let stressed = log.events().iter().filter(|event| event.cause == Cause::Stress).count();
        assert!(stressed >= 50 && majors(&m) >= 3, "{stressed} pauses, {} majors", majors(&m));
    }
}
