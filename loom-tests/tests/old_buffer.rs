//! Objects that the fast path places in the old space, white and with no barrier, until their maker
//! retires the buffer.

use caroni_loom::{Global, Marking, Mutator, Value};

use crate::checker::{check, costly, race};
use crate::scene::{
    PARCEL_WORDS, Scene, assert_parcel, check_with_marker, options, parcel, record, rewrap_parcel,
    take_parcel,
};
use crate::variant::{barriers, remembered_sets};

/// The words of what [`in_old_buffer`] allocates to open the fast path.
const OPENER_WORDS: usize = 2;

/// The buffer is still open when this returns.
fn in_old_buffer<R>(m: &mut Mutator, allocate: impl FnOnce(&Mutator) -> R) -> R {
    m.pretenured(|m| {
        m.alloc_array(1).unwrap();
        allocate(m)
    })
}

/// Any allocation off the fast path does.
fn retire(m: &mut Mutator) {
    assert!(m.alloc_array(1).unwrap().is_young());
}

#[test]
fn an_object_in_an_old_buffer_is_counted_once_whether_a_marker_or_its_maker_marks_it() {
    costly();
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            in_old_buffer(&mut scene.m, |m| rewrap_parcel(scene.root.get(m)));
            retire(&mut scene.m);
            scene.finish();
            assert_parcel(scene.root().get_ref(0).unwrap().get(0));
            assert_eq!(scene.live_words(), 3 + 2 + 2 + PARCEL_WORDS + OPENER_WORDS);
            scene
        });
    }
}

#[test]
fn another_mutators_store_into_an_object_survives_its_retirement() {
    for variant in barriers() {
        check(3, move || {
            let mut options = variant.of(options());
            options.marking = Marking::Incremental;
            let mut scene = Scene::with_parcel(options);
            scene.m.start_marking();
            let host = in_old_buffer(&mut scene.m, |m| Global::new(record(m, [Value::Null])));
            let (heap, root) = (scene.m.heap().clone(), &scene.root);
            let store = || {
                let m = heap.attach().unwrap();
                take_parcel(root.get(&m), |parcel| host.get(&m).set(0, parcel));
            };
            race(|| retire(&mut scene.m), store);
            scene.finish();
            assert_parcel(host.get(&scene.m).get(0));
        });
    }
}

#[test]
fn a_retirement_that_finds_another_mutators_new_object_finds_it_young() {
    check(3, || {
        let mut options = options();
        options.marking = Marking::Incremental;
        let mut scene = Scene::with_parcel(options);
        scene.m.start_marking();
        let host = in_old_buffer(&mut scene.m, |m| Global::new(record(m, [Value::Null])));
        let heap = scene.m.heap().clone();
        let store = || {
            let m = heap.attach().unwrap();
            host.get(&m).set(0, parcel(&m));
        };
        race(|| retire(&mut scene.m), store);
        scene.finish();
        assert_parcel(host.get(&scene.m).get(0));
    });
}

#[test]
fn what_an_object_in_an_old_buffer_holds_survives_another_mutators_scavenge() {
    for variant in remembered_sets() {
        check(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            let (heap, root) = (scene.m.heap().clone(), &scene.root);
            let wrap = || {
                let mut m = heap.attach().unwrap();
                let shape = heap.shape(1, 0).unwrap();
                let held = Global::new(m.alloc(&shape, [Value::Int(7)]).unwrap());
                held.set(m.alloc(&shape, [&held]).unwrap());
                m.pretenured(|m| {
                    m.alloc_array(1).unwrap();
                    let wrapper = m.alloc(&shape, [&held]).unwrap();
                    root.get(wrapper.mutator()).set(0, wrapper);
                });
                drop(held);
                m.poll();
            };
            race(|| scene.m.scavenge(), wrap);
            scene.m.verify().unwrap();
            assert_parcel(scene.root().get_ref(0).unwrap().get(0));
        });
    }
}
