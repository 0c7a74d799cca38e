//! The plans that stop the world, through the public API, on a heap of a few pages.

use caroni_loom::layers::memory::PAGE_BYTES;
use caroni_loom::{Compaction, Global, Heap, Mutator, Options, PlanKind, Sweeping};

use crate::checker::{outcomes, race};
use crate::cycle::{number_in, store_new};
use crate::variant::defaults;

/// It has one worker.
pub fn heap(plan: PlanKind, pages: usize, change: impl FnOnce(&mut Options)) -> Heap {
    let mut options = defaults();
    (options.plan, options.gc_threads, options.heap_limit) = (plan, 1, Some(pages * PAGE_BYTES));
    change(&mut options);
    Heap::new(options).unwrap()
}

/// Two mutators fill a slot of a table each, and one of them calls `collect` on the way. The other's
/// object goes through that collection in some schedules.
fn store_while_collecting(plan: PlanKind, compaction: Compaction, collect: fn(&mut Mutator)) {
    let moves = plan == PlanKind::Semispace || compaction == Compaction::Always;
    // A background sweeper for each of two collections would make too many schedules.
    let sweeping =
        if plan == PlanKind::StickyImmix { Sweeping::Lazy } else { Sweeping::Concurrent };
    let live_objects = outcomes(2, move || {
        let heap = heap(plan, 4, |options| {
            (options.compaction, options.sweeping) = (compaction, sweeping);
        });
        let table = Global::new(heap.attach().unwrap().alloc_array(2).unwrap());
        let collector = || {
            let mut m = heap.attach().unwrap();
            store_new(&mut m, &table, 0, 10);
            collect(&mut m);
        };
        race(collector, || store_new(&mut heap.attach().unwrap(), &table, 1, 11));

        let mut m = heap.attach().unwrap();
        m.verify().unwrap();
        let (table, stats) = (table.get(&m), heap.stats());
        assert_eq!([number_in(table, 0), number_in(table, 1)], [Some(10), Some(11)]);
        assert_eq!(stats.compacted_bytes, if moves { stats.live_bytes } else { 0 });
        (stats.live_bytes - table.size()) / table.get_ref(0).unwrap().size()
    });
    assert_eq!(live_objects, [1, 2]);
}

#[test]
fn semispace_loses_no_store_to_another_mutators_collection() {
    store_while_collecting(PlanKind::Semispace, defaults().compaction, Mutator::collect);
}

#[test]
fn immix_loses_no_store_to_another_mutators_collection_whether_or_not_it_evacuates() {
    for compaction in [Compaction::Off, Compaction::Always] {
        store_while_collecting(PlanKind::Immix, compaction, Mutator::collect);
    }
}

/// The minor collection may leave the table old, and the other mutator log it before it moves.
#[test]
fn sticky_immix_loses_no_store_to_another_mutators_minor_and_major_collections() {
    store_while_collecting(PlanKind::StickyImmix, Compaction::Always, |m| {
        m.scavenge();
        m.collect();
    });
}
