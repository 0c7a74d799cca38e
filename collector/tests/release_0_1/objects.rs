//! Shapes, values, and each kind of object.

use std::collections::{BTreeSet, HashSet};

use caroni::{Fields, Gc, Global, Kind, Mutator, OutOfMemory, Shape, ShapeId, Storable, Value};

use crate::{panics, start};

/// The match is exhaustive.
fn show(value: Value<'_>) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Int(int) => i64::to_string(&int),
        Value::Ref(gc) => format!("{} slots", Gc::len(gc)),
    }
}

fn slots(gc: Gc<'_>) -> String {
    (0..gc.len()).map(|index| show(gc.get(index))).collect::<Vec<_>>().join(", ")
}

fn bytes(gc: Gc<'_>) -> Vec<u8> {
    let mut bytes = vec![0; gc.raw_len()];
    gc.read_bytes(0, &mut bytes);
    bytes
}

fn make<'m, F: Fields>(m: &'m mut Mutator, shape: &Shape, fields: F) -> Gc<'m> {
    let made: Result<Gc<'m>, OutOfMemory> = m.alloc(shape, fields);
    made.unwrap()
}

fn put<S: Storable>(gc: Gc<'_>, value: S) {
    gc.set(0, value)
}

#[test]
fn a_shape_tells_its_layout_its_name_and_its_records() {
    let (heap, mut m) = start();
    let point: Shape = heap.shape(2, 11).unwrap().named("Point");
    let twin = heap.shape(2, 11).unwrap();
    assert_eq!((point.slots(), point.raw_bytes()), (2usize, 11usize));
    assert_eq!([point.name(), twin.name()], [String::from("Point"), String::new()]);
    let ids: [ShapeId; 3] = [point.id(), point.clone().id(), twin.id()];
    assert_eq!((HashSet::from(ids).len(), BTreeSet::from(ids).len()), (2, 2));

    let gc = make(&mut m, &point, ());
    assert!(gc.is(&point) && !gc.is(&twin));
    assert_eq!((gc.kind(), gc.shape()), (Kind::Record, Some(point.id())));
    assert_eq!(gc.shape_handle().map(|shape: Shape| shape.name()).unwrap(), "Point");
    assert_eq!((slots(gc), bytes(gc)), ("null, null".into(), vec![0; 11]));
    assert!(gc.size() > 2 * 8 + 11 && !gc.is_read_only());

    let array = m.alloc_array(0).unwrap();
    assert!(array.shape().is_none() && array.shape_handle().is_none());
}

#[test]
fn values_convert_and_integers_have_62_bits() {
    const RANGE: [i64; 2] = [Value::MIN_INT, Value::MAX_INT];
    assert_eq!(RANGE, [-(1 << 61), (1 << 61) - 1]);
    let (_heap, mut m) = start();
    let gc = m.alloc_array(1).unwrap();
    assert_eq!([Value::default(), Value::from(None)], [Value::Null; 2]);
    assert_eq!([Value::from(gc), Some(gc).into()], [Value::Ref(gc); 2]);
    assert_eq!([Value::from(1 << 40), (1 << 40).into()], [Value::Int(1 << 40); 2]);
    assert_eq!((Value::Int(3).as_int(), Value::Int(3).as_gc()), (Some(3i64), None));
    assert_eq!((Value::Ref(gc).as_int(), Value::Ref(gc).as_gc()), (None, Some(gc)));
    for int in RANGE {
        put(gc, int);
        assert_eq!(gc.get(0), Value::Int(int));
    }
    assert!(panics(|| put(gc, Value::MAX_INT + 1)) && panics(|| put(gc, Value::MIN_INT - 1)));
    assert_eq!(gc.get(0), Value::Int(Value::MAX_INT));
}

#[test]
fn fields_are_tuples_or_arrays_of_whatever_can_be_stored() {
    let (heap, mut m) = start();
    let shape = heap.shape(6, 0).unwrap();
    let empty = Global::new(m.alloc_array(0).unwrap());
    let given = |gc: Gc<'_>| slots(gc).trim_end_matches(", null").to_owned();
    // A bare literal is an `i64`, however wide.
    assert_eq!(given(make(&mut m, &shape, (1 << 40,))), "1099511627776");
    assert_eq!(given(make(&mut m, &shape, (1, &empty))), "1, 0 slots");
    assert_eq!(given(make(&mut m, &shape, (Value::Null, None::<i64>, 3))), "null, null, 3");
    assert_eq!(given(make(&mut m, &shape, (Some(&empty), 2, 3, Some(4)))), "0 slots, 2, 3, 4");
    assert_eq!(given(make(&mut m, &shape, (1, 2, 3, 4, Value::Int(5)))), "1, 2, 3, 4, 5");
    assert_eq!(given(make(&mut m, &shape, (1, 2, 3, 4, 5, 6))), "1, 2, 3, 4, 5, 6");
    assert_eq!(given(make(&mut m, &shape, [&empty; 2])), "0 slots, 0 slots");
    assert!(panics(|| drop(m.alloc(&shape, [0; 7]))));
}

#[test]
fn unrooted_values_can_be_fields() {
    let (heap, mut m) = start();
    let pair = heap.shape(2, 0).unwrap();
    let list = Global::new(m.alloc(&pair, (0,)).unwrap());
    let mut without_collecting = 0;
    for n in 1..100 {
        let tried: Option<Gc<'_>> = m.try_alloc(&pair, (n, list.get(&m)));
        if let Some(cell) = tried {
            without_collecting += 1;
            list.set(cell);
        } else {
            list.set(m.alloc(&pair, (n, &list)).unwrap());
        }
    }
    assert!(without_collecting > 0);
    list.set(m.alloc_with(&pair, |m| [100.into(), list.get(m).into()]).unwrap());
    list.set(m.alloc_with::<2>(&pair, |m| [Value::Int(101), Value::Ref(list.get(m))]).unwrap());
    m.collect();
    let cells = std::iter::successors(Some(list.get(&m)), |cell| cell.get_ref(1));
    assert!(cells.map(|cell| cell.get(0).as_int().unwrap()).eq((0..=101).rev()));
}

#[test]
fn slots_are_loaded_stored_exchanged_filled_and_copied() {
    let (_heap, mut m) = start();
    let array = m.alloc_array(4).unwrap();
    assert_eq!((array.kind(), array.raw_len()), (Kind::Array, 0));
    array.fill(1..3, 7);
    put(array, array);
    assert_eq!(slots(array), "4 slots, 7, 7, null");
    assert_eq!([array.get_ref(0), array.get_ref(1), array.get_ref(3)], [Some(array), None, None]);
    assert_eq!(array.compare_exchange(1, 7, 8), Ok(()));
    assert_eq!(array.compare_exchange(1, Value::Null, array), Err(Value::Int(8)));
    array.copy_from(1, array, 0..3);
    assert!(panics(|| array.get(4)) && panics(|| array.fill(2..5, 0)));
    assert_eq!(slots(array), "4 slots, 4 slots, 8, 7");
}

#[test]
fn raw_bytes_are_little_endian() {
    let (_heap, mut m) = start();
    let gc = m.alloc_bytes(17, b'.').unwrap();
    assert_eq!((gc.kind(), gc.len()), (Kind::Bytes, 0));
    gc.set_raw(1, u64::from_le_bytes(*b"abcdefgh"));
    gc.write_bytes(6, b"xyz");
    assert_eq!(bytes(gc), b"......xyzbcdefgh.");
    assert_eq!(gc.raw(0), u64::from_le_bytes(*b"......xy"));
    assert!(panics(|| gc.raw(2)) && panics(|| gc.write_bytes(16, b"ab")));
    assert_eq!(bytes(m.alloc_bytes_from(b"caroni").unwrap()), b"caroni");
    assert_eq!(bytes(m.alloc_bytes(1 << 20, 5).unwrap()), vec![5; 1 << 20]);
}

#[test]
fn objects_are_born_young_unless_pretenured_and_a_collection_leaves_them_old() {
    let (_heap, mut m) = start();
    let young = Global::new(m.alloc_array(1).unwrap());
    assert!(young.get(&m).is_young());
    assert!(!m.pretenured::<Gc<'_>>(|m| m.alloc_array(1).unwrap()).is_young());
    m.collect();
    assert!(!young.get(&m).is_young());
}

#[test]
fn a_full_collection_clears_what_is_weak_and_dead_and_an_explicit_scavenge_does_not() {
    let (_heap, mut m) = start();
    let key = Global::new(m.alloc_array(1).unwrap());
    let weak = Global::new(m.alloc_weak(&key).unwrap());
    let entry = Global::new(m.alloc_ephemeron(&key, 1).unwrap());
    assert_eq!([weak.get(&m).kind(), entry.get(&m).kind()], [Kind::Weak, Kind::Ephemeron]);
    entry.get(&m).set_ephemeron_value(&key);
    m.collect();
    assert_eq!(weak.get(&m).weak_target(), Some(key.get(&m)));
    assert_eq!(entry.get(&m).ephemeron(), Some((key.get(&m), Value::Ref(key.get(&m)))));
    assert!(panics(|| key.get(&m).weak_target()) && panics(|| drop(m.alloc_weak(1))));

    key.set(m.alloc_array(2).unwrap());
    let young = Global::new(m.alloc_weak(&key).unwrap());
    let young_entry = Global::new(m.alloc_ephemeron(&key, 2).unwrap());
    drop(key);
    m.scavenge();
    assert_eq!(young.get(&m).weak_target().map(Gc::len), Some(2));
    assert_eq!(young_entry.get(&m).ephemeron().unwrap().1, Value::Int(2));
    m.collect();
    assert_eq!([weak.get(&m).weak_target(), young.get(&m).weak_target()], [None; 2]);
    assert_eq!([entry.get(&m).ephemeron(), young_entry.get(&m).ephemeron()], [None; 2]);
}

#[test]
fn a_layout_changes_in_place() {
    let (heap, mut m) = start();
    let array = Global::new(m.alloc_array(100_000).unwrap());
    array.get(&m).set(1, 5);
    m.shrink(&array, 2);
    assert!(panics(|| m.shrink(&array, 3)));

    let [boxed, unboxed] = [(2, 0), (1, 8)].map(|(a, b)| heap.changeable_shape(a, b).unwrap());
    let record = Global::new(m.alloc(&boxed, (1, 2)).unwrap());
    m.reshape(&record, &unboxed);
    m.collect();
    assert_eq!(slots(array.get(&m)), "null, 5");
    assert_eq!((slots(record.get(&m)), record.get(&m).raw(0)), ("1".into(), 0));
    assert!(record.get(&m).is(&unboxed));
}

#[test]
fn code_embeds_values_until_it_is_invalidated() {
    let (_heap, mut m) = start();
    let constant = Global::new(m.alloc_array(3).unwrap());
    let code = Global::new(m.alloc_code(&[9; 12], &[(2, &constant)]).unwrap());
    m.collect();
    assert_eq!((code.get(&m).kind(), code.get(&m).get(0)), (Kind::Code, Value::Int(2)));
    assert_eq!(code.get(&m).embedded(0), Value::Ref(constant.get(&m)));
    assert!(panics(|| code.get(&m).set(0, 1)) && panics(|| m.patch_bytes(&code, 1, &[0; 2])));
    m.patch(&code, 0, 7);
    m.patch_bytes(code.get(&m), 0, &[1, 2]);
    assert_eq!(code.get(&m).embedded(0), Value::Int(7));
    m.invalidate(&code);
    assert_eq!(code.get(&m).embedded(0), Value::Null);
    assert_eq!(bytes(code.get(&m)), [1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 9, 9]);
}
