//! A marking that ends in an evacuation: whatever refers to a candidate meanwhile follows the move.

use caroni_loom::{Global, Marking, Pinned, Value};

use crate::checker::{costly, outcomes, race};
use crate::scene::{
    PARCEL_WORDS, Scene, assert_parcel, check_with_marker, compacting, holding, move_parcel,
    parcel, record, rewrap_parcel,
};
use crate::variant::{Variant, barriers};

/// As [`Scene::with_parcel`], with the root on a page of its own that the pin keeps from being a
/// candidate. So only its recorded slots are updated.
fn scene_with_fixed_root(variant: Variant) -> (Scene, Pinned) {
    let mut pin = None;
    let scene = Scene::new(variant.of(compacting()), |m| {
        let holder = m.pretenured(|m| Global::new(holding(m, parcel(m)).as_gc().unwrap()));
        let root = record(m, [Value::Null, Value::Ref(holder.get(m))]);
        pin = Some(Pinned::new(root));
        Global::new(root)
    });
    (scene, pin.unwrap())
}

#[test]
fn neighbouring_slots_that_barrier_and_marker_record_both_follow_the_move() {
    costly();
    for variant in barriers() {
        check_with_marker(2, move || {
            let (mut scene, _pin) = scene_with_fixed_root(variant);
            scene.m.start_marking();
            move_parcel(scene.root());
            scene.finish();
            assert_eq!(scene.compacted_words(), 2 + PARCEL_WORDS);
            assert_parcel(scene.root().get(0));
            assert_eq!(scene.root().get_ref(1).unwrap().get(0), Value::Null);
            scene
        });
    }
}

#[test]
fn the_slot_of_an_object_promoted_in_the_cycle_follows_the_move() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let (mut scene, _pin) = scene_with_fixed_root(variant);
            scene.m.start_marking();
            rewrap_parcel(scene.root());
            scene.finish();
            assert_eq!(scene.compacted_words(), 2 + PARCEL_WORDS);
            assert_parcel(scene.root().get_ref(0).unwrap().get(0));
            scene
        });
    }
}

#[test]
fn an_object_pinned_as_the_cycle_ends_moves_before_that_or_not_at_all() {
    let moved = outcomes(3, || {
        let mut options = compacting();
        options.marking = Marking::Incremental;
        let mut scene = Scene::with_parcel(options);
        scene.m.start_marking();
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let pin = || {
            let m = heap.attach().unwrap();
            let pinned = Pinned::new(root.get(&m));
            (pinned.raw_bytes(&m).addr(), pinned)
        };
        let (address, pinned) = race(|| scene.m.finish_marking(), pin).1;

        assert_eq!(pinned.raw_bytes(&scene.m).addr(), address);
        scene.m.verify().unwrap();
        assert_parcel(scene.root().get_ref(1).unwrap().get(0));
        scene.compacted_words() > 0
    });
    assert_eq!(moved, [false, true]);
}
