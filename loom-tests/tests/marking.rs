//! A marking against pauses, and against threads that come and go.

use caroni_loom::layers::memory::Bitmap;
use caroni_loom::layers::sync::Instant;
use caroni_loom::layers::trace::mark::{LiveWords, Role, Round};
use caroni_loom::layers::work::{Item, Tasks};
use caroni_loom::{Global, Mutator, Value};

use crate::bare::{Bare, Rooted};
use crate::checker::{Latch, check, outcomes, race};
use crate::miniature::array_layout;
use crate::scene::{Scene, assert_parcel, check_with_marker, move_parcel, options, take_parcel};
use crate::variant::{barriers, once_each, worklists};

#[test]
fn a_scavenge_stops_the_marker_and_loses_none_of_its_work() {
    for variant in worklists() {
        check_with_marker(variant.bound(3), move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            scene.m.scavenge();
            scene.finish();
            assert_parcel(scene.root().get_ref(1).unwrap().get(0));
            scene
        });
    }
}

#[test]
fn a_full_collection_forgets_what_the_marker_has_marked() {
    for variant in once_each(barriers().chain(worklists())) {
        check_with_marker(variant.bound(3), move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            scene.root().set(1, Value::Null);
            scene.m.collect();
            scene.m.verify().unwrap();
            assert_eq!(scene.live_words(), 3);
            scene
        });
    }
}

#[test]
fn a_marker_may_start_in_a_later_cycle_or_never() {
    check_with_marker(2, || {
        let mut scene = Scene::with_parcel(options());
        scene.m.start_marking();
        scene.m.finish_marking();
        scene.m.start_marking();
        move_parcel(scene.root());
        scene.finish();
        assert_parcel(scene.root().get(0));
        scene
    });
}

/// A scavenge shades the global roots that were set since anything last visited them. The verifier
/// visits this one first, which leaves it to the final pause's scan of all roots.
#[test]
fn a_reference_moved_into_a_root_in_mid_cycle_survives() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            let rooted = take_parcel(scene.root(), |parcel| Global::new(parcel.as_gc().unwrap()));
            scene.m.verify().unwrap();
            scene.finish();
            assert_parcel(Value::Ref(rooted.get(&scene.m)));
            scene
        });
    }
}

/// A second mutator attaches, moves the parcel, calls `linger` and exits, while the first calls
/// `meanwhile`.
fn with_visitor(
    mut scene: Scene,
    meanwhile: impl FnOnce(&mut Mutator),
    linger: impl FnOnce(&mut Mutator) + Send,
) {
    let (heap, root) = (scene.m.heap().clone(), &scene.root);
    let visit = || {
        let mut m = heap.attach().unwrap();
        move_parcel(root.get(&m));
        linger(&mut m);
    };
    race(|| meanwhile(&mut scene.m), visit);
    scene.finish();
    assert_parcel(scene.root().get(0));
}

#[test]
fn a_mutator_that_attaches_as_marking_starts_has_its_barrier_on() {
    check(2, || with_visitor(Scene::with_parcel(options()), Mutator::start_marking, |_| ()));
}

#[test]
fn a_mutator_that_exits_in_mid_cycle_hands_over_what_it_shaded() {
    for variant in once_each(barriers().chain(worklists())) {
        check(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            with_visitor(scene, Mutator::finish_marking, |_| ());
        });
    }
}

#[test]
fn the_final_pause_takes_what_a_parked_mutator_shaded() {
    for variant in barriers() {
        check(2, move || {
            let (mut scene, finished) =
                (Scene::with_parcel(variant.of(options())), Latch::default());
            scene.m.start_marking();
            let finish = |m: &mut Mutator| {
                m.finish_marking();
                finished.open();
            };
            with_visitor(scene, finish, |m| m.park(|| finished.wait()));
        });
    }
}

/// The clock stands still, so one worker's deadline has always passed and the other has
/// none. The schedule decides when that one looks.
#[test]
fn a_pause_that_gives_up_releases_every_worker_and_loses_no_work() {
    for variant in worklists() {
        let left_over = outcomes(variant.bound(3), move || {
            let (heap, chain) = Bare::with(variant.options(), 2, |heap| {
                let last = heap.place(array_layout(0), &[]);
                // A reference that leaves its page waits in the marker's prefetch queue.
                heap.turn_page();
                let middle = heap.place(array_layout(1), &[last.word()]);
                [heap.place(array_layout(1), &[middle.word()]), middle, last]
            });
            let (roots, parts) = (&Rooted(&chain[..1]), &Tasks::new(1));
            let work = |worker, deadline| {
                heap.work_as(worker, &Round { roots, parts, deadline }).marked_objects
            };
            let (patient, late) = race(|| work(0, None), || work(1, Some(Instant::now())));
            let left_over = heap.drain();
            assert_eq!(patient + late + left_over, 3);
            assert!(chain.iter().all(|&object| heap.is_marked(object)));
            left_over
        });
        assert_eq!(left_over, [0, 1, 2, 3]);
    }
}

#[test]
fn a_lone_background_marker_marks_what_it_takes_before_it_shares() {
    for variant in worklists() {
        check(2, move || {
            let leaves = |bare: &mut Bare| [(); 2].map(|()| bare.place(array_layout(0), &[]));
            let (bare, grey) = Bare::with(variant.options(), 1, leaves);
            bare.marking.pool.publish(grey.map(Item::object).to_vec());
            let (mut live, mut turns) = (LiveWords::default(), 0..10);
            let proceed = |_| turns.next().is_some();
            let stats = bare.marking.help(&bare.spaces, &mut live, Role::Background, proceed);
            live.flush(&bare.spaces);
            assert_eq!(stats.marked_objects, 2);
        });
    }
}

/// Two roots beside each other share a neighbour. That has a child in the batch's other cell of
/// marks, and one further off.
#[test]
fn an_object_in_two_markers_batches_is_counted_once() {
    let by_first = outcomes(3, || {
        let (bare, (roots, objects)) = Bare::for_workers(1, 2, |bare| {
            let far = bare.place(array_layout(0), &[]);
            bare.turn_page();
            let near = bare.place(array_layout(0), &[]);
            bare.place(array_layout(Bitmap::CELL_WORDS - 2), &[]);
            let shared = bare.place(array_layout(2), &[near.word(), far.word()]);
            ([(); 2].map(|()| bare.place(array_layout(1), &[shared.word()])), [shared, near, far])
        });
        for root in roots {
            assert!(bare.spaces.arena.marks().set(root.address()));
            bare.marking.pool.publish(vec![Item::object(root)]);
        }
        let help = || {
            let mut live = LiveWords::default();
            let stats = bare.marking.help(&bare.spaces, &mut live, Role::Background, |_| true);
            live.flush(&bare.spaces);
            stats.marked_objects
        };
        let (first, second) = race(help, help);
        assert!(objects.iter().all(|&object| bare.is_marked(object)));
        assert_eq!((first + second, bare.marking.marked_words()), (5, 9));
        first
    });
    assert_eq!(by_first, [0, 1, 2, 3, 4, 5]);
}
