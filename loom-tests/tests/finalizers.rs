//! Finalisers against collections and the end of their heap. Each counts its runs in plain data, so
//! reading a count that it may still write fails the model.

use std::sync::Arc;

use caroni_loom::{Global, Heap, Mutator};

use crate::checker::{Plain, check};
use crate::scene::options;

type Runs = Arc<Plain<usize>>;

fn mutator() -> Mutator {
    Heap::new(options()).unwrap().attach().unwrap()
}

/// A new object with a finaliser.
fn mortal(m: &mut Mutator) -> (Global, Runs) {
    let (object, runs) = (m.alloc_array(0).unwrap(), Runs::default());
    let counter = Arc::clone(&runs);
    object.on_death(move || counter.increment());
    (Global::new(object), runs)
}

/// The second is added, and becomes due, while the first may be running.
#[test]
fn each_due_finalizer_has_run_once_when_the_wait_returns() {
    check(3, || {
        let mut m = mutator();
        let (_, first) = mortal(&mut m);
        m.collect();
        let (_, second) = mortal(&mut m);
        m.collect();
        m.finish_finalizers();
        assert_eq!([first.get(), second.get()], [1, 1]);
    });
}

#[test]
fn a_live_objects_finalizer_does_not_run_until_its_heap_is_dropped() {
    check(3, || {
        let mut m = mutator();
        let (_root, runs) = mortal(&mut m);
        m.collect();
        assert_eq!(runs.get(), 0);
        drop(m);
        assert_eq!(runs.get(), 1);
    });
}

#[test]
fn a_finalizer_that_is_due_as_its_heap_is_dropped_runs_once() {
    check(3, || {
        let mut m = mutator();
        let (_, runs) = mortal(&mut m);
        m.collect();
        drop(m);
        assert_eq!(runs.get(), 1);
    });
}
