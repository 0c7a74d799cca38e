//! Which old objects each kind of compaction moves.

use std::collections::BTreeSet;
use std::time::Duration;

use caroni::{Compaction, Global, Mutator, Pinned, Space};

use crate::fixture::*;

const RECORD: usize = 128;
const PER_PAGE: usize = PAGE / RECORD;
const NO_PAGES: [usize; 0] = [];

/// A large array of numbered old records, which fill their pages in order.
struct Table(Global);

impl Table {
    fn new(m: &mut Mutator, pages: usize) -> Table {
        let record = m.heap().shape(2, RECORD - 24).unwrap();
        m.pretenured(|m| {
            let array = Global::new(m.alloc_array(pages * PER_PAGE).unwrap());
            populate(m, &array, &record, 0..pages * PER_PAGE);
            Table(array)
        })
    }

    /// A table with one record in four left, and the others dead.
    fn sparse(m: &mut Mutator, pages: usize) -> Table {
        let table = Table::new(m, pages);
        erase(table.0.get(m), (0..pages * PER_PAGE).filter(|slot| slot % 4 != 3));
        table
    }

    /// The slots of the records that are left, and where those lie. Each must have its number.
    fn places(&self, m: &Mutator) -> Vec<(usize, usize)> {
        let array = self.0.get(m);
        let records = (0..array.len()).filter_map(|slot| Some((slot, array.get_ref(slot)?)));
        let checked = records.inspect(|&(slot, record)| assert_eq!(unbox(record), slot as i64));
        checked.map(|(slot, record)| (slot, location(record))).collect()
    }

    /// The pages, numbered as they were filled, of the records that `action` moves.
    fn moved_by(&self, m: &mut Mutator, action: impl FnOnce(&mut Mutator)) -> Vec<usize> {
        let before = self.places(m);
        action(m);
        let after = self.places(m);
        assert_eq!(before.len(), after.len());
        let moved = before.into_iter().zip(after).filter(|(before, after)| before != after);
        Vec::from_iter(BTreeSet::from_iter(moved.map(|((slot, _), _)| slot / PER_PAGE)))
    }

    fn pin(&self, m: &Mutator, page: usize) -> Pinned {
        Pinned::new(self.0.get(m).get_ref(page * PER_PAGE + 3).unwrap())
    }
}

fn old_pages(m: &mut Mutator) -> usize {
    // A census finishes the sweep.
    population(m);
    space(m, Space::Old).committed_bytes / PAGE
}

#[test]
fn selective_compaction_empties_the_sparse_pages_and_no_others() {
    for major in MAJORS {
        let mut m = compacting(Compaction::Selective);
        let table = Table::new(&mut m, 16);
        let dies = |slot: &usize| slot.is_multiple_of(8) != (*slot < 8 * PER_PAGE);
        erase(table.0.get(&m), (0..16 * PER_PAGE).filter(dies));
        assert_eq!(
            table.moved_by(&mut m, major),
            NO_PAGES,
            "only a sweep shows which pages are sparse"
        );
        let log = Log::of(&m);
        assert_eq!(table.moved_by(&mut m, major), Vec::from_iter(0..8));
        assert_eq!(log.events().last().unwrap().compacted, PAGE);
        assert_eq!(m.heap().stats().compacted_bytes, PAGE);
        assert_eq!(total(&m, |worker| worker.compacted_objects), PER_PAGE as u64);
        assert!(old_pages(&mut m) <= 9);
    }
}

#[test]
fn a_few_sparse_pages_in_a_dense_heap_are_left_alone() {
    let mut m = compacting(Compaction::Selective);
    let table = Table::new(&mut m, 32);
    erase(table.0.get(&m), (0..3 * PER_PAGE).filter(|slot| slot % 8 != 0));
    assert_eq!(table.moved_by(&mut m, |m| (0..2).for_each(|_| m.collect())), NO_PAGES);
}

#[test]
fn a_pause_moves_what_half_its_target_allows() {
    // Until it has been measured, evacuation is taken to move 500 bytes in a microsecond.
    for (micros, budget) in [(1, PAGE), (2000, 500_000), (6000, 1_500_000)] {
        let mut m = compacting_with(Compaction::Selective, |options| {
            options.pause_target = Duration::from_micros(micros);
        });
        let _table = Table::sparse(&mut m, 32);
        (0..2).for_each(|_| m.collect());
        let moved = m.heap().stats().compacted_bytes;
        assert!(budget / 2 < moved && moved <= budget, "{moved} bytes in {micros} µs");
    }
}

#[test]
fn the_least_budget_still_packs_the_heap_in_the_end() {
    let mut m = compacting_with(Compaction::Selective, |options| {
        options.pause_target = Duration::from_micros(1);
    });
    let table = Table::sparse(&mut m, 16);
    table.moved_by(&mut m, |m| (0..10).for_each(|_| m.collect()));
    assert!(old_pages(&mut m) <= 5, "four pages of data take {}", old_pages(&mut m));
}

#[test]
fn a_popular_page_stays_whether_markers_or_the_barrier_find_it_so() {
    for in_mid_marking in [false, true] {
        let mut m = compacting(Compaction::Selective);
        let (table, fans) = (Table::sparse(&mut m, 8), Global::new(m.alloc_array(20_000).unwrap()));
        let admire = |m: &Mutator| fans.get(m).fill(0..20_000, table.0.get(m).get(3));
        m.collect();
        let moved = table.moved_by(&mut m, |m| {
            (!in_mid_marking).then(|| admire(m));
            m.start_marking();
            if in_mid_marking {
                admire(m);
                // The markers have yet to start, and are to find only one.
                erase(fans.get(m), 0..19_999);
            }
            m.finish_marking();
        });
        assert_eq!(moved, Vec::from_iter(1..8));
        assert_eq!(fans.get(&m).get(19_999), table.0.get(&m).get(3));
    }
}

#[test]
fn a_page_stays_while_it_is_pinned_from_before_or_during_the_marking() {
    for compaction in [Compaction::Selective, Compaction::Always, Compaction::Sliding] {
        let mut m = compacting(compaction);
        let table = Table::sparse(&mut m, 8);
        let pins = Vec::from_iter((0..8).map(|page| table.pin(&m, page)));
        assert_eq!(table.moved_by(&mut m, Mutator::memory_pressure), NO_PAGES);
        drop(pins);
        let moved = table.moved_by(&mut m, |m| {
            let _early = table.pin(m, 2);
            m.start_marking();
            let _late = table.pin(m, 5);
            m.finish_marking();
        });
        assert_eq!(moved, [0, 1, 3, 4, 6, 7], "{compaction}");
        table.moved_by(&mut m, Mutator::memory_pressure);
        assert_eq!(old_pages(&mut m), 2, "{compaction}");
    }
}

#[test]
fn always_moves_every_small_object_in_every_collection_and_no_large_one() {
    let mut m = compacting(Compaction::Always);
    let table = Table::new(&mut m, 8);
    let array = location(table.0.get(&m));
    for major in MAJORS {
        let before = total(&m, |worker| worker.compacted_objects);
        assert_eq!(table.moved_by(&mut m, major), Vec::from_iter(0..8));
        assert_eq!(total(&m, |worker| worker.compacted_objects) - before, 8 * PER_PAGE as u64);
    }
    assert_eq!(location(table.0.get(&m)), array);
}

#[test]
fn sliding_packs_objects_in_their_order_and_then_has_nothing_to_move() {
    for major in MAJORS {
        let mut m = compacting(Compaction::Sliding);
        let table = Table::sparse(&mut m, 8);
        let order = |m: &Mutator| {
            let mut places = table.places(m);
            places.sort_by_key(|&(_, place)| place);
            Vec::from_iter(places.into_iter().map(|(slot, _)| slot))
        };
        let before = order(&m);
        major(&mut m);
        assert_eq!((order(&m), old_pages(&mut m)), (before, 2));
        assert_eq!(table.moved_by(&mut m, major), NO_PAGES);
    }
}

#[test]
fn objects_of_every_size_keep_their_bytes_when_they_move() {
    for compaction in [Compaction::Always, Compaction::Sliding] {
        let mut m = compacting(compaction);
        let sizes = (0..1100).step_by(3).chain([60 * KIB, 128 * KIB - 8, 0, 100 * KIB]);
        let contents = |len: usize| Vec::from_iter((0..len).map(|at| (at * 31 + len) as u8));
        let keep = |len| {
            m.pretenured(|m| {
                m.alloc_bytes(len % 77, 0xff).unwrap();
                (Global::new(m.alloc_bytes_from(&contents(len)).unwrap()), len)
            })
        };
        let kept = Vec::from_iter(sizes.map(keep));
        m.collect();
        assert!(m.heap().stats().compacted_bytes > 150 * KIB);
        for (bytes, len) in kept {
            let mut found = vec![0; len];
            bytes.get(&m).read_bytes(0, &mut found);
            assert!(found == contents(len), "{compaction} damages {len} bytes");
        }
    }
}

#[test]
fn with_compaction_off_nothing_old_ever_moves() {
    let mut m = compacting(Compaction::Off);
    let table = Table::sparse(&mut m, 8);
    for collect in MAJORS.into_iter().chain([Mutator::memory_pressure, idle]) {
        assert_eq!(table.moved_by(&mut m, collect), NO_PAGES);
    }
    assert_eq!((old_pages(&mut m), m.heap().stats().compacted_bytes), (8, 0));
}

#[test]
fn an_evacuation_that_runs_out_of_room_loses_nothing() {
    const COUNT: usize = 11 * PER_PAGE;
    for gc_threads in [1, 2, 8] {
        let mut m = compacting_with(Compaction::Always, |options| {
            (options.heap_limit, options.gc_threads) = (Some(16 * PAGE), gc_threads);
        });
        let table = Table::new(&mut m, 11);
        // Without a few of them, the room runs out in the middle of a page.
        erase(table.0.get(&m), (0..COUNT).step_by(101));
        let links = |m: &Mutator, action: fn(caroni::Gc<'_>, caroni::Value<'_>)| {
            let array = table.0.get(m);
            for slot in (0..COUNT).filter(|slot| slot % 101 != 0) {
                let other = if slot % 2 == 0 { slot + 1 } else { slot * 7 % COUNT };
                action(array.get_ref(slot).unwrap(), array.get(other));
            }
        };
        m.finish_marking();
        links(&m, |record, other| record.set(1, other));
        for major in MAJORS {
            let before = m.heap().stats().abandoned_evacuations;
            assert_ne!(table.moved_by(&mut m, major), NO_PAGES);
            assert!(m.heap().stats().abandoned_evacuations > before);
            links(&m, |record, other| assert_eq!(record.get(1), other));
            assert_eq!(population(&mut m), 1 + COUNT - COUNT.div_ceil(101));
        }
    }
}
