//! Reclaiming shapes: one lives for as long as a handle holds it or a record has it.

use caroni_loom::layers::space::ShapeSpace;
use caroni_loom::{Gc, Global, Mutator, Space, Value};

use crate::checker::{outcomes, race};
use crate::scene::{Scene, check_with_marker, options, record};

/// A record whose shape no handle holds.
fn named<'m>(m: &'m Mutator, name: &str) -> Gc<'m> {
    m.try_alloc(&m.heap().shape(0, 0).unwrap().named(name), ()).unwrap()
}

fn shapes(scene: &Scene) -> usize {
    scene.m.heap().spaces()[&Space::Shape].used_bytes / ShapeSpace::ENTRY_BYTES
}

/// The marker marks the root's shape meanwhile, in the same cell.
#[test]
fn a_handle_taken_in_mid_cycle_keeps_the_shape_of_a_record_that_dies() {
    check_with_marker(3, || {
        let mut scene =
            Scene::new(options(), |m| Global::new(record(m, [Value::Ref(named(m, "kept"))])));
        scene.m.start_marking();
        let handle = scene.root().get_ref(0).unwrap().shape_handle().unwrap();
        scene.root().set(0, Value::Null);
        scene.finish();
        assert_eq!((shapes(&scene), handle.name()), (2, "kept".into()));
        scene
    });
}

#[test]
fn a_record_promoted_in_the_cycle_keeps_its_shape_and_a_dead_one_does_not() {
    check_with_marker(2, || {
        let mut scene = Scene::new(options(), |m| Global::new(record(m, [Value::Null])));
        scene.root().set(0, named(&scene.m, "kept"));
        named(&scene.m, "dead");
        scene.m.start_marking();
        scene.finish();
        assert_eq!(shapes(&scene), 2);
        assert_eq!(scene.root().get_ref(0).unwrap().shape_handle().unwrap().name(), "kept");
        scene
    });
}

#[test]
fn handles_dropped_during_a_collection_free_only_the_unused_shape_by_the_next() {
    let after_first = outcomes(3, || {
        let mut handles = Vec::new();
        let mut scene = Scene::new(options(), |m| {
            handles.extend(["used", "unused"].map(|it| m.heap().shape(0, 0).unwrap().named(it)));
            Global::new(m.alloc(&handles[0], ()).unwrap())
        });
        race(|| scene.m.collect(), || drop(handles));
        let after_first = shapes(&scene);
        scene.m.collect();
        assert_eq!(shapes(&scene), 1);
        assert_eq!(scene.root().shape_handle().unwrap().name(), "used");
        after_first
    });
    assert_eq!(after_first, [1, 2]);
}
