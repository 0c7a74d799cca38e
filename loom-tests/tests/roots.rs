//! Settled roots against the markers that go through them.

use caroni_loom::{Gc, Global, Mutator, Options, Traced, Value};

use crate::checker::{check, race};
use crate::scene::{
    Scene, assert_parcel, check_with_marker, compacting, options, parcel, record, rooted_parcel,
};
use crate::variant::barriers;

/// What a start pause shades by itself.
const FIRST_BATCH: usize = 4;

fn assert_holds_parcel(gc: Gc<'_>) {
    assert_parcel(Value::Ref(gc));
}

/// The scene's root is in the first batch, and the parcel's is left to markers.
fn with_late_root(options: Options) -> (Scene, Vec<Global>) {
    let mut others = Vec::new();
    let scene = Scene::new(options, |m| {
        let root = Global::new(record(m, []));
        others.extend((1..FIRST_BATCH).map(|_| Global::new(root.get(m))));
        others.push(rooted_parcel(m));
        root
    });
    (scene, others)
}

#[test]
fn an_object_that_moves_to_a_global_root_that_is_marked_already_is_kept() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let (mut scene, mut others) = with_late_root(variant.of(options()));
            scene.m.start_marking();
            scene.root.set(others.pop().unwrap().get(&scene.m));
            scene.finish();
            assert_holds_parcel(scene.root());
            scene
        });
    }
}

#[test]
fn a_global_root_that_markers_have_passed_follows_an_evacuation() {
    check_with_marker(2, || {
        let (mut scene, others) = with_late_root(compacting());
        scene.m.start_marking();
        scene.finish();
        assert!(scene.compacted_words() > 0);
        assert_holds_parcel(others[FIRST_BATCH - 1].get(&scene.m));
        scene
    });
}

#[test]
fn a_root_that_another_thread_drops_at_any_time_goes_by_the_next_collection() {
    check_with_marker(2, || {
        let (mut scene, mut others) = with_late_root(options());
        let dropped = others.pop();
        race(|| (scene.m.start_marking(), scene.finish()), || drop(dropped));
        scene.m.collect();
        assert_eq!(scene.live_words(), 1);
        scene
    });
}

/// A store that came after the root was cleared would overwrite the root's next use.
#[test]
fn the_last_of_two_racing_clones_frees_their_root_once_and_after_the_others_store() {
    check(3, || {
        let mut scene = Scene::new(options(), |m| Global::new(record(m, [])));
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let (ours, m) = (rooted_parcel(&scene.m), &scene.m);
        let theirs = ours.clone();
        let reuse = || {
            drop(ours);
            rooted_parcel(m)
        };
        let store = || {
            let m = heap.attach().unwrap();
            theirs.set(root.get(&m));
            drop(theirs);
        };
        let (next, ()) = race(reuse, store);
        assert_holds_parcel(next.get(m));
        drop(next);
        scene.m.collect();
        assert_eq!(scene.live_words(), 1);
    });
}

#[test]
fn a_weak_root_that_is_given_a_dead_object_behind_the_marker_is_cleared() {
    check_with_marker(2, || {
        let mut handles = Vec::new();
        let mut scene = Scene::new(options(), |m| {
            let root = Global::new(record(m, []));
            handles.extend([root.get(m), record(m, [])].map(Traced::new));
            root
        });
        scene.m.start_marking();
        handles[0].set(handles[1].get(&scene.m).unwrap());
        scene.finish();
        assert!(handles.iter().all(|handle| handle.get(&scene.m).is_none()));
        scene
    });
}

/// Runs `body` under enough further scopes that all their roots settle.
fn under_settled_scopes(m: &mut Mutator, body: impl FnOnce(&mut Mutator)) {
    m.scope(|m, scope| {
        let outer = scope.root(parcel(m).as_gc().unwrap());
        m.scope(|m, scope| {
            (0..5).for_each(|_| _ = scope.root(outer.get(m)));
            while outer.get(m).is_young() {
                m.scavenge();
            }
            body(m);
        });
    });
}

fn empty_scene(options: Options) -> Scene {
    Scene::new(options, |m| Global::new(record(m, [])))
}

/// Markers go from the innermost scope outwards. Loom does not see a write to a root, so it is closing the
/// further scopes, under the markers' lock, that has it try them at each point of their way.
#[test]
fn an_object_that_moves_to_a_scope_that_is_marked_already_is_kept() {
    check_with_marker(2, || {
        let mut scene = empty_scene(compacting());
        scene.m.scope(|m, scope| {
            let outer = scope.root(parcel(m).as_gc().unwrap());
            m.scope(|m, scope| {
                let inner = scope.root(parcel(m).as_gc().unwrap());
                under_settled_scopes(m, Mutator::start_marking);
                let moved = outer.get(m);
                outer.set(inner.get(m));
                inner.set(moved);
                m.finish_marking();
                m.verify().unwrap();
                [outer, inner].into_iter().for_each(|it| assert_holds_parcel(it.get(m)));
            });
        });
        scene
    });
}

/// Writing the outermost scope takes its block from the front of the list, and the last moves there.
#[test]
fn a_scope_that_changes_places_in_the_list_or_closes_hides_no_other_from_markers() {
    check_with_marker(2, || {
        let mut scene = empty_scene(options());
        scene.m.scope(|m, scope| {
            let first = scope.root(scene.root.get(m));
            m.scope(|m, scope| {
                let kept = scope.root(parcel(m).as_gc().unwrap());
                under_settled_scopes(m, |m| {
                    m.start_marking();
                    first.set(scene.root.get(m));
                });
                m.finish_marking();
                m.verify().unwrap();
                assert_holds_parcel(kept.get(m));
            });
        });
        scene
    });
}
