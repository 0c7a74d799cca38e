//! The scavenges that allocation brings on clear what refers weakly to the young dead.

use std::sync::Arc;

use caroni::{Global, Marking, Mutator, Options, Remembered, Tenuring, Trace, Tracer, Young};

use crate::fixture::*;

const VARIANTS: [fn(&mut Options); 5] = [
    |_| {},
    |options| options.gc_threads = 1,
    |options| options.young = Young::Cheney,
    |options| options.remembered = Remembered::StoreBuffer,
    |options| options.tenuring = Tenuring::Eden,
];

fn mutators() -> impl Iterator<Item = Mutator> {
    VARIANTS.into_iter().map(|vary| {
        mutator_with(|options| {
            (options.heap_limit, options.nursery) = (Some(256 * MIB), Some(8 * MIB));
            vary(options);
        })
    })
}

/// Allocates until a scavenge has come, and no major collection.
fn bring_on_scavenge(m: &mut Mutator) {
    let (minors, before) = (m.heap().stats().minor_collections, majors(m));
    while m.heap().stats().minor_collections == minors {
        make_garbage(m, 256 * KIB);
    }
    m.finish_finalizers();
    assert_eq!(majors(m), before);
}

/// A weak reference, an ephemeron and a finaliser, all of one object.
struct Watchers(Global, Global, Counter);

impl Watchers {
    fn of(m: &mut Mutator, object: &Global, are_old: bool) -> Watchers {
        let (value, runs) = (list(m, 3), Counter::default());
        object.get(m).on_death(runs.adder());
        let make = |m: &mut Mutator| {
            let weak = Global::new(m.alloc_weak(object).unwrap());
            Watchers(weak, Global::new(m.alloc_ephemeron(object, &value).unwrap()), runs)
        };
        if are_old { m.pretenured(make) } else { make(m) }
    }

    #[track_caller]
    fn see(&self, m: &Mutator) -> Option<i64> {
        let (target, pair) = (self.0.get(m).weak_target(), self.1.get(m).ephemeron());
        assert_eq!((pair.map(|(key, _)| key), self.2.get()), (target, target.is_none().into()));
        pair.inspect(|(_, value)| assert_list(value.as_gc().unwrap(), 3));
        target.map(unbox)
    }
}

#[test]
fn the_dead_are_cleared_and_finalised_and_the_living_are_followed() {
    for mut m in mutators() {
        for (are_old, len) in [(false, 1), (true, 1), (false, PAGE)] {
            let [living, dead] = [1, 2].map(|n| {
                let object = m.alloc_array(len).unwrap();
                object.set(0, n);
                Global::new(object)
            });
            let watchers = [&living, &dead].map(|it| Watchers::of(&mut m, it, are_old));
            assert!(dead.get(&m).is_young());
            drop(dead);
            for _ in 0..3 {
                bring_on_scavenge(&mut m);
                assert_eq!(watchers.each_ref().map(|it| it.see(&m)), [Some(1), None]);
            }
        }
    }
}

#[test]
fn an_explicit_scavenge_clears_nothing_and_the_next_that_allocation_brings_on_does() {
    for mut m in mutators() {
        for are_old in [false, true] {
            bring_on_scavenge(&mut m);
            let object = boxed(&mut m, 1);
            let watchers = Watchers::of(&mut m, &object, are_old);
            drop(object);
            m.scavenge();
            m.finish_finalizers();
            assert_eq!(watchers.see(&m), Some(1));
            assert!(reveal(&m, &watchers.0).is_young());
            bring_on_scavenge(&mut m);
            assert_eq!(watchers.see(&m), None);
        }
    }
}

#[test]
fn a_young_ephemeron_keeps_its_value_for_an_old_key_and_not_for_a_key_that_only_the_value_holds() {
    for mut m in mutators() {
        let old = boxed(&mut m, 0);
        m.collect();
        let (young, values) = (boxed(&mut m, 0), [1, 2].map(|n| boxed(&mut m, n)));
        values[1].get(&m).set(1, &young);
        let pairs = [(&old, &values[0]), (&young, &values[1])];
        let pairs = pairs.map(|(key, value)| Global::new(m.alloc_ephemeron(key, value).unwrap()));
        drop((young, values));
        bring_on_scavenge(&mut m);
        let value = |pair: &Global| pair.get(&m).ephemeron()?.1.as_gc().map(unbox);
        assert_eq!(pairs.each_ref().map(value), [Some(1), None]);
    }
}

#[test]
fn a_young_chain_of_ephemerons_lives_or_dies_whole_and_takes_linear_work_in_any_order() {
    const LINKS: usize = 20_000;
    let places: [fn(usize) -> usize; 3] = [|n| n, |n| LINKS - 1 - n, |n| n * 7919 % LINKS];
    for mut m in mutators() {
        for (place, lives) in places.into_iter().flat_map(|it| [(it, true), (it, false)]) {
            m.collect();
            let (table, first) = (Global::new(m.alloc_array(LINKS).unwrap()), boxed(&mut m, 0));
            let (key, cons) = (Global::new(first.get(&m)), cons(&m));
            for link in 0..LINKS {
                // The next key lies behind the value, so that finding it takes a trace.
                let next = Global::new(m.alloc(&cons, (0,)).unwrap());
                let value = Global::new(m.alloc(&cons, (0, &next)).unwrap());
                let pair = m.alloc_ephemeron(&key, &value).unwrap();
                table.get(pair.mutator()).set(place(link), pair);
                key.set(next.get(&m));
            }
            let last = Global::new(m.alloc_weak(&key).unwrap());
            let _first = lives.then_some(first);
            drop(key);
            let before = total(&m, |worker| worker.ephemeron_visits);
            bring_on_scavenge(&mut m);
            let visits = total(&m, |worker| worker.ephemeron_visits) - before;
            assert!((LINKS as u64..=4 * LINKS as u64).contains(&visits), "{visits}");
            let is_kept = |index| table.get(&m).get_ref(index).unwrap().ephemeron().is_some();
            assert!((0..LINKS).all(|index| is_kept(index) == lives));
            assert_eq!(last.get(&m).weak_target().is_some(), lives);
        }
    }
}

#[test]
fn a_foreign_object_that_dies_young_drops_its_value() {
    struct Leaf;
    impl Trace for Leaf {
        fn trace(&self, _: &mut Tracer<'_>) {}
    }
    for mut m in mutators() {
        let [living, dead] = [(); 2].map(|()| Arc::new(Leaf));
        let foreign = Global::new(m.alloc_foreign(Arc::clone(&living)).unwrap());
        m.alloc_foreign(Arc::clone(&dead)).unwrap();
        bring_on_scavenge(&mut m);
        assert_eq!([&living, &dead].map(Arc::strong_count), [2, 1]);
        assert!(Arc::ptr_eq(&foreign.get(&m).foreign().unwrap(), &living));
    }
}

#[test]
fn an_intern_table_of_values_that_die_young_needs_hardly_more_major_collections() {
    const ENTRIES: usize = 1 << 18;
    let majors_for = |is_each_new: bool| {
        let mut m = mutator_with(|options| {
            (options.heap_limit, options.verify) = (Some(64 * MIB), false);
            (options.nursery, options.marking) = (Some(8 * MIB), Marking::Incremental);
        });
        let (table, old) = (Global::new(m.alloc_array(ENTRIES).unwrap()), boxed(&mut m, 0));
        for n in 0..10_000_000 {
            let weak = m.scope(|m, scope| {
                let value = scope.root(m.alloc_bytes(248, 0).unwrap());
                if is_each_new { m.alloc_weak(value) } else { m.alloc_weak(&old) }.unwrap()
            });
            table.get(weak.mutator()).set(n % ENTRIES, weak);
        }
        majors(&m)
    };
    let [one_old, each_new] = [false, true].map(majors_for);
    assert!(one_old > 0 && each_new <= 3 * one_old, "{each_new} against {one_old}");
}
