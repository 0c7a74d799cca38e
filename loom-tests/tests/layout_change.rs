//! Reshaping and shrinking, against markers, sweepers and other mutators.

use caroni_loom::layers::memory::PAGE_WORDS;
use caroni_loom::{Global, Mutator, Sweeping, Value};

use crate::checker::{check, costly, outcomes, race};
use crate::scene::{
    FORGED, PARCEL_WORDS, Scene, array, assert_parcel, check_moving_out, check_with_marker,
    options, parcel, record,
};
use crate::variant::{barriers, free_lists, remembered_sets};

/// A changeable `[parcel, 1]`.
fn changeable(m: &mut Mutator) -> Global {
    let shape = m.heap().changeable_shape(2, 0).unwrap();
    Global::new(m.try_alloc(&shape, (parcel(m), 1)).unwrap())
}

/// Turns the record's last slot into raw bits that look like a reference.
fn forge(m: &mut Mutator, record: &Global) {
    let shape = m.heap().changeable_shape(1, 8).unwrap();
    m.reshape(record, &shape);
    record.get(m).set_raw(0, FORGED);
}

#[test]
fn a_marker_never_follows_the_raw_bits_of_a_reshaped_record() {
    for variant in barriers() {
        check_with_marker(3, move || {
            let mut scene = Scene::new(variant.of(options()), changeable);
            scene.m.start_marking();
            forge(&mut scene.m, &scene.root);
            scene.finish();
            assert_parcel(scene.root().get(0));
            assert_eq!(scene.root().raw(0), FORGED);
            scene
        });
    }
}

#[test]
fn a_batch_leaves_out_a_neighbour_that_may_be_reshaped() {
    check_with_marker(2, || {
        let mut scene = Scene::new(options(), |m| {
            let neighbour = changeable(m);
            Global::new(record(m, [Value::Ref(neighbour.get(m))]))
        });
        scene.m.start_marking();
        let neighbour = Global::new(scene.root().get_ref(0).unwrap());
        forge(&mut scene.m, &neighbour);
        scene.finish();
        assert_parcel(neighbour.get(&scene.m).get(0));
        scene
    });
}

#[test]
fn another_mutator_uses_a_slot_wholly_before_a_reshape_or_not_at_all() {
    for variant in remembered_sets() {
        let used = outcomes(3, move || {
            let mut scene = Scene::new(variant.of(options()), changeable);
            let (heap, root) = (scene.m.heap().clone(), &scene.root);
            let use_last_slot = || {
                let mut m = heap.attach().unwrap();
                let young = m.alloc_array(0).unwrap();
                let record = root.get(young.mutator());
                let is_slot = record.len() == 2;
                if is_slot {
                    assert!(record.get(1) == Value::Int(1), "the slot changed under its reader");
                    record.set(1, young);
                }
                // The reshape may stop it here, with the slot in its own part of a store buffer.
                m.poll();
                is_slot
            };
            let used = race(|| forge(&mut scene.m, root), use_last_slot).1;
            // A slot that was still remembered would lead the scavenger to the raw bits.
            scene.m.verify().unwrap();
            scene.m.scavenge();
            assert_eq!(scene.root().raw(0), FORGED);
            used
        });
        assert_eq!(used, [false, true]);
    }
}

#[test]
fn a_reference_moved_out_of_a_tail_that_is_then_cut_off_survives() {
    costly();
    check_moving_out(array, |array| array.get(0), |m, array| m.shrink(array, 0));
}

#[test]
fn a_reference_moved_out_of_a_slot_that_then_becomes_raw_survives() {
    check_moving_out(
        changeable,
        |record| record.get(0),
        |m, record| {
            m.reshape(record, &m.heap().changeable_shape(0, 16).unwrap());
        },
    );
}

#[test]
fn a_marker_may_scan_an_array_at_either_length() {
    let live_words = outcomes(2, || {
        let mut scene = Scene::new(options(), array);
        scene.m.start_marking();
        scene.m.shrink(&scene.root, 1);
        scene.finish();
        assert_eq!(scene.root().len(), 1);
        assert_parcel(scene.root().get(0));
        scene.live_words()
    });
    assert_eq!(live_words, [2, 5].map(|array| array + PARCEL_WORDS));
}

/// A large array's slices stay on the worklist at its old length, while the scavenge frees the page
/// that its tail referred to.
#[test]
fn a_slice_that_outlives_a_shrink_and_a_scavenge_holds_no_stale_reference() {
    const KEPT: usize = PAGE_WORDS / 2;
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::new(variant.of(options()), |m| {
                Global::new(m.alloc_array(KEPT + 1).unwrap())
            });
            scene.root().set(KEPT, parcel(&scene.m));
            scene.m.start_marking();
            scene.m.shrink(&scene.root, KEPT);
            scene.m.scavenge();
            scene.finish();
            // The marker has counted the array before or after.
            assert!((1 + KEPT..=2 + KEPT).contains(&scene.live_words()));
            scene
        });
    }
}

/// The sweeper merges the tail with the poisoned space after it. If the mutator's filler could land
/// later than the sweeper's, a walk of the page would step into the poison.
#[test]
fn a_sweeper_frees_an_arrays_tail_only_after_the_mutator_is_done_with_it() {
    for variant in free_lists() {
        check(3, move || {
            let mut options = variant.of(options());
            (options.sweeping, options.verify) = (Sweeping::Concurrent, true);
            let mut scene = Scene::new(options, |m| Global::new(m.alloc_array(4).unwrap()));
            scene.root().set(0, 7);
            scene.m.collect();
            scene.m.shrink(&scene.root, 1);
            scene.m.verify().unwrap();
            assert_eq!((scene.root().len(), scene.root().get(0)), (1, Value::Int(7)));
        });
    }
}
