//! Faults in the mark bits.

use super::*;

#[test]
fn a_mark_outside_a_marking_is_caught() {
    let mut m = mutator(false);
    let [(_root, object)] = old_arrays(&mut m);
    mark(&m, object);
    assert_names(m.verify(), "is marked outside a marking");
}

#[test]
fn a_marking_must_mark_all_that_is_reachable_and_nothing_else() {
    let mut m = mutator(false);
    let [(parent, first), (child, second), (garbage, third)] = old_arrays(&mut m);
    parent.get(&m).set(0, &child);
    drop((child, garbage));
    mark(&m, first);
    assert_names(verify_marking(&m), "is reachable and not marked");
    mark(&m, second);
    verify_marking(&m).unwrap();
    mark(&m, third);
    assert_names(verify_marking(&m), "is marked and not reachable");
}

#[test]
fn an_object_that_a_concurrent_marking_misses_is_caught_at_its_end() {
    for through_barrier in [true, false] {
        let mut m = mutator(true);
        let [(child, missed)] = old_arrays(&mut m);
        drop(child);
        m.start_marking();
        // Promoted during the marking, the host is black, and no marker will scan it.
        let host = array(&mut m);
        while host.get(&m).is_young() {
            m.scavenge();
        }
        let slot = host.get(&m).object.slot(0);
        slot.set(missed.word());
        if through_barrier {
            host.get(&m).set(0, host.get(&m).get(0));
            m.finish_marking();
        } else {
            let message = failure(|| m.finish_marking());
            assert!(message.contains("is reachable and not marked"), "{message}");
        }
    }
}

#[test]
fn a_mark_that_its_page_does_not_count_or_that_is_inside_an_object_is_caught() {
    let mut m = mutator(false);
    let [(_root, object)] = old_arrays(&mut m);
    arena(&m).marks().set(object.address());
    assert_names(verify_marking(&m), "live words");
    arena(&m).marks().set(object.address().plus(1));
    assert_names(verify_marking(&m), "no object starts at");
}

#[test]
fn a_weak_reference_that_a_marking_leaves_uncleared_is_caught() {
    let mut m = mutator(false);
    let target = array(&mut m);
    let weak = Global::new(m.alloc_weak(&target).unwrap());
    m.collect();
    drop(target);
    mark(&m, weak.get(&m).object);
    assert_names(verify_marking(&m), "still refers to dead");
}
