//! Faults in the object log of a heap with sticky marks.

use super::*;
use crate::PlanKind;
use crate::object::Slot;
use crate::space::ObjectLog;

fn sticky() -> Mutator {
    let options = Options { plan: PlanKind::StickyImmix, verify: true, ..Options::default() };
    Heap::new(options).unwrap().attach().unwrap()
}

fn log(m: &Mutator) -> &ObjectLog {
    &m.heap().collector.spaces.log
}

#[test]
fn a_store_that_skips_the_log_is_caught() {
    let mut m = sticky();
    let ([(logged, _), (_root, host)], child) = (old_arrays(&mut m), array(&mut m));
    logged.get(&m).set(0, &child);
    m.verify().unwrap();
    host.slot(0).set(child.get(&m).object.word());
    assert_names(m.verify(), "missing log entry");
}

#[test]
fn an_entry_for_a_young_object_is_caught() {
    let mut m = sticky();
    let young = array(&mut m);
    log(&m).add(arena(&m), young.get(&m).object);
    assert_names(m.verify(), "is logged, but is no marked object");
}

#[test]
fn an_entry_inside_an_old_object_is_caught() {
    let mut m = sticky();
    let [(_root, host)] = old_arrays(&mut m);
    log(&m).headers.insert(arena(&m), Slot(host.address().plus(1)));
    assert_names(m.verify(), "is logged, but is no marked object");
}

#[test]
fn an_entry_whose_page_is_not_listed_is_caught() {
    let mut m = sticky();
    let [(_root, host)] = old_arrays(&mut m);
    log(&m).headers.bits(arena(&m)).set(host.address());
    assert_names(m.verify(), "the log's list is wrong");
}
