//! Stores against a background marker.

use caroni_loom::layers::runtime::StoreLog;
use caroni_loom::layers::work::SLICE_SLOTS;
use caroni_loom::{Gc, Global, Marking, Mutator, Value};

use crate::checker::{check, race};
use crate::scene::{
    PARCEL_WORDS, Scene, assert_parcel, check_with_marker, holding, move_parcel, options, parcel,
    record, take_parcel,
};
use crate::variant::barriers;

/// `store` puts the parcel in the root's first slot while the marker runs, and may overwrite it in
/// its holder. Nothing dies, and nothing may be counted twice.
fn store_while_marking(preemptions: usize, store: fn(Gc<'_>, Gc<'_>)) {
    for variant in barriers() {
        check_with_marker(preemptions, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            store(scene.root(), scene.root().get_ref(1).unwrap());
            scene.finish();
            assert_parcel(scene.root().get(0));
            assert_eq!(scene.live_words(), 3 + 2 + PARCEL_WORDS);
            scene
        });
    }
}

#[test]
fn a_reference_moved_behind_the_marker_by_a_store_survives() {
    store_while_marking(3, |root, holder| {
        root.set(0, holder.get(0));
        holder.set(0, Value::Null);
    });
}

#[test]
fn a_reference_moved_behind_the_marker_by_compare_exchange_survives() {
    store_while_marking(2, |root, holder| {
        let parcel = holder.get(0);
        root.compare_exchange(0, Value::Null, parcel).unwrap();
        holder.compare_exchange(0, parcel, Value::Null).unwrap();
    });
}

#[test]
fn a_reference_moved_behind_the_marker_by_a_fill_survives() {
    store_while_marking(2, |root, holder| {
        root.fill(0..1, holder.get(0));
        holder.fill(0..1, Value::Null);
    });
}

#[test]
fn a_reference_moved_behind_the_marker_by_a_copy_survives() {
    store_while_marking(2, |root, holder| {
        root.copy_from(0, holder, 0..1);
        holder.copy_from(0, root, 1..2);
    });
}

#[test]
fn an_object_that_barrier_and_marker_both_shade_is_visited_once() {
    store_while_marking(2, |root, holder| {
        (0..StoreLog::FULL).for_each(|_| root.set(0, holder.get(0)));
    });
}

/// With segments this long, the barrier sets no mark before another mutator's pause comes.
#[test]
fn what_a_barrier_has_put_off_is_shaded_by_another_mutators_pause() {
    for variant in barriers() {
        check(2, move || {
            let mut options = variant.of(options());
            (options.marking, options.segment) = (Marking::Incremental, 64);
            let mut scene = Scene::with_parcel(options);
            scene.m.start_marking();
            let black = scene.m.pretenured(|m| Global::new(m.alloc_array(1).unwrap()));
            let (heap, root) = (scene.m.heap().clone(), &scene.root);
            let store = || {
                let mut m = heap.attach().unwrap();
                take_parcel(root.get(&m), |parcel| black.get(&m).set(0, parcel));
                m.poll();
            };
            race(|| scene.m.finish_marking(), store);
            scene.m.verify().unwrap();
            assert_parcel(black.get(&scene.m).get(0));
        });
    }
}

/// The root is `[host]` and the host `[null, [parcel]]`, so it is the marker that marks the host. A
/// barrier that tests the host's mark must not miss it while the marker misses the store. The marker
/// never has work to share, which would take a fence of its own.
#[test]
fn a_reference_stored_in_a_host_as_the_marker_reaches_it_survives() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::new(variant.of(options()), |m| {
                let host = record(m, [Value::Null, holding(m, parcel(m))]);
                Global::new(record(m, [Value::Ref(host)]))
            });
            scene.m.start_marking();
            move_parcel(scene.root().get_ref(0).unwrap());
            scene.finish();
            assert_parcel(scene.root().get_ref(0).unwrap().get(0));
            assert_eq!(scene.live_words(), 3 + 2 + 2 + PARCEL_WORDS);
            scene
        });
    }
}

/// The root is a large array. The parcel moves from behind its third slice to its second.
#[test]
fn a_reference_moved_into_a_scanned_slice_survives() {
    const LAST: usize = 2 * SLICE_SLOTS;
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::new(variant.of(options()), |m| {
                m.pretenured(|m| {
                    let array = m.alloc_array(LAST + 1).unwrap();
                    array.set(LAST, holding(array.mutator(), parcel(array.mutator())));
                    Global::new(array)
                })
            });
            scene.m.start_marking();
            let holder = scene.root().get_ref(LAST).unwrap();
            scene.root().set(SLICE_SLOTS, holder.get(0));
            holder.set(0, Value::Null);
            scene.finish();
            assert_parcel(scene.root().get(SLICE_SLOTS));
            assert_eq!(scene.live_words(), (2 + LAST) + 2 + PARCEL_WORDS);
            scene
        });
    }
}

/// The object is the first on its page. A barrier that saw it being overwritten, and not yet the
/// page's kind, would take it for old and mark it.
#[test]
fn a_barrier_that_overwrites_another_mutators_new_object_finds_it_young() {
    for variant in barriers() {
        check(2, move || {
            let mut options = variant.of(options());
            options.marking = Marking::Incremental;
            let mut scene = Scene::with_parcel(options);
            scene.m.start_marking();
            let (heap, root) = (scene.m.heap().clone(), &scene.root);
            race(
                || root.get(&scene.m).set(0, parcel(&scene.m)),
                || root.get(&heap.attach().unwrap()).set(0, Value::Null),
            );
            scene.m.verify().unwrap();
        });
    }
}

/// The object is the first on its page. A marker that saw the reference and not yet the page's
/// kind would take it for old, and mark it. The slot before a neighbour's is scanned in a batch.
#[test]
fn a_marker_that_finds_a_new_object_finds_it_young() {
    for (batching, slot) in [(true, 0), (true, 1), (false, 0)] {
        check_with_marker(3, move || {
            let mut options = options();
            options.batching = batching;
            let mut scene = Scene::with_parcel(options);
            scene.root().set(1 - slot, scene.root().get(1));
            scene.root().set(slot, Value::Null);
            scene.m.start_marking();
            scene.root().set(slot, parcel(&scene.m));
            scene.finish();
            assert_parcel(scene.root().get(slot));
            assert_eq!(scene.live_words(), 3 + 2 + 2 * PARCEL_WORDS);
            scene
        });
    }
}

/// The slot is in one mutator's log when the other stores a new object in it, the first on its page. If the
/// log's reader saw that object and not yet the page's kind, it would take it for old and mark it.
#[test]
fn a_logged_slot_that_has_got_another_mutators_new_object_is_found_young() {
    check(2, || {
        let mut options = options();
        options.marking = Marking::Incremental;
        let mut scene = Scene::with_parcel(options);
        scene.m.start_marking();
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let fill_log = || {
            let m = heap.attach().unwrap();
            (0..StoreLog::FULL).for_each(|_| root.get(&m).set(0, root.get(&m).get(1)));
        };
        race(|| root.get(&scene.m).set(0, parcel(&scene.m)), fill_log);
        scene.m.verify().unwrap();
    });
}

/// Each stores a white object that only it holds. Whichever store comes last, its object is shaded, though
/// the other mutator's log may be read before it.
#[test]
fn of_two_logged_stores_into_one_slot_the_last_survives() {
    check(2, || {
        let mut options = options();
        options.marking = Marking::Incremental;
        let mut scene = Scene::new(options, |m| {
            Global::new(record(m, [holding(m, parcel(m)), holding(m, parcel(m))]))
        });
        scene.m.start_marking();
        let black = scene.m.pretenured(|m| Global::new(m.alloc_array(1).unwrap()));
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let store = |m: &Mutator, side| {
            let holder = root.get(m).get_ref(side).unwrap();
            black.get(m).set(0, holder.get(0));
            holder.set(0, Value::Null);
        };
        race(|| store(&scene.m, 0), || store(&heap.attach().unwrap(), 1));
        scene.finish();
        assert_parcel(black.get(&scene.m).get(0));
    });
}
