//! The protocols together, through the public API, on a heap of a few pages.

use caroni_loom::layers::memory::PAGE_BYTES;
use caroni_loom::{Gc, Global, Heap, Mutator, Options, Sweeping};

use crate::checker::{costly, outcomes, race};
use crate::scene::{Scene, assert_parcel, compacting, take_parcel};
use crate::variant::{defaults, remembered_sets};

fn heap(mut options: Options, gc_threads: usize, sweeping: Sweeping) -> Heap {
    options.gc_threads = gc_threads;
    options.sweeping = sweeping;
    options.heap_limit = Some(4 * PAGE_BYTES);
    options.nursery = Some(PAGE_BYTES);
    Heap::new(options).unwrap()
}

/// An old array of two slots.
pub fn old_table(heap: &Heap) -> Global {
    let mut m = heap.attach().unwrap();
    let table = Global::new(m.alloc_array(2).unwrap());
    m.scavenge();
    m.scavenge();
    assert!(!table.get(&m).is_young());
    table
}

/// Puts a new object that holds `number` in a slot of the table.
pub fn store_new(m: &mut Mutator, table: &Global, slot: usize, number: i64) {
    let boxed = m.alloc_array(1).unwrap();
    boxed.set(0, number);
    table.get(boxed.mutator()).set(slot, boxed);
}

pub fn number_in(table: Gc<'_>, slot: usize) -> Option<i64> {
    table.get_ref(slot).map(|boxed| boxed.get(0).as_int().expect("it was stored with a number"))
}

/// Two mutators attach, fill a slot each and exit, and one of them calls `collect` on the way.
/// The other's object goes through that collection in some schedules.
fn store_while_collecting(sweeping: Sweeping, collect: fn(&mut Mutator)) {
    for variant in remembered_sets() {
        let collected = outcomes(2, move || {
            let heap = heap(variant.options(), 1, sweeping);
            let table = old_table(&heap);
            let collector = || {
                let mut m = heap.attach().unwrap();
                store_new(&mut m, &table, 0, 10);
                collect(&mut m);
            };
            race(collector, || store_new(&mut heap.attach().unwrap(), &table, 1, 11));

            let mut m = heap.attach().unwrap();
            m.verify().unwrap();
            m.scavenge();
            let table = table.get(&m);
            assert_eq!([number_in(table, 0), number_in(table, 1)], [Some(10), Some(11)]);
            !table.get_ref(1).unwrap().is_young()
        });
        assert_eq!(collected, [false, true]);
    }
}

#[test]
fn stores_into_an_old_object_survive_another_mutators_scavenge() {
    store_while_collecting(Sweeping::Lazy, Mutator::scavenge);
}

#[test]
fn stores_survive_another_mutators_full_collection_and_its_background_sweep() {
    store_while_collecting(Sweeping::Concurrent, Mutator::collect);
}

#[test]
fn two_workers_mark_once_what_two_roots_share() {
    costly();
    let helper_marked = outcomes(2, || {
        let heap = heap(defaults(), 2, Sweeping::Lazy);
        let mut m = heap.attach().unwrap();
        let global = Global::new(m.alloc_array(1).unwrap());
        store_new(&mut m, &global, 0, 10);
        let _garbage = m.alloc_array(1).unwrap();
        m.scope(|m, scope| {
            let local = scope.root(m.alloc_array(1).unwrap());
            local.get(m).set(0, global.get(m).get(0));

            m.collect();

            let (left, right) = (local.get(m), global.get(m));
            assert_eq!(left.get(0), right.get(0));
            assert_eq!(number_in(left, 0), Some(10));
            assert_eq!(heap.stats().live_bytes, 3 * left.size());
        });
        heap.stats().workers[1].marked_objects > 0
    });
    assert_eq!(helper_marked, [false, true]);
}

/// Two mutators, a background marker and a background sweeper.
#[test]
fn a_whole_compacting_cycle_loses_nothing_wherever_another_mutator_cuts_in() {
    costly();
    let promoted = outcomes(2, || {
        let mut options = compacting();
        options.sweeping = Sweeping::Concurrent;
        let mut scene = Scene::with_parcel(options);
        let (heap, root) = (scene.m.heap().clone(), &scene.root);
        let cycle = || {
            scene.m.start_marking();
            scene.m.finish_marking();
        };
        let rewrap = || {
            let mut m = heap.attach().unwrap();
            let wrapper = m.alloc_array(1).unwrap();
            let root = root.get(wrapper.mutator());
            root.set(0, wrapper);
            take_parcel(root, |parcel| wrapper.set(0, parcel));
        };
        race(cycle, rewrap);

        scene.m.verify().unwrap();
        assert!(scene.compacted_words() > 0);
        let wrapper = scene.root().get_ref(0).unwrap();
        assert_parcel(wrapper.get(0));
        !wrapper.is_young()
    });
    assert_eq!(promoted, [false, true]);
}
