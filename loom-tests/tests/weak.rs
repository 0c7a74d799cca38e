//! Weak references and ephemerons against markers.

use caroni_loom::layers::object::{Layout, Object};
use caroni_loom::layers::trace::mark::{LiveWords, Role};
use caroni_loom::layers::work::Item;
use caroni_loom::{Barrier, Global, Traced, Value};

use crate::bare::Bare;
use crate::checker::{costly, outcomes, race};
use crate::miniature::array_layout;
use crate::scene::{
    PARCEL_WORDS, Scene, assert_parcel, check_with_marker, options, parcel, record, rooted_parcel,
};
use crate::variant::{Variant, barriers};

/// The root is `[null, weak]`, and nothing else refers to the target, a parcel.
fn weak_scene(variant: Variant) -> Scene {
    Scene::new(variant.of(options()), |m| {
        let target = rooted_parcel(m);
        let weak = m.alloc_weak(&target).unwrap();
        Global::new(record(weak.mutator(), [Value::Null, Value::Ref(weak)]))
    })
}

/// The root is `[null, ephemeron]`, and nothing else refers to the key or the value, a parcel.
fn ephemeron_scene(variant: Variant) -> Scene {
    Scene::new(variant.of(options()), |m| {
        let (key, value) = (Global::new(record(m, [Value::Null])), rooted_parcel(m));
        let ephemeron = m.alloc_ephemeron(&key, &value).unwrap();
        Global::new(record(ephemeron.mutator(), [Value::Null, Value::Ref(ephemeron)]))
    })
}

#[test]
fn a_weak_target_that_is_read_and_stored_is_kept() {
    for variant in barriers() {
        check_with_marker(variant.bound(3), move || {
            let mut scene = weak_scene(variant);
            scene.m.start_marking();
            scene.root().set(0, scene.root().get_ref(1).unwrap().weak_target());
            scene.finish();
            assert_parcel(scene.root().get(0));
            assert_eq!(scene.root().get_ref(1).unwrap().weak_target(), scene.root().get_ref(0));
            scene
        });
    }
}

#[test]
fn a_weak_target_that_is_read_and_rooted_is_kept() {
    for variant in barriers() {
        check_with_marker(variant.bound(3), move || {
            let mut scene = weak_scene(variant);
            scene.m.start_marking();
            let target = Global::new(scene.root().get_ref(1).unwrap().weak_target().unwrap());
            scene.finish();
            assert_parcel(Value::Ref(target.get(&scene.m)));
            assert_eq!(scene.root().get_ref(1).unwrap().weak_target(), Some(target.get(&scene.m)));
            scene
        });
    }
}

#[test]
fn a_weak_target_that_is_read_and_dropped_is_cleared() {
    for variant in barriers() {
        check_with_marker(variant.bound(3), move || {
            let mut scene = weak_scene(variant);
            scene.m.start_marking();
            assert_parcel(Value::Ref(scene.root().get_ref(1).unwrap().weak_target().unwrap()));
            scene.finish();
            // A deletion barrier shades what is read, so that floats.
            let is_kept = scene.root().get_ref(1).unwrap().weak_target().is_some();
            assert_eq!(is_kept, variant == Variant::Barrier(Barrier::Yuasa));
            scene
        });
    }
}

#[test]
fn an_ephemeron_keeps_its_value_whenever_the_barrier_shades_its_key() {
    costly();
    for variant in barriers() {
        check_with_marker(variant.bound(3), move || {
            let mut scene = ephemeron_scene(variant);
            scene.m.start_marking();
            scene.root().set(0, scene.root().get_ref(1).unwrap().ephemeron().unwrap().0);
            scene.finish();
            assert_parcel(scene.root().get_ref(1).unwrap().ephemeron().unwrap().1);
            scene
        });
    }
}

#[test]
fn an_ephemerons_value_that_is_read_and_stored_is_kept() {
    costly();
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = ephemeron_scene(variant);
            scene.m.start_marking();
            scene.root().set(0, scene.root().get_ref(1).unwrap().ephemeron().unwrap().1);
            scene.root().set(1, Value::Null);
            scene.finish();
            assert_parcel(scene.root().get(0));
            scene
        });
    }
}

/// No value traces the handle, so it is as a weak reference.
#[test]
fn a_traced_handles_object_that_is_read_and_stored_is_kept() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut traced = None;
            let mut scene = Scene::new(variant.of(options()), |m| {
                traced = Some(Traced::new(parcel(m).as_gc().unwrap()));
                Global::new(record(m, [Value::Null]))
            });
            let traced = traced.unwrap();
            scene.m.start_marking();
            scene.root().set(0, traced.get(&scene.m));
            scene.finish();
            assert_parcel(scene.root().get(0));
            assert_eq!(traced.get(&scene.m), scene.root().get_ref(0));
            scene
        });
    }
}

/// The new value is the first object on its page. A marker that saw the reference and not yet the
/// page's kind would take it for old, and mark it.
#[test]
fn a_marker_that_finds_an_ephemerons_new_value_finds_it_young() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::new(variant.of(options()), |m| {
                let key = Global::new(record(m, [Value::Null]));
                let ephemeron = m.alloc_ephemeron(&key, 0).unwrap();
                key.get(ephemeron.mutator()).set(0, ephemeron);
                key
            });
            scene.m.start_marking();
            scene.root().get_ref(0).unwrap().set_ephemeron_value(parcel(&scene.m));
            scene.finish();
            assert_parcel(scene.root().get_ref(0).unwrap().ephemeron().unwrap().1);
            assert_eq!(scene.live_words(), 2 + 3 + PARCEL_WORDS);
            scene
        });
    }
}

#[test]
fn an_ephemeron_keeps_its_value_whenever_another_marker_visits_its_key() {
    let looks = outcomes(3, || {
        let (heap, [ephemeron, key, value]) = Bare::for_workers(1, 1, |heap| {
            let [key, value] = [(); 2].map(|()| heap.place(array_layout(0), &[]));
            [heap.place(Layout::EPHEMERON, &[key.word(), value.word()]), key, value]
        });
        let (spaces, marking) = (&heap.spaces, &heap.marking);
        let mark_from = |object: Object| {
            assert!(spaces.arena.marks().set(object.address()));
            marking.pool.publish(vec![Item::object(object)]);
            marking.help(spaces, &mut LiveWords::default(), Role::Background, |_| true)
        };
        let (here, there) = race(|| mark_from(ephemeron), || mark_from(key));
        heap.drain();
        assert!(heap.is_marked(value));
        here.ephemeron_visits + there.ephemeron_visits
    });
    // The key is marked before the visit, before the filing, or only after it.
    assert!(matches!(looks[..], [1, 2, _, ..]), "{looks:?}");
}
