//! Ageing, promotion and the size of the nursery.

use caroni::{Cause, Gc, Global, PauseKind};

use crate::fixture::*;

#[test]
fn an_object_is_promoted_when_it_survives_for_the_second_time() {
    let mut m = mutator();
    let (log, head) = (Log::of(&m), list(&mut m, 10));
    make_garbage(&mut m, 10 * KIB);
    let young_after_scavenge = [(); 3].map(|()| {
        m.scavenge();
        assert_list(head.get(&m), 10);
        nodes(head.get(&m)).filter(|node| node.is_young()).count()
    });
    assert_eq!(young_after_scavenge, [10, 0, 0]);
    let bytes = 10 * CONS_BYTES;
    let copied = Vec::from_iter(log.events().iter().map(|event| (event.survived, event.promoted)));
    assert_eq!(copied, [(bytes, 0), (bytes, bytes), (0, 0)]);
    assert_eq!(total(&m, |worker| worker.copied_objects), 20);
}

#[test]
fn first_survivors_that_overflow_their_budget_are_promoted() {
    const LEN: usize = 20_000;
    let mut m = mutator_with(|options| options.nursery = Some(MIB));
    // Survivors that all survive again make the policy cut the budget.
    let mut lists = Vec::new();
    for _ in 0..4 {
        lists.push(list(&mut m, LEN));
        m.scavenge();
    }
    assert_eq!(m.heap().stats().minor_collections, 4);
    let young = nodes(lists[3].get(&m)).filter(|node| node.is_young()).count();
    assert!(0 < young && young < LEN, "{young} of {LEN} are young");
    lists.iter().for_each(|head| assert_list(head.get(&m), LEN));
}

#[test]
fn a_scavenge_leaves_old_garbage_and_a_full_collection_leaves_none() {
    let mut m = mutator();
    let (kept, dropped) = (list(&mut m, 10), list(&mut m, 100));
    m.collect();
    assert!(!nodes(kept.get(&m)).any(Gc::is_young));
    drop((dropped, list(&mut m, 1000)));
    assert_eq!(population(&mut m), 1110);
    m.scavenge();
    assert_eq!(population(&mut m), 110);
    assert_eq!(survivors(&mut m), 10);
    assert_eq!(m.heap().stats().live_bytes, 10 * CONS_BYTES);
}

#[test]
fn an_object_with_many_referrers_is_copied_once() {
    const SLOTS: usize = 200_000;
    let mut m = mutator_with(|options| options.gc_threads = 8);
    let (cons, array) = (cons(&m), Global::new(m.alloc_array(SLOTS).unwrap()));
    m.collect();
    populate(&mut m, &array, &cons, 0..1000);
    (1000..SLOTS).for_each(|slot| array.get(&m).set(slot, array.get(&m).get(slot % 1000)));
    m.scavenge();
    assert_eq!(total(&m, |worker| worker.copied_objects), 1000);
    assert!((0..SLOTS).all(|slot| array.get(&m).get(slot) == array.get(&m).get(slot % 1000)));
}

#[test]
fn a_larger_nursery_scavenges_less_often_and_copies_less() {
    // Each object lives while `window` more are allocated.
    let work = |nursery: usize, window: usize| {
        let mut m =
            mutator_with(|options| (options.nursery, options.verify) = (Some(nursery), false));
        let (cons, ring) = (cons(&m), Global::new(m.alloc_array(window).unwrap()));
        populate(&mut m, &ring, &cons, (0..window).cycle().take(16 * MIB / CONS_BYTES));
        assert_eq!(m.heap().stats().nursery_bytes, nursery);
        (m.heap().stats().minor_collections, total(&m, |worker| worker.copied_objects))
    };
    for window in [100, 20_000] {
        let sweep = [PAGE, MIB, 4 * MIB].map(|nursery| work(nursery, window));
        let falls = sweep.is_sorted_by(|small, large| small.0 > large.0 && small.1 > large.1);
        assert!(falls, "{sweep:?} for a window of {window}");
    }
}

#[test]
fn a_heap_without_a_limit_collects_its_old_space_unasked() {
    let mut m = mutator_with(|options| (options.nursery, options.verify) = (Some(MIB), false));
    let log = Log::of(&m);
    let (message, ring) = (m.heap().shape(1, KIB).unwrap(), m.alloc_array(4096).unwrap());
    let ring = Global::new(ring);
    populate(&mut m, &ring, &message, (0..4096).cycle().take(400_000));
    let events = log.events();
    assert!(
        events.iter().any(|it| (it.kind, it.cause) == (PauseKind::Scavenge, Cause::Allocation))
    );
    let stats = m.heap().stats();
    assert!(stats.major_collections > 0);
    assert!(stats.peak_committed_bytes < 200 * MIB, "{}", stats.peak_committed_bytes);
}

#[test]
fn after_a_reset_the_statistics_count_only_what_follows() {
    let mut m = mutator();
    drop(list(&mut m, 200_000));
    let _kept = list(&mut m, 10);
    m.collect();
    population(&mut m);
    let before = m.heap().stats();
    m.heap().reset_stats();
    m.scavenge();

    let after = m.heap().stats();
    assert_eq!((after.minor_collections, after.major_collections, marked(&m)), (1, 0, 0));
    assert_eq!((after.pauses.count(), after.live_bytes), (1, before.live_bytes));
    assert!(after.peak_committed_bytes < before.peak_committed_bytes);
}
