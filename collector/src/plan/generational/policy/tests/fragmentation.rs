//! Whether and how much to compact, and when to stop trying.

use super::*;
use crate::memory::PAGE_BYTES;

fn limited(compaction: Compaction, committed: usize, old: usize) -> Policy {
    let options = Options { compaction, ..options(Marking::Concurrent, Some(LIMIT)) };
    policy_after(options, committed, old)
}

#[test]
fn a_requested_collection_evacuates_once_an_eighth_of_the_heap_is_holes() {
    let selection =
        |compaction, old| limited(compaction, 80 * MIB, old).selection(Cause::Requested);
    assert_eq!(selection(Compaction::Selective, 70 * MIB), None);
    let sparse = Selection::Sparse { fullness: 0.5, budget_words: 500_000 / 8 };
    assert_eq!(selection(Compaction::Selective, 69 * MIB), Some(sparse));
    assert_eq!(selection(Compaction::Always, 80 * MIB), Some(Selection::All));
    assert_eq!([Compaction::Off, Compaction::Sliding].map(|it| selection(it, MIB)), [None; 2]);
}

#[test]
fn holes_that_the_program_will_fill_are_left_until_it_has_passed_them_over() {
    let mut policy = limited(Compaction::Selective, 80 * MIB, 40 * MIB);
    assert_eq!(policy.selection(Cause::SoftLimit), None);
    let grown = Occupancy { committed: 100 * MIB, old: 60 * MIB, ..Occupancy::default() };
    policy.after_scavenge(ScavengeSample::default(), grown);
    assert!(policy.selection(Cause::SoftLimit).is_some());
}

#[test]
fn the_budget_follows_the_measured_speed_and_is_never_less_than_a_page() {
    let mut policy = limited(Compaction::Selective, 0, 0);
    let mut budget_after = |bytes, millis| {
        (0..30).for_each(|_| policy.after_evacuation(bytes, Duration::from_millis(millis)));
        policy.compaction_budget(Cause::SoftLimit)
    };
    assert_eq!(budget_after(1000, 1000), 500_000, "too little to measure");
    assert!(budget_after(4_000_000, 2).abs_diff(2_000_000) < 10);
    assert_eq!(budget_after(MIB, 1000), PAGE_BYTES);
}

#[test]
fn idle_time_raises_the_budget_up_to_a_bound() {
    let mut policy = limited(Compaction::Selective, 0, 0);
    let mut budgets = |millis| {
        policy.when_idle(SWEPT, Duration::from_millis(millis));
        [Cause::Idle, Cause::SoftLimit].map(|cause| policy.compaction_budget(cause))
    };
    assert_eq!([budgets(1), budgets(16)], [[500_000; 2], [3_000_000, 500_000]]);
    assert_eq!(budgets(60_000), [12_500_000, 500_000]);
}

#[test]
fn a_last_resort_slides_if_pages_are_still_lacking_or_it_would_double_them() {
    let slides = |compaction, holes: usize, needed| {
        let committed = LIMIT - 10 * MIB;
        let marked = Occupancy { committed, old: committed - holes, ..Occupancy::default() };
        limited(compaction, 0, 0).should_slide(marked, needed)
    };
    assert!(!slides(Compaction::Selective, 100 * MIB, None));
    assert!(!slides(Compaction::Selective, 10 * MIB, Some(10 * MIB)));
    assert!(slides(Compaction::Selective, 10 * MIB, Some(11 * MIB)));
    assert!(slides(Compaction::Selective, 11 * MIB, Some(MIB)));
    assert!(slides(Compaction::Sliding, 0, None) && !slides(Compaction::Always, MIB, None));
    assert!(!slides(Compaction::Off, 100 * MIB, Some(usize::MAX)));
}

#[test]
fn the_ninth_futile_last_resort_in_a_row_gives_up_and_a_useful_one_restarts_the_count() {
    let mut policy = limited(Compaction::Selective, 0, 0);
    let mut gives_up_at = |count, nursery, freed: usize| {
        Vec::from_iter((1..=count).filter(|_| {
            let full = Occupancy { committed: LIMIT, old: LIMIT, ..Occupancy::default() };
            policy.after_scavenge(ScavengeSample { nursery, ..ScavengeSample::default() }, full);
            end_cycle(&mut policy, LIMIT, LIMIT - freed);
            policy.gives_up()
        }))
    };
    assert_eq!(gives_up_at(26, PAGE_BYTES, 2 * PAGE_BYTES - 1), [9, 18]);
    assert!(gives_up_at(100, 0, 3 * PAGE_BYTES).is_empty());
    assert!(gives_up_at(100, 3 * PAGE_BYTES, 0).is_empty());
    assert_eq!(gives_up_at(9, 0, 0), [9]);
}
