//! One heap never holds another's address.

use caroni::{Global, Storable, Value};

use crate::fixture::*;

const REFUSAL: &str = "belongs to another heap";

fn assert_refused_by_every_setter(stranger: impl Storable + Copy) {
    let mut m = mutator();
    let (cons, host) = (cons(&m), boxed(&mut m, 1));
    let ephemeron = Global::new(m.alloc_ephemeron(&host, 2).unwrap());

    assert_panics(REFUSAL, || host.get(&m).set(0, stranger));
    assert_panics(REFUSAL, || host.get(&m).set(0, Some(stranger)));
    assert_panics(REFUSAL, || host.get(&m).compare_exchange(0, 1, stranger));
    assert_panics(REFUSAL, || host.get(&m).compare_exchange(0, stranger, 3));
    assert_panics(REFUSAL, || host.get(&m).fill(0..2, stranger));
    assert_panics(REFUSAL, || ephemeron.get(&m).set_ephemeron_value(stranger));
    assert_panics(REFUSAL, || m.alloc(&cons, (0, stranger)).is_ok());
    assert_panics(REFUSAL, || m.try_alloc(&cons, [stranger]).is_some());
    assert_panics(REFUSAL, || m.shrink(stranger, 0));
    assert_panics(REFUSAL, || m.reshape(stranger, &cons));
    assert_panics(REFUSAL, || m.alloc_weak(stranger).is_ok());
    assert_panics(REFUSAL, || m.alloc_ephemeron(stranger, 0).is_ok());
    assert_panics(REFUSAL, || m.alloc_ephemeron(&host, stranger).is_ok());
    let code = Global::new(m.alloc_code(&[0; 8], &[(0, 1)]).unwrap());
    assert_panics(REFUSAL, || m.alloc_code(&[0; 8], &[(0, stranger)]).is_ok());
    assert_panics(REFUSAL, || m.patch(&code, 0, stranger));
    assert_panics(REFUSAL, || m.patch(stranger, 0, 1));
    assert_panics(REFUSAL, || m.patch_bytes(stranger, 0, &[]));
    assert_panics(REFUSAL, || m.invalidate(stranger));
    drop(code);

    assert_eq!(survivors(&mut m), 2);
    assert_eq!(unbox(host.get(&m)), 1);
    assert_eq!(ephemeron.get(&m).ephemeron(), Some((host.get(&m), Value::Int(2))));
}

#[test]
fn no_setter_takes_another_heaps_reference_or_handle() {
    let mut other = mutator();
    let global = boxed(&mut other, 0);
    assert_refused_by_every_setter(global.get(&other));
    assert_refused_by_every_setter(Value::Ref(global.get(&other)));
    assert_refused_by_every_setter(&global);
    other.scope(|other, scope| assert_refused_by_every_setter(scope.root(global.get(other))));
}

#[test]
fn no_slots_are_copied_from_another_heap() {
    let (mut m, mut other) = (mutator(), mutator());
    let (host, stranger) = (boxed(&mut m, 1), boxed(&mut other, 2));
    assert_panics(REFUSAL, || host.get(&m).copy_from(0, stranger.get(&other), 0..2));
    assert_eq!(unbox(host.get(&m)), 1);
}

#[test]
fn a_handle_neither_roots_nor_opens_in_another_heap() {
    let (mut m, mut other) = (mutator(), mutator());
    let (global, stranger) = (boxed(&mut m, 1), boxed(&mut other, 2));
    let stranger = stranger.get(&other);
    assert_panics(REFUSAL, || global.set(stranger));
    assert_panics(REFUSAL, || global.get(&other));
    m.scope(|m, scope| {
        let local = scope.root(global.get(m));
        assert_panics(REFUSAL, || scope.root(stranger));
        assert_panics(REFUSAL, || local.set(stranger));
        assert_panics(REFUSAL, || local.get(&other));
        assert_eq!(unbox(local.get(m)), 1);
    });
}

#[test]
fn alloc_with_takes_no_field_of_another_heap() {
    // Only a leaked mutator gives a reference that lives long enough to be returned.
    let other = Box::leak(Box::new(mutator_with(|options| options.heap_limit = Some(MIB))));
    let (stranger, mut m) = (other.alloc_array(1).unwrap(), mutator());
    assert_panics(REFUSAL, || m.alloc_with(&cons(&m), |_| [stranger.into()]).is_ok());
}

#[test]
fn another_heaps_shape_is_refused() {
    let (mut m, stranger) = (mutator(), cons(&mutator()));
    assert_panics(REFUSAL, || m.alloc(&stranger, ()).is_ok());
    assert_panics(REFUSAL, || m.try_alloc(&stranger, ()).is_some());
    assert_panics(REFUSAL, || m.alloc_with(&stranger, |_| []).is_ok());
    let record = boxed(&mut m, 0);
    assert_panics(REFUSAL, || m.reshape(&record, &stranger));
}

#[test]
fn a_handle_that_outlives_its_heap_is_refused_by_the_next() {
    let orphan = boxed(&mut mutator(), 1);
    let m = mutator();
    assert_panics(REFUSAL, || orphan.get(&m));
}
