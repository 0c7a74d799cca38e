//! Programs that rely on the orderings that the API promises, and use nothing but that API.
//!
//! `publication.rs` has the promise that a new object is found initialised. These are about the
//! program's other data: a [`Plain`] fails the model unless the heap orders its accesses.

use std::sync::Arc;

use caroni_loom::{Gc, Global, Heap, Mutator, Options, Trace, Traced, Tracer, Value};

use crate::checker::{Plain, check, outcomes, race};
use crate::scene::{Scene, options, record};
use crate::variant::barriers;

/// Where the object is that the mutators share. A store takes another path for each.
#[derive(Clone, Copy)]
enum Host {
    Young,
    Old,
    BeingMarked,
}

/// No background marker runs, so the two mutators have all the preemptions.
fn incremental() -> Options {
    let mut options = options();
    options.marking = caroni_loom::Marking::Incremental;
    options
}

/// The root has two null slots and a raw word.
fn scene(host: Host, options: Options) -> Scene {
    let cell = |m: &mut Mutator| Global::new(m.alloc(&m.heap().shape(2, 8).unwrap(), ()).unwrap());
    let mut scene = Scene::new(options, cell);
    match host {
        Host::Young => scene.root = cell(&mut scene.m),
        Host::Old => {}
        Host::BeingMarked => scene.m.start_marking(),
    }
    scene
}

/// Runs `model` on each kind of host, and under each barrier.
fn for_each_host(model: impl Fn(Host, Options)) {
    model(Host::Young, incremental());
    model(Host::Old, incremental());
    barriers().for_each(|variant| model(Host::BeingMarked, variant.of(incremental())));
}

/// Runs `program` on two mutators at once, with the root and the mutator's number.
fn on_both<R: Send>(scene: &Scene, program: impl Fn(Gc<'_>, usize) -> R + Sync) -> (R, R) {
    let (heap, root) = (scene.m.heap(), &scene.root);
    race(|| program(scene.root(), 0), || program(root.get(&heap.attach().unwrap()), 1))
}

/// Each mutator tries once for the lock in slot 0, and counts under it.
fn check_lock(unlock: fn(Gc<'_>)) {
    for_each_host(|host, options| {
        let counts = outcomes(3, move || {
            let (scene, plain) = (scene(host, options.clone()), Plain::new(0));
            let (ours, theirs) = on_both(&scene, |cell, _| {
                let has_lock = cell.compare_exchange(0, Value::Null, 1).is_ok();
                if has_lock {
                    cell.set_raw(0, cell.raw(0) + 1);
                    plain.increment();
                    unlock(cell);
                }
                usize::from(has_lock)
            });
            assert_eq!((scene.root().raw(0) as usize, plain.get()), (ours + theirs, ours + theirs));
            ours + theirs
        });
        assert_eq!(counts, [1, 2]);
    });
}

#[test]
fn a_lock_that_a_store_releases_loses_no_increment() {
    check_lock(|cell| cell.set(0, Value::Null));
}

#[test]
fn a_lock_that_compare_exchange_releases_loses_no_increment() {
    check_lock(|cell| cell.compare_exchange(0, 1, Value::Null).unwrap());
}

#[test]
fn a_count_kept_by_compare_exchange_loses_no_increment() {
    for_each_host(|host, options| {
        check(3, move || {
            let scene = scene(host, options.clone());
            scene.root().set(0, 0);
            on_both(&scene, |cell, _| {
                let mut seen = 0;
                while let Err(found) = cell.compare_exchange(0, seen, seen + 1) {
                    seen = found.as_int().unwrap();
                }
            });
            assert_eq!(scene.root().get(0), Value::Int(2));
        });
    });
}

/// One mutator writes a message, and raises a flag in slot 0. If the other sees that, it reads.
fn check_flag(raise: fn(Gc<'_>), is_raised: fn(Gc<'_>) -> bool) {
    for_each_host(|host, options| {
        let seen = outcomes(3, move || {
            let (scene, message) = (scene(host, options.clone()), Plain::new(0));
            let program = |cell: Gc<'_>, mutator| {
                if mutator == 0 {
                    message.set(7);
                    cell.set_raw(0, 7);
                    raise(cell);
                    return None;
                }
                is_raised(cell).then(|| (cell.raw(0), message.get()))
            };
            on_both(&scene, program).1
        });
        assert_eq!(seen, [None, Some((7, 7))]);
    });
}

fn store(cell: Gc<'_>) {
    cell.set(0, 1);
}

fn load(cell: Gc<'_>) -> bool {
    cell.get(0) != Value::Null
}

#[test]
fn a_flag_that_is_set_and_got_carries_a_message() {
    check_flag(store, load);
}

#[test]
fn a_reference_that_is_set_and_got_carries_a_message() {
    check_flag(|cell| cell.set(0, cell), |cell| cell.get_ref(0).is_some());
}

#[test]
fn a_flag_that_is_filled_in_carries_a_message() {
    check_flag(|cell| cell.fill(0..2, 1), load);
}

#[test]
fn a_flag_that_is_copied_in_and_out_carries_a_message() {
    let copy_in = |cell: Gc<'_>| cell.copy_from(0, record(cell.mutator(), [Value::Int(1)]), 0..1);
    check_flag(copy_in, |cell| {
        cell.copy_from(1, cell, 0..1);
        cell.get(1) != Value::Null
    });
}

#[test]
fn a_flag_that_fails_a_compare_exchange_carries_a_message() {
    check_flag(store, |cell| cell.compare_exchange(0, Value::Null, Value::Null).is_err());
}

/// The same, where the flag is that a handle has come to refer to an object with one slot.
fn check_handle<H: Sync + 'static>(
    new: fn(&mut Mutator, &Global) -> H,
    set: fn(&H, Gc<'_>),
    get: for<'m> fn(&H, &'m Mutator) -> Gc<'m>,
) {
    let seen = outcomes(3, move || {
        let (mut scene, message) = (scene(Host::Old, incremental()), Plain::new(0));
        let handle = new(&mut scene.m, &scene.root);
        let program = |cell: Gc<'_>, mutator| {
            if mutator == 0 {
                let flag = record(cell.mutator(), [Value::Null]);
                message.set(7);
                set(&handle, flag);
                return None;
            }
            (get(&handle, cell.mutator()).len() == 1).then(|| message.get())
        };
        on_both(&scene, program).1
    });
    assert_eq!(seen, [None, Some(7)]);
}

#[test]
fn a_global_that_is_set_carries_a_message() {
    check_handle(|m, root| Global::new(root.get(m)), Global::set, Global::get);
}

#[test]
fn a_traced_handle_that_is_set_carries_a_message() {
    check_handle(|m, root| Traced::new(root.get(m)), Traced::set, |it, m| it.get(m).unwrap());
}

#[test]
fn an_ephemerons_value_that_is_set_carries_a_message() {
    check_handle(
        |m, root| Global::new(m.alloc_ephemeron(root, root).unwrap()),
        |pair, flag| pair.get(flag.mutator()).set_ephemeron_value(flag),
        |pair, m| pair.get(m).ephemeron().unwrap().1.as_gc().unwrap(),
    );
}

#[test]
fn writes_to_different_bytes_of_one_raw_word_are_both_kept() {
    check(3, || {
        let scene = scene(Host::Old, incremental());
        on_both(&scene, |cell, mutator| cell.write_bytes(mutator, &[7]));
        assert_eq!(scene.root().raw(0), 0x0707);
    });
}

#[test]
fn a_raw_word_is_never_seen_torn() {
    let seen = outcomes(3, || {
        let program = |cell: Gc<'_>, mutator| {
            let mut bytes = [7; 8];
            if mutator == 0 {
                cell.read_bytes(0, &mut bytes)
            } else {
                cell.write_bytes(0, &bytes)
            }
            bytes
        };
        on_both(&scene(Host::Old, incremental()), program).0
    });
    assert_eq!(seen, [[0; 8], [7; 8]]);
}

/// A value whose `trace` reads what mutators write, with no lock. Only it keeps its handle's object,
/// so a collection has to ask it.
struct Watcher(Arc<Plain<usize>>, Traced);

impl Trace for Watcher {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.increment();
        tracer.visit(&self.1);
    }
}

/// `stop` makes the heap count once in a callback, while another mutator counts on both sides of a
/// poll and of a park.
fn check_stop(prepare: fn(&mut Scene, Arc<Plain<usize>>), stop: fn(&mut Mutator, &Plain<usize>)) {
    check(2, move || {
        let (mut scene, count) = (scene(Host::Old, incremental()), Arc::new(Plain::new(0)));
        prepare(&mut scene, Arc::clone(&count));
        let heap = Heap::clone(scene.m.heap());
        let other = || {
            let mut m = heap.attach().unwrap();
            count.increment();
            m.poll();
            count.increment();
            m.park(|| ());
            count.increment();
        };
        race(|| stop(&mut scene.m, &count), other);
        assert_eq!(count.get(), 4);
    });
}

#[test]
fn a_prologue_has_the_mutators_data_to_itself() {
    check_stop(
        |scene, count| scene.m.heap().before_collection(move |_| count.increment()),
        |m, _| m.scavenge(),
    );
}

#[test]
fn a_census_has_the_mutators_data_to_itself() {
    check_stop(|_, _| (), |m, count| m.census(|_| count.increment()));
}

#[test]
fn a_trace_has_the_mutators_data_to_itself() {
    check_stop(
        |scene, count| {
            let watcher = Watcher(count, Traced::new(record(&scene.m, [Value::Null])));
            let foreign = scene.m.alloc_foreign(Arc::new(watcher)).unwrap();
            scene.root.get(foreign.mutator()).set(0, foreign);
        },
        |m, _| m.collect(),
    );
}

#[test]
fn the_next_pause_waits_for_an_observer() {
    check(2, || {
        let (Scene { mut m, .. }, count) =
            (scene(Host::Old, incremental()), Arc::new(Plain::new(0)));
        let (heap, before, after) = (m.heap().clone(), Arc::clone(&count), Arc::clone(&count));
        heap.before_collection(move |_| before.increment());
        heap.observe(move |_| after.increment());
        let ours = move || m.scavenge();
        race(ours, || heap.attach().unwrap().scavenge());
        assert_eq!(count.get(), 4);
    });
}

/// The last user of an object writes, and drops its handle with no other word to anybody.
#[test]
fn a_finalizer_sees_its_objects_last_use_and_is_seen_by_the_thread_that_waits_for_it() {
    let counts = outcomes(2, || {
        let (Scene { mut m, root }, count) =
            (scene(Host::Old, incremental()), Arc::new(Plain::new(0)));
        let (counter, has_run) = (Arc::clone(&count), Arc::new(Plain::new(false)));
        let note = Arc::clone(&has_run);
        root.get(&m).on_death(move || {
            assert_eq!(counter.get(), 1);
            note.set(true);
        });
        let collect = || {
            m.collect();
            m.finish_finalizers();
            has_run.get()
        };
        let last_use = || {
            count.increment();
            drop(root);
        };
        race(collect, last_use).0
    });
    assert_eq!(counts, [false, true]);
}
