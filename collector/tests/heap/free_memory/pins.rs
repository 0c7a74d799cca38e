//! A pin keeps little more than its object from being used.

use std::collections::VecDeque;

use caroni::{Compaction, Heap, Marking, Measurements, Options, Pinned, Space, Sweeping};

use super::*;

const RING: usize = 1000;
const BUFFER: usize = 4 * KIB;

fn options(heap_limit: Option<usize>) -> Options {
    let mut options = Options::default();
    (options.heap_limit, options.nursery, options.gc_threads) = (heap_limit, Some(4 * MIB), 2);
    options
}

/// A heap without a limit, whose size does not depend on timing. With a built-in sizing rule, or with
/// marking beside the program, timing decides how many dead objects wait for a collection.
fn steady_heap() -> Heap {
    let mut options = options(None);
    (options.marking, options.sweeping) = (Marking::StopTheWorld, Sweeping::Eager);
    Heap::with_sizing(options, Rule(|_: &Measurements| 8 * MIB)).unwrap()
}

/// Keeps a ring of pinned buffers, with a page of garbage between them. Tells the most that was
/// committed, and what is after `memory_pressure`.
fn ring_of(heap: &Heap, pinned_buffer: fn(&mut Mutator) -> Pinned) -> [usize; 2] {
    let mut m = heap.attach().unwrap();
    let mut ring = VecDeque::new();
    for number in 0..3 * RING {
        let pin = pinned_buffer(&mut m);
        [0, BUFFER / 8 - 1].into_iter().for_each(|word| pin.get(&m).set_raw(word, number as u64));
        ring.push_back((location(pin.get(&m)), number, pin));
        ring.drain(..ring.len().saturating_sub(RING));
        make_garbage(&mut m, PAGE);
    }
    m.verify().unwrap();
    m.memory_pressure();
    for (place, number, pin) in &ring {
        assert_eq!((location(pin.get(&m)), number_of(pin.get(&m))), (*place, *number));
    }
    let stats = m.heap().stats();
    [stats.peak_committed_bytes, stats.committed_bytes]
}

#[test]
fn new_objects_use_the_rest_of_a_pinned_page() {
    let pinned_later = |m: &mut Mutator| Pinned::new(m.alloc_bytes(BUFFER, 0).unwrap());
    let [peak, left] = ring_of(&steady_heap(), pinned_later);
    assert!(peak <= 28 * MIB, "{peak} bytes at most, and {left} in the end");
    // At any pace, it does not run out of memory.
    ring_of(&Heap::new(options(Some(32 * MIB))).unwrap(), pinned_later);
}

#[test]
fn objects_that_are_born_pinned_lie_side_by_side() {
    for limit in [None, Some(8 * MIB)] {
        let heap = Heap::new(options(limit)).unwrap();
        let [peak, left] = ring_of(&heap, |m| m.alloc_pinned_bytes(BUFFER, 0).unwrap());
        assert!(left <= 5 * MIB, "{peak} bytes at most, and {left} in the end");
    }
}

#[test]
fn a_record_of_any_size_is_born_pinned_with_its_fields_in_every_phase() {
    for enter_phase in PHASES {
        for raw_bytes in [8, PAGE / 4, PAGE] {
            let mut m = compacting(Compaction::Always);
            enter_phase(&mut m);
            let (shape, child) = (m.heap().shape(1, raw_bytes).unwrap(), list(&mut m, 10));
            let pin = m.alloc_pinned(&shape, (&child,)).unwrap();
            let (before, is_young) = (location(pin.get(&m)), pin.get(&m).is_young());
            drop(child);
            for collect in [Mutator::scavenge, Mutator::finish_marking, Mutator::memory_pressure] {
                collect(&mut m);
                assert_eq!((location(pin.get(&m)), is_young), (before, false));
                assert_list(pin.get(&m).get_ref(0).unwrap(), 10);
            }
            drop(pin);
            assert_eq!(survivors(&mut m), 0);
        }
    }
}

#[test]
fn young_neighbours_of_a_pinned_object_are_neither_marked_nor_lost_in_any_phase() {
    for enter_phase in PHASES {
        let mut m = incremental();
        let host = Pinned::new(boxed(&mut m, 0).get(&m));
        m.scavenge();
        enter_phase(&mut m);
        // The list starts in the next zone of the host's page.
        let head = list(&mut m, 2000);
        let last = nodes(head.get(&m)).last().unwrap();
        host.get(&m).set(0, last);
        host.get(&m).set(1, &head);
        drop(head);
        make_garbage(&mut m, 100 * KIB);
        m.verify().unwrap();
        m.finish_marking();
        assert_list(host.get(&m).get_ref(1).unwrap(), 2000);
        assert_eq!(survivors(&mut m), 2001);
    }
}

#[test]
fn the_rest_of_a_pinned_page_serves_the_nursery_after_a_major_collection_too() {
    let mut m = mutator();
    let pin = Pinned::new(m.alloc_bytes(8, 0).unwrap());
    for collect in [Mutator::scavenge, |m: &mut Mutator| _ = survivors(m)] {
        collect(&mut m);
        let young = boxed(&mut m, 1);
        assert!(young.get(&m).is_young());
        assert_eq!(location(young.get(&m)) / PAGE, location(pin.get(&m)) / PAGE);
        assert_eq!(space(&m, Space::Old).committed_bytes, m.heap().stats().committed_bytes);
    }
}

#[test]
fn pinned_pages_fill_up_with_old_objects_when_no_other_is_left() {
    const LIMIT: usize = 4 * MIB;
    let mut m = mutator_with(|options| options.heap_limit = Some(LIMIT));
    let pin_and_waste = |_| {
        make_garbage(&mut m, PAGE / 2);
        Pinned::new(m.alloc_bytes(8, 0).unwrap())
    };
    let _pins = Vec::from_iter((0..64).map(pin_and_waste));
    let record = m.heap().shape(2, 104).unwrap();
    let (head, len) = fill(&mut m, &record);
    assert!(len * 128 > LIMIT / 100 * 98, "only {len} records fit");
    assert_list(head.get(&m), len);
}
