//! Who sweeps in each mode, and what becomes of the space.

use std::time::Duration;

use caroni::{
    Compaction, Fit, Global, Marking, Mutator, Options, PlanKind, Prefault, Shape, Sweeping, Switch,
};

use crate::fixture::*;

const GARBAGE: usize = 8 * MIB;

fn committed(m: &Mutator) -> usize {
    m.heap().stats().committed_bytes
}

/// A heap whose last pause found nothing but old garbage.
fn after_marking(sweeping: Sweeping) -> Mutator {
    let mut m = mutator_with(|options| (options.sweeping, options.verify) = (sweeping, false));
    let head = list(&mut m, GARBAGE / CONS_BYTES);
    m.collect();
    drop(head);
    m.collect();
    m
}

#[test]
fn eager_sweeping_is_over_when_the_pause_ends() {
    let m = after_marking(Sweeping::Eager);
    assert_eq!(committed(&m), 0);
    assert_eq!(m.heap().stats().sweep.background, Duration::ZERO);
}

#[test]
fn lazy_sweeping_waits_for_an_allocator_which_does_a_part() {
    let mut m = after_marking(Sweeping::Lazy);
    let before = m.heap().stats();
    assert!(before.committed_bytes >= GARBAGE);
    m.alloc_bytes(PAGE, 0).unwrap();
    let after = m.heap().stats();
    assert!((GARBAGE / 2..before.committed_bytes).contains(&after.committed_bytes));
    assert_eq!(after.pauses.count(), before.pauses.count() + 1, "sweeping held the mutator");
    assert_eq!(after.sweep.background, Duration::ZERO);
}

#[test]
fn the_nursery_gets_the_empty_pages_of_a_lazy_sweep_before_any_fresh_one() {
    let mut m = mutator_with(|options| {
        (options.sweeping, options.prefault) = (Sweeping::Lazy, Prefault::Off);
        (options.nursery, options.heap_limit) = (Some(GARBAGE), Some(32 * GARBAGE));
    });
    m.pretenured(|m| make_garbage(m, GARBAGE));
    m.collect();
    let resident = |m: &Mutator| committed(m) + m.heap().stats().spare_bytes;
    let before = resident(&m);
    make_garbage(&mut m, GARBAGE / 2);
    assert!(resident(&m) <= before + PAGE, "{before} bytes became {}", resident(&m));
}

#[test]
fn concurrent_sweeping_finishes_while_the_mutator_does_nothing() {
    let m = after_marking(Sweeping::Concurrent);
    eventually("the pages are free", || committed(&m) == 0);
    eventually("its time is reported", || m.heap().stats().sweep.background > Duration::ZERO);
}

/// Live old records with a dead one of `doomed` among them, in a heap that moves nothing old.
fn with_crumb(marking: Marking, adjust: impl FnOnce(&mut Options)) -> (Mutator, Global, Shape) {
    let mut m = mutator_with(|options| {
        (options.marking, options.compaction) = (marking, Compaction::Off);
        options.heap_limit = Some(8 * MIB);
        adjust(options);
    });
    let (kept, doomed) = (cons(&m), m.heap().shape(1, 0).unwrap());
    let array = Global::new(m.alloc_array(1000).unwrap());
    m.pretenured(|m| {
        populate(m, &array, &kept, 0..500);
        m.alloc(&doomed, ()).unwrap();
        populate(m, &array, &kept, 500..1000);
    });
    (m, array, doomed)
}

/// Large garbage sets off two cycles, and shares no page with dark matter.
fn run_routine_cycles(m: &mut Mutator) {
    let goal = majors(m) + 2;
    while majors(m) < goal {
        m.pretenured(|m| _ = m.alloc_bytes(PAGE / 4 * 3, 0).unwrap());
    }
}

fn records_of_one_slot(m: &mut Mutator) -> usize {
    let mut count = 0;
    m.census(|entry| count += usize::from(entry.shape().is_some() && entry.len() == 1));
    count
}

#[test]
fn a_routine_cycle_leaves_a_crumb_that_an_explicit_collection_frees() {
    let (mut m, _array, _doomed) = with_crumb(Marking::StopTheWorld, |_| {});
    run_routine_cycles(&mut m);
    assert_eq!(records_of_one_slot(&mut m), 1);
    m.collect();
    assert_eq!(records_of_one_slot(&mut m), 0);
}

#[test]
fn a_routine_sweep_leaves_a_crumb_exactly_if_the_approximate_sweep_is_in_effect() {
    for (plan, fit, suits) in [
        (PlanKind::Generational, Fit::SizeClasses, true),
        (PlanKind::Generational, Fit::First, false),
        (PlanKind::Immix, Fit::SizeClasses, true),
    ] {
        for (switch, is_on) in [(Switch::Auto, suits), (Switch::On, true), (Switch::Off, false)] {
            let (mut m, _array, _doomed) = with_crumb(Marking::StopTheWorld, |options| {
                (options.plan, options.fit, options.approximate_sweep) = (plan, fit, switch);
            });
            run_routine_cycles(&mut m);
            assert_eq!(records_of_one_slot(&mut m), usize::from(is_on), "{plan} {fit} {switch}");
        }
    }
}

#[test]
fn no_crumb_outlasts_its_shape() {
    for marking in [Marking::StopTheWorld, Marking::Concurrent] {
        let (mut m, _array, doomed) = with_crumb(marking, |_| {});
        run_routine_cycles(&mut m);
        assert_eq!(records_of_one_slot(&mut m), 1, "{marking}");
        drop(doomed);
        run_routine_cycles(&mut m);
        assert_eq!(records_of_one_slot(&mut m), 0);
    }
}

/// Leaves one in `stride` of many small old objects, promotes half as many bytes again in objects
/// of `size`, and tells by how much the heap grew.
fn growth_when_refilled(sweeping: Sweeping, stride: usize, size: usize) -> usize {
    const COUNT: usize = 4 * MIB / 64;
    let mut m = sweeping_only(sweeping);
    let [small, next] = [64, size].map(|size| m.heap().shape(1, size - 16).unwrap());
    let array = Global::new(m.alloc_array(COUNT).unwrap());
    populate(&mut m, &array, &small, 0..COUNT);
    m.collect();
    let dropped = || (0..COUNT).filter(|slot| slot % stride != 0);
    erase(array.get(&m), dropped());
    assert_eq!(survivors(&mut m), 1 + COUNT / stride);
    let before = committed(&m);

    populate(&mut m, &array, &next, dropped().take(2 * MIB / size));
    assert_eq!(survivors(&mut m), 1 + COUNT / stride + 2 * MIB / size);
    let in_place = |slot| array.get(&m).get_ref(slot).is_none_or(|gc| unbox(gc) == slot as i64);
    assert!((0..COUNT).all(in_place));
    committed(&m) - before
}

#[test]
fn promotion_reuses_the_holes_that_a_sweep_leaves() {
    for sweeping in SWEEPING_MODES {
        assert_eq!(growth_when_refilled(sweeping, 4, 64), 0, "{sweeping}");
    }
}

#[test]
fn neighbouring_dead_objects_coalesce_into_room_for_larger_ones() {
    for sweeping in SWEEPING_MODES {
        assert_eq!(growth_when_refilled(sweeping, 64, KIB), 0, "{sweeping}");
        assert!(growth_when_refilled(sweeping, 4, KIB) > MIB, "{sweeping}");
    }
}
