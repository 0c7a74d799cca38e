//! Faults in references, and in the remembered set.

use std::sync::Barrier;
use std::thread;

use super::*;
use crate::memory::Address;
use crate::object::Word;

const POISON: u64 = 0xdead_beef_dead_beef;

#[test]
fn a_pointer_to_a_freed_object_is_caught() {
    let mut m = mutator(false);
    let [(_root, host), (dropped, freed)] = old_arrays(&mut m);
    drop(dropped);
    m.collect();
    host.slot(0).set(freed.word());
    assert_names(m.verify(), "dangling pointer");
}

#[test]
fn a_pointer_to_where_an_object_was_before_it_moved_is_caught() {
    let mut m = mutator(false);
    let root = array(&mut m);
    let stale = root.get(&m).object;
    m.scavenge();
    root.get(&m).object.slot(0).set(stale.word());
    assert_names(m.verify(), "dangling pointer");
}

#[test]
fn a_pointer_into_an_object_or_out_of_the_heap_is_caught() {
    let mut m = mutator(false);
    let [(_root, host)] = old_arrays(&mut m);
    for wild in [Object::at(host.address().plus(1)).word(), Word(9), Word(POISON)] {
        host.slot(7).set(wild);
        assert_names(m.verify(), "dangling pointer");
    }
}

#[test]
fn a_dangling_pointer_behind_a_weak_reference_is_caught() {
    let mut m = mutator(false);
    let [(target, object)] = old_arrays(&mut m);
    let _weak = Global::new(m.alloc_weak(&target).unwrap());
    drop(target);
    object.slot(0).set(Word(9));
    assert_names(m.verify(), "dangling pointer");
}

#[test]
fn a_store_that_skips_the_barrier_is_caught() {
    let mut m = mutator(false);
    let ([(parent, host)], child) = (old_arrays(&mut m), array(&mut m));
    parent.get(&m).set(0, &child);
    m.verify().unwrap();
    host.slot(1).set(child.get(&m).object.word());
    assert_names(m.verify(), "missing remembered slot");
}

#[test]
fn a_remembered_slot_that_a_scavenge_would_not_find_is_caught() {
    let mut m = mutator(false);
    let ([(parent, _)], child) = (old_arrays(&mut m), array(&mut m));
    parent.get(&m).set(0, &child);
    // Stopping the world takes the slot out of the mutator's log.
    m.verify().unwrap();
    let spaces = &m.heap().collector.spaces;
    spaces.remembered.slots.take_parts(&spaces.arena, &spaces.large);
    assert_names(m.verify(), "the remembered set's list is wrong");
}

#[test]
fn freed_memory_is_poisoned_only_when_the_verifier_is_on() {
    for verify in [true, false] {
        let mut m = mutator(verify);
        // A free cell keeps its first words for itself.
        let is_poisoned = |object: Address| object.plus(4).word().load(Relaxed) == POISON;
        let [(_first, _), (swept, old), (_last, _)] = old_arrays(&mut m);
        let young = m.alloc_array(8).unwrap().object;
        let large = m.alloc_array(100_000).unwrap().object;
        drop(swept);
        m.collect();
        assert_eq!([old, young, large].map(|dead| is_poisoned(dead.address())), [verify; 3]);
    }
}

#[test]
fn a_failed_check_panics_in_every_mutator() {
    let mut m = mutator(true);
    let (heap, [(_root, host)]) = (m.heap().clone(), old_arrays(&mut m));
    host.slot(0).set(Word(9));
    let (attached, collected) = (Barrier::new(3), Barrier::new(2));
    let failures = thread::scope(|threads| {
        let polling = threads.spawn(|| {
            let mut m = heap.attach().unwrap();
            attached.wait();
            failure(|| {
                loop {
                    m.poll()
                }
            })
        });
        let parked = threads.spawn(|| {
            let mut m = heap.attach().unwrap();
            failure(|| m.park(|| _ = (attached.wait(), collected.wait())))
        });
        attached.wait();
        let collecting = failure(|| m.scavenge());
        collected.wait();
        let latecomer = threads.spawn(|| failure(|| _ = heap.attach()));
        let [polling, parked, latecomer] =
            [polling, parked, latecomer].map(|it| it.join().unwrap());
        [collecting, polling, parked, latecomer]
    });
    for message in failures {
        assert!(message.starts_with("heap verification failed: dangling pointer"), "{message}");
    }
}
