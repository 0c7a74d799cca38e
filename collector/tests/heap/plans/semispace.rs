//! The semispace plan.

use caroni::{Heap, Options, Pinned, PlanKind};

use super::*;

#[test]
fn each_collection_moves_every_small_object_and_no_large_one() {
    let mut m = planned(PlanKind::Semispace);
    let [small, large] = [(20_000, 64), (4, PAGE)].map(|(count, size)| table(&mut m, count, size));
    for _ in 0..3 {
        assert_eq!(moved_by(&mut m, &small, Mutator::collect), 20_000);
        assert_eq!(moved_by(&mut m, &large, Mutator::collect), 0);
    }
}

#[test]
fn a_pin_holds_only_its_own_page() {
    let mut m = planned(PlanKind::Semispace);
    let table = table(&mut m, 8 * PAGE / KIB, KIB);
    let pin = Pinned::new(table.get(&m).get_ref(1000).unwrap());
    let page = location(pin.get(&m)) / PAGE;
    let elsewhere = places(&m, &table).iter().filter(|&place| place / PAGE != page).count();
    assert_eq!(moved_by(&mut m, &table, Mutator::collect), elsewhere);
}

#[test]
fn half_the_heap_is_a_reserve_so_that_even_a_full_one_is_copied() {
    let mut m = planned_with(PlanKind::Semispace, |options| options.heap_limit = Some(16 * PAGE));
    let record = m.heap().shape(2, 104).unwrap();
    let (head, len) = fill(&mut m, &record);
    assert!(len * 128 <= 8 * PAGE, "{len} records fit");
    let before = Vec::from_iter(nodes(head.get(&m)).map(location));
    m.collect();
    assert!(nodes(head.get(&m)).map(location).zip(before).all(|(after, before)| after != before));
}

#[test]
fn there_is_no_young_generation_to_scavenge() {
    let mut m = planned(PlanKind::Semispace);
    assert!(!m.alloc_array(1).unwrap().is_young());
    m.scavenge();
    assert_eq!((m.heap().stats().pauses.count(), population(&mut m)), (0, 1));
}

#[test]
fn a_heap_of_one_page_is_refused() {
    let mut options = Options::default();
    (options.plan, options.heap_limit) = (PlanKind::Semispace, Some(2 * PAGE - 1));
    let message = Heap::new(options).unwrap_err().to_string();
    assert!(message.contains("heap_limit") && message.contains("semispace"), "{message}");
}
