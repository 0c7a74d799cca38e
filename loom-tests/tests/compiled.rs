//! What compiled code does without the safe API: its polls, and its stores into a fresh object.

use caroni_loom::compiled::{self, Layout, offset};
use caroni_loom::layers::object::Word;
use caroni_loom::layers::sync::{AtomicBool, AtomicU8, Relaxed};
use caroni_loom::{Global, Heap, Marking, Mutator};

use crate::checker::{check, race};
use crate::scene::{Scene, assert_parcel, check_with_marker, options, parcel, take_parcel};
use crate::variant::{barriers, remembered_sets};

fn poll(m: &mut Mutator) {
    // SAFETY: the context has such a byte there.
    let is_due = unsafe { compiled::context(m).add(offset::POLL).cast::<AtomicU8>().as_ref() };
    if is_due.load(Relaxed) != 0 {
        compiled::poll(m);
    }
}

/// The looper may attach while a stop is beginning, and be counted without being listed.
#[test]
fn a_loop_that_only_reads_its_byte_holds_up_no_stop() {
    check(2, || {
        let mut options = options();
        options.marking = Marking::StopTheWorld;
        let (heap, is_done) = (Heap::new(options).unwrap(), AtomicBool::new(false));
        let mut m = heap.attach().unwrap();
        let looper = || {
            let mut m = heap.attach().unwrap();
            while !is_done.load(Relaxed) {
                poll(&mut m);
                caroni_loom::layers::sync::thread::yield_now();
            }
        };
        race(|| (m.census(|_| ()), is_done.store(true, Relaxed)), looper);
    });
}

/// An array of one slot from the slow path, in the old space.
fn fresh_and_old(m: &mut Mutator) -> u64 {
    // SAFETY: an array needs no shape.
    m.pretenured(|m| unsafe { compiled::allocate(m, 0, Layout::Array { slots: 1 }) }).unwrap()
}

/// Stores into its slot with no barrier, and roots it.
fn fill(m: &Mutator, host: u64, value: u64) -> Global {
    Word(host).as_object().unwrap().slot(0).set(Word(value));
    // SAFETY: there has been no safepoint since it was made.
    Global::new(unsafe { compiled::value(m, host) }.as_gc().unwrap())
}

#[test]
fn a_young_object_that_only_a_fresh_old_one_holds_survives_another_mutators_scavenge() {
    for variant in remembered_sets() {
        check(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            let (heap, young) =
                (scene.m.heap().clone(), Global::new(parcel(&scene.m).as_gc().unwrap()));
            let host = fresh_and_old(&mut scene.m);
            let host = fill(&scene.m, host, compiled::word(&scene.m, &young));
            drop(young);
            let (m, scavenge) = (&mut scene.m, || heap.attach().unwrap().scavenge());
            m.park(|| race(|| (), scavenge));
            m.verify().unwrap();
            assert_parcel(host.get(m).get(0));
        });
    }
}

#[test]
fn a_white_object_that_is_moved_into_a_fresh_black_one_survives() {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::with_parcel(variant.of(options()));
            scene.m.start_marking();
            let (host, m) = (fresh_and_old(&mut scene.m), &scene.m);
            let host = take_parcel(scene.root.get(m), |it| fill(m, host, compiled::word(m, it)));
            scene.finish();
            assert_parcel(host.get(&scene.m).get(0));
            scene
        });
    }
}
