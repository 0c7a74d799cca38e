//! Faults under the mechanisms that are not the default.

use strum::VariantNames;

use super::*;
use crate::object::{Slot, Word};
use crate::space::RememberedSet;
use crate::{Barrier, Marking, OldLayout, Preset, Remembered, Value};

fn mutator_of(options: Options) -> Mutator {
    Heap::new(Options { verify: true, ..options }).unwrap().attach().unwrap()
}

fn with_store_buffer() -> Mutator {
    mutator_of(Options { remembered: Remembered::StoreBuffer, ..Options::default() })
}

#[test]
fn a_pointer_to_a_freed_object_is_caught_under_every_preset() {
    for name in Preset::VARIANTS {
        let mut m = mutator_of(name.parse::<Preset>().unwrap().into());
        let [(root, _), (other, _)] = old_arrays(&mut m);
        // The later of the two, so that sliding puts nothing in its place.
        let mut both = [root, other];
        both.sort_by_key(|array| array.get(&m).object.address());
        let [root, dropped] = both;
        let freed = dropped.get(&m).object;
        drop(dropped);
        m.collect();
        root.get(&m).object.slot(0).set(freed.word());
        assert_names(m.verify(), "dangling pointer");
    }
}

#[test]
fn a_store_that_skips_the_store_buffer_is_caught() {
    let mut m = with_store_buffer();
    let ([(parent, host)], child) = (old_arrays(&mut m), array(&mut m));
    parent.get(&m).set(0, &child);
    m.verify().unwrap();
    host.slot(1).set(child.get(&m).object.word());
    assert_names(m.verify(), "missing remembered slot");
}

#[test]
fn an_entry_of_the_store_buffer_that_is_no_slot_is_caught() {
    let mut m = with_store_buffer();
    let [(_root, host)] = old_arrays(&mut m);
    let spaces = &m.heap().collector.spaces;
    assert!(matches!(spaces.remembered.slots, RememberedSet::StoreBuffer(_)));
    spaces.remembered.slots.add(&spaces.arena, [Slot(host.address())].into_iter());
    assert_names(m.verify(), "is no slot of an old object");
}

#[test]
fn an_object_with_slots_on_a_data_page_is_caught() {
    let mut m = mutator_of(Options { old_layout: OldLayout::Separate, ..Options::default() });
    let [(_root, object)] = old_arrays(&mut m);
    crate::space::Section::Data.assign(arena(&m), Page::of(object.address()));
    assert_names(m.verify(), "is on a data page");
}

/// A reference moves from a grey host to a black one: by a store and then a deletion. Each barrier
/// needs to see just one of the two.
#[test]
fn a_marking_fails_exactly_if_a_move_skips_the_half_that_its_barrier_relies_on() {
    for barrier in [Barrier::Dijkstra, Barrier::Steele, Barrier::Yuasa] {
        for skips_deletion in [false, true] {
            let marking = Marking::Incremental;
            let mut m = mutator_of(Options { barrier, marking, ..Options::default() });
            let [(grey, from), (child, moved)] = old_arrays(&mut m);
            grey.get(&m).set(0, &child);
            drop(child);
            m.start_marking();
            let black = m.pretenured(array);
            if skips_deletion {
                black.get(&m).set(0, grey.get(&m).get(0));
                from.slot(0).set(Word::NULL);
            } else {
                black.get(&m).object.slot(0).set(moved.word());
                grey.get(&m).set(0, Value::Null);
            }
            if skips_deletion == (barrier == Barrier::Yuasa) {
                let message = failure(|| m.finish_marking());
                assert!(message.contains("is reachable and not marked"), "{barrier}: {message}");
            } else {
                m.finish_marking();
            }
        }
    }
}

fn with_cards() -> Mutator {
    mutator_of(Options { remembered: Remembered::Cards, ..Options::default() })
}

#[test]
fn a_store_that_skips_its_card_is_caught() {
    let mut m = with_cards();
    let ([(_parent, host)], child) = (old_arrays(&mut m), array(&mut m));
    host.slot(1).set(child.get(&m).object.word());
    assert_names(m.verify(), "missing remembered slot");
}

#[test]
fn a_host_whose_start_the_cards_do_not_know_is_caught() {
    let mut m = with_cards();
    let ([(parent, host)], child) = (old_arrays(&mut m), array(&mut m));
    parent.get(&m).set(0, &child);
    m.verify().unwrap();
    m.heap().collector.spaces.remembered.cards().unwrap().starts(arena(&m)).clear(host.address());
    assert_names(m.verify(), "missing remembered slot");
}

#[test]
fn a_start_within_an_object_is_caught() {
    let mut m = with_cards();
    let [(_root, host)] = old_arrays(&mut m);
    m.heap().collector.spaces.remembered.cards().unwrap().starts(arena(&m)).set(host.slot(0).0);
    assert_names(m.verify(), "where no old one is");
}
