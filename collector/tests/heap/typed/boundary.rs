//! The untyped API reads typed objects, and can put nothing wrong in them.

use caroni::typed::{Any, Global, Link};
use caroni::{Gc, Kind, Value};

use super::{Cons, countdown, numbers};
use crate::fixture::*;

#[track_caller]
fn assert_refuses_writes(gc: Gc) {
    assert_panics("is typed", || gc.set(0, 1));
    assert_panics("is typed", || gc.compare_exchange(0, Value::Null, 1));
    assert_panics("is typed", || gc.fill(0..1, 1));
    assert_panics("is typed", || gc.copy_from(0, gc, 0..1));
    assert_panics("is typed", || gc.set_raw(0, 1));
    assert_panics("is typed", || gc.write_bytes(0, &[0xff]));
    assert_panics("is typed", || gc.raw(0));
    assert_panics("is typed", || gc.set_ephemeron_value(1));
    assert!(gc.shape().is_none() && gc.shape_handle().is_none());
}

#[test]
fn no_untyped_write_reaches_a_typed_object() {
    mutator().typed(|m| {
        assert_refuses_writes(countdown(m, 2).unwrap().gc());
        assert_refuses_writes(m.alloc_str("some long text").unwrap().gc());
        for len in [8, MIB] {
            assert_refuses_writes(m.alloc_array::<u8>(len, 0).unwrap().gc());
            assert_refuses_writes(m.alloc_array::<Option<Link<Cons>>>(len, None).unwrap().gc());
        }
        m.scope(|m, scope| {
            let list = scope.root(countdown(m, 1).unwrap());
            assert_refuses_writes(m.alloc_ephemeron(list, list).unwrap().gc());
        });
    });
}

#[test]
fn a_typed_object_keeps_its_layout() {
    let mut m = mutator();
    let array = m.typed(|m| Global::new(m.alloc_array::<Option<Link<Cons>>>(4, None).unwrap()));
    let list = m.typed(|m| Global::new(countdown(m, 1).unwrap()));
    let shape = m.heap().changeable_shape(2, 0).unwrap();
    assert_panics("is typed", || m.shrink(&array, 1));
    assert_panics("is typed", || m.reshape(&list, &shape));
    assert_panics("is typed", || m.patch_bytes(&list, 0, &[1]));
}

#[test]
fn an_untyped_read_sees_the_slots_and_no_further() {
    mutator().typed(|m| {
        let list = countdown(m, 2).unwrap();
        let (gc, rest) = (list.gc(), list.get(Cons::rest).map(|it| it.gc()));
        assert_eq!((gc.kind(), gc.len(), gc.raw_len(), gc.get_ref(0)), (Kind::Record, 1, 8, rest));
        for index in [1, 1 << 15, usize::MAX, usize::MAX - (1 << 15)] {
            assert_panics("out of bounds", || gc.get(index));
            assert_panics("is typed", || gc.set(index, 0));
        }
    });
}

#[test]
fn a_cast_checks_the_type_and_the_heap() {
    let (mut m, mut other) = (mutator(), mutator());
    let holder = caroni::Global::new(m.alloc_array(1).unwrap());
    let twin = caroni::Global::new(m.alloc(&m.heap().shape(1, 8).unwrap(), ()).unwrap());
    m.typed(|m| {
        let list = countdown(m, 2).unwrap();
        holder.get(list.mutator()).set(0, list);
    });
    m.collect();
    m.typed(|m| {
        let list = holder.get(m).get_ref(0).unwrap();
        assert_eq!(m.cast::<Cons>(list).map(numbers), Some(vec![2, 1]));
        assert!(m.cast::<str>(list).is_none() && m.cast::<Cons>(twin.get(m)).is_none());
        assert!(m.cast::<[Link<Any>]>(holder.get(m)).is_none());
        assert!(m.cast::<Any>(holder.get(m)).is_some());
        other.typed(|other| assert_panics("another heap", || other.cast::<Cons>(list)));
    });
}

#[test]
fn a_typed_global_is_checked_against_the_heap() {
    let list = mutator().typed(|m| Global::new(countdown(m, 1).unwrap()));
    mutator().typed(|m| {
        assert_panics("another heap", || list.get(m));
        assert_panics("another heap", || list.set(countdown(m, 1).unwrap()));
    });
}
