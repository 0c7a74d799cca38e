//! Identity hashes, against other mutators, markers and sweepers.

use caroni_loom::{Global, Mutator, Sweeping, Value};

use crate::checker::{check, outcomes, race};
use crate::scene::{
    PARCEL_WORDS, Scene, array, assert_parcel, check_with_marker, compacting, options, parcel,
    record,
};

/// Runs `here` while another mutator hashes the root, and tells what both got.
fn race_with_hashing<T>(
    scene: &mut Scene,
    here: impl FnOnce(&mut Mutator, &Global) -> T,
) -> (T, u64) {
    let (heap, Scene { m, root }) = (scene.m.heap().clone(), scene);
    race(|| here(m, root), || root.get(&heap.attach().unwrap()).identity_hash())
}

#[test]
fn two_mutators_that_draw_the_first_salt_get_one_hash() {
    check(3, || {
        let mut scene = Scene::new(compacting(), |m| Global::new(record(m, [Value::Int(7)])));
        let (ours, theirs) = race_with_hashing(&mut scene, |m, root| root.get(m).identity_hash());
        assert_eq!(ours, theirs);
        scene.m.collect();
        assert_eq!((scene.root().identity_hash(), scene.live_words()), (ours, 3));
    });
}

#[test]
fn a_hash_taken_before_or_after_another_mutators_collection_stays() {
    let has_grown = outcomes(2, || {
        let mut scene = Scene::new(options(), |m| Global::new(record(m, [Value::Null])));
        scene.root.set(record(&scene.m, [Value::Int(7)]));
        let theirs = race_with_hashing(&mut scene, |m, _| m.collect()).1;
        assert_eq!((scene.root().identity_hash(), scene.root().get(0)), (theirs, Value::Int(7)));
        scene.m.verify().unwrap();
        scene.live_words() == 3
    });
    assert_eq!(has_grown, [false, true]);
}

#[test]
fn a_marker_counts_and_scans_an_object_alike_before_and_after_it_is_hashed() {
    check_with_marker(3, || {
        let mut scene = Scene::new(compacting(), |m| Global::new(record(m, [parcel(m)])));
        scene.m.start_marking();
        let hash = scene.root().identity_hash();
        scene.finish();
        assert_parcel(scene.root().get(0));
        assert_eq!((scene.root().identity_hash(), scene.live_words()), (hash, 3 + PARCEL_WORDS));
        scene
    });
}

#[test]
fn a_hash_taken_before_or_after_another_mutators_shrink_stays() {
    check(2, || {
        let mut scene = Scene::new(compacting(), array);
        let theirs = race_with_hashing(&mut scene, |m, root| m.shrink(root, 1)).1;
        scene.m.collect();
        assert_eq!((scene.root().identity_hash(), scene.root().len()), (theirs, 1));
    });
}

/// The same, with a hash word.
fn hashed_array(m: &mut Mutator) -> Global {
    let array = array(m);
    array.get(m).identity_hash();
    array
}

#[test]
fn a_marker_may_scan_the_slot_that_a_shrink_turns_into_the_hash_word() {
    let live_words = outcomes(2, || {
        let mut scene = Scene::new(options(), hashed_array);
        let hash = scene.root().identity_hash();
        scene.m.start_marking();
        scene.m.shrink(&scene.root, 1);
        scene.finish();
        assert_parcel(scene.root().get(0));
        assert_eq!(scene.root().identity_hash(), hash);
        scene.live_words()
    });
    assert_eq!(live_words, [3, 6].map(|array| array + PARCEL_WORDS));
}

#[test]
fn a_sweeper_frees_no_hash_word_and_takes_no_hashed_object_for_a_bigger_one() {
    check(3, || {
        let mut options = options();
        (options.sweeping, options.verify) = (Sweeping::Concurrent, true);
        let mut scene = Scene::new(options, hashed_array);
        let hash = scene.root().identity_hash();
        scene.m.collect();
        let inner = scene.root().get_ref(0).unwrap().identity_hash();
        scene.m.shrink(&scene.root, 1);
        scene.m.verify().unwrap();
        assert_eq!(scene.root().identity_hash(), hash);
        assert_eq!(scene.root().get_ref(0).unwrap().identity_hash(), inner);
    });
}
