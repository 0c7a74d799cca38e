//! Objects that enter the old space during a marking, on the page that the marker is working on.

use caroni_loom::layers::memory::PAGE_BYTES;
use caroni_loom::{Marking, Value, Young};

use crate::checker::{costly, outcomes, race};
use crate::scene::{PARCEL_WORDS, Scene, assert_parcel, check_with_marker, options, rewrap_parcel};
use crate::variant::barriers;

fn assert_rewrapped(scene: &Scene) {
    assert_parcel(scene.root().get_ref(0).unwrap().get(0));
    assert_eq!(scene.live_words(), 3 + 2 + 2 + PARCEL_WORDS);
}

#[test]
fn an_object_allocated_old_beside_the_marker_survives_with_what_it_holds() {
    costly();
    for variant in barriers() {
        check_with_marker(2, move || {
            // With no page left for a nursery, allocation takes a cell next to the old objects.
            let mut options = variant.of(options());
            options.heap_limit = Some(PAGE_BYTES);
            let mut scene = Scene::with_parcel(options);
            scene.m.start_marking();
            rewrap_parcel(scene.root());
            assert!(!scene.root().get_ref(0).unwrap().is_young());
            scene.finish();
            assert_rewrapped(&scene);
            scene
        });
    }
}

#[test]
fn an_object_promoted_in_mid_cycle_survives_with_what_it_holds() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            rewrap_parcel(scene.root());
            while scene.root().get_ref(0).unwrap().is_young() {
                scene.m.scavenge();
            }
            scene.finish();
            assert_rewrapped(&scene);
            scene
        });
    }
}

/// Without a young generation the fast path allocates in an old buffer, which the start pause
/// retires. The first allocation opens it for the second.
#[test]
fn an_object_allocated_as_marking_starts_survives_without_a_young_generation() {
    let born_black = outcomes(3, || {
        let mut options = options();
        (options.young, options.nursery) = (Young::None, None);
        options.marking = Marking::Incremental;
        let mut scene = Scene::with_parcel(options);
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let shape = heap.shape(1, 0).unwrap();
        let rewrap = || {
            let mut m = heap.attach().unwrap();
            m.alloc_array(0).unwrap();
            let wrapper = m.alloc_with(&shape, |m| [root.get(m).get_ref(1).unwrap().get(0)]);
            let wrapper = wrapper.unwrap();
            let root = root.get(wrapper.mutator());
            root.set(0, wrapper);
            root.get_ref(1).unwrap().set(0, Value::Null);
            m.is_marking()
        };
        let born_black = race(|| scene.m.start_marking(), rewrap).1;
        scene.finish();
        assert_parcel(scene.root().get_ref(0).unwrap().get(0));
        born_black
    });
    assert_eq!(born_black, [false, true]);
}
