//! A clone of a `Global` is the same handle, and needs no mutator.

use std::sync::{Arc, Mutex};
use std::thread;

use caroni::Global;

use crate::fixture::*;

#[test]
fn an_object_is_rooted_until_the_last_clone_goes() {
    for plan in plans() {
        let mut m = planned(plan);
        let mut handles = vec![list(&mut m, 10); 3];
        while !handles.is_empty() {
            assert_eq!(survivors(&mut m), 10);
            assert_list(handles.remove(0).get(&m), 10);
        }
        assert_eq!(survivors(&mut m), 0);
    }
}

#[test]
fn setting_a_handle_sets_its_clones() {
    let mut m = mutator();
    let first = boxed(&mut m, 1);
    let second = first.clone();
    m.collect();
    second.set(boxed(&mut m, 2).get(&m));
    drop(second);
    m.scavenge();
    assert_eq!((unbox(first.get(&m)), survivors(&mut m)), (2, 1));
}

#[test]
fn a_root_that_had_clones_is_reused_without_them() {
    let mut m = mutator();
    drop(vec![boxed(&mut m, 1); 5]);
    drop(boxed(&mut m, 2));
    assert_eq!(survivors(&mut m), 0);
}

#[test]
fn a_clone_made_in_a_pause_takes_over_from_a_handle_dropped_there() {
    for major in MAJORS {
        let mut m = incremental();
        let held = Arc::new(Mutex::new(list(&mut m, 10)));
        let in_pause = Arc::clone(&held);
        m.heap().before_collection(move |_| {
            let mut handle = in_pause.lock().unwrap();
            *handle = handle.clone();
        });
        major(&mut m);
        assert_eq!(survivors(&mut m), 10);
        assert_list(held.lock().unwrap().get(&m), 10);
    }
}

#[test]
fn threads_with_no_mutator_clone_and_drop_through_every_phase() {
    let mut m = mutator();
    for enter_phase in PHASES {
        let shuffle = |mut handle: Global| {
            (0..20_000).for_each(|_| handle = handle.clone());
            handle
        };
        let cloners = vec![list(&mut m, 1000); 3].into_iter();
        let cloners = Vec::from_iter(cloners.map(|it| thread::spawn(move || shuffle(it))));
        while !cloners.iter().all(|cloner| cloner.is_finished()) {
            enter_phase(&mut m);
            m.collect();
        }
        cloners.into_iter().for_each(|cloner| assert_list(cloner.join().unwrap().get(&m), 1000));
        assert_eq!(survivors(&mut m), 0);
    }
}

#[test]
fn a_handle_is_cloned_after_its_heap_is_gone() {
    let orphan = boxed(&mut mutator(), 1);
    let clone = orphan.clone();
    drop(orphan);
    let other = mutator();
    assert_panics("another heap", || clone.clone().get(&other));
}
