//! The Immix plan, and the major collections of sticky Immix.

use caroni::{Compaction, PlanKind};

use super::*;

const BOTH: [PlanKind; 2] = [PlanKind::Immix, PlanKind::StickyImmix];
const COUNT: usize = 16 * PAGE / KIB;

fn immix(plan: PlanKind, compaction: Compaction, pages: usize) -> Mutator {
    println!("plan={plan}");
    planned_with(plan, |it| (it.compaction, it.heap_limit) = (compaction, Some(pages * PAGE)))
}

#[test]
fn small_objects_take_the_free_lines_between_survivors_before_any_fresh_page() {
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Off, 64);
        let sparse = table(&mut m, COUNT, KIB);
        thin(&m, &sparse, 4);
        m.collect();
        let before = committed(&m);
        let head = list(&mut m, 8 * PAGE / CONS_BYTES);
        assert_eq!((committed(&m), majors(&m)), (before, 1));
        assert_list(head.get(&m), 8 * PAGE / CONS_BYTES);
        assert_eq!(places(&m, &sparse).len(), COUNT / 4);
    }
}

#[test]
fn nothing_moves_while_the_heap_is_dense() {
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Selective, 64);
        let dense = table(&mut m, COUNT, KIB);
        assert_eq!(moved_by(&mut m, &dense, |m| (0..3).for_each(|_| m.collect())), 0);
        assert_eq!(m.heap().stats().compacted_bytes, 0);
    }
}

#[test]
fn the_collection_after_one_that_finds_sparse_pages_evacuates_those_and_no_others() {
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Selective, 64);
        let [dense, sparse] = [(); 2].map(|()| table(&mut m, COUNT, KIB));
        thin(&m, &sparse, 8);
        assert_eq!(moved_by(&mut m, &sparse, Mutator::collect), 0);
        let (before, mut evacuated) = (committed(&m), 0);
        let disturbed =
            moved_by(&mut m, &dense, |m| evacuated = moved_by(m, &sparse, Mutator::collect));
        // The two tables may share a page.
        assert!(disturbed <= PAGE / KIB && evacuated >= COUNT / 8 - PAGE / KIB / 8);
        assert!(committed(&m) <= before - 12 * PAGE, "{} bytes, from {before}", committed(&m));
    }
}

#[test]
fn survivors_on_every_page_leave_large_objects_room_without_a_last_resort() {
    const KEPT: usize = 48 * PAGE / KIB;
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Selective, 240);
        let record = m.heap().shape(1, KIB - 16).unwrap();
        let kept = Global::new(m.alloc_array(KEPT).unwrap());
        for slot in 0..KEPT {
            populate(&mut m, &kept, &record, slot..slot + 1);
            make_garbage(&mut m, 31 * KIB);
            if slot >= KEPT / 2 && slot % 512 == 0 {
                m.alloc_bytes(4 * PAGE, 0).unwrap();
            }
        }
        assert_eq!((places(&m, &kept).len(), m.heap().stats().last_resort_collections), (KEPT, 0));
    }
}

#[test]
fn a_heap_whose_room_is_within_live_lines_slides_before_it_has_collected_often() {
    const SMALL: usize = 32;
    const RECORDS: usize = 90 * PAGE / SMALL;
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Selective, 128);
        let kept = table(&mut m, RECORDS, SMALL);
        thin(&m, &kept, 2);
        make_garbage(&mut m, 256 * PAGE);
        assert_eq!(places(&m, &kept).len(), RECORDS / 2);
        assert!(m.heap().stats().last_resort_collections == 1 && majors(&m) <= 7, "{}", majors(&m));
    }
}

#[test]
fn an_evacuation_that_runs_out_of_room_leaves_the_rest_where_it_is() {
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Always, 20);
        let table = table(&mut m, COUNT, KIB);
        let moved = moved_by(&mut m, &table, Mutator::collect);
        assert!(0 < moved && moved < COUNT, "{moved} of {COUNT} moved");
        make_garbage(&mut m, 40 * PAGE);
        assert_eq!((survivors(&mut m), places(&m, &table).len()), (1 + COUNT, COUNT));
    }
}

#[test]
fn nothing_ever_moves_with_compaction_off() {
    for plan in BOTH {
        let mut m = immix(plan, Compaction::Off, 20);
        let sparse = table(&mut m, COUNT, KIB);
        thin(&m, &sparse, 8);
        let moved = moved_by(&mut m, &sparse, |m| {
            (0..2).for_each(|_| m.collect());
            m.memory_pressure();
            idle(m);
            assert!(m.alloc_bytes(8 * PAGE, 0).is_err());
        });
        assert_eq!((moved, m.heap().stats().compacted_bytes), (0, 0));
    }
}
