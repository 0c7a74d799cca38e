//! Loads, stores and raw bytes, and their bounds.

use std::num::NonZeroU64;

use caroni::{Global, Kind, Mutator, Value};

use crate::fixture::*;

#[test]
fn an_object_describes_itself_and_a_census_agrees() {
    let mut m = mutator();
    let shape = m.heap().shape(2, 11).unwrap();
    let record = Global::new(m.alloc(&shape, (7,)).unwrap());
    let others = [
        Global::new(m.alloc_array(0).unwrap()),
        Global::new(m.alloc_bytes_from(b"abc").unwrap()),
        Global::new(m.alloc_weak(&record).unwrap()),
        Global::new(m.alloc_ephemeron(&record, 1).unwrap()),
    ];
    let expected = [
        (Kind::Record, Some(shape.id()), 2, 11, 40),
        (Kind::Array, None, 0, 0, 8),
        (Kind::Bytes, None, 0, 3, 16),
        (Kind::Weak, None, 0, 0, 16),
        (Kind::Ephemeron, None, 0, 0, 24),
    ];
    m.collect();
    let objects = [&record].into_iter().chain(&others).map(|global| global.get(&m));
    let described = objects.map(|gc| (gc.kind(), gc.shape(), gc.len(), gc.raw_len(), gc.size()));
    assert_eq!(Vec::from_iter(described), expected);

    let mut seen = Vec::new();
    m.census(|it| seen.push((it.kind(), it.shape(), it.len(), it.raw_len(), it.size())));
    assert_eq!(seen.len(), expected.len());
    assert!(expected.iter().all(|object| seen.contains(object)), "{seen:?}");
}

#[test]
fn a_new_object_is_blank_in_memory_that_was_used_before() {
    let mut m = mutator_with(|options| options.nursery = Some(PAGE));
    for slots in [1, 3, 9, 1000, 40_000] {
        make_garbage(&mut m, 4 * PAGE);
        let record = m.alloc(&m.heap().shape(slots, 21).unwrap(), (1,)).unwrap();
        assert!((1..slots).all(|slot| record.get(slot) == Value::Null));
        let mut bytes = [1; 21];
        record.read_bytes(0, &mut bytes);
        assert_eq!(bytes, [0; 21]);
    }
}

#[test]
fn a_small_record_gets_its_fields_and_a_blank_tail_whatever_its_length() {
    fn assert_all_shapes<const FIELDS: usize>(m: &mut Mutator) {
        let sizes = (FIELDS..FIELDS + 6).flat_map(|slots| (0..3).map(move |raw| (slots, raw)));
        for (slots, raw) in sizes {
            make_garbage(m, 2 * PAGE);
            let shape = m.heap().shape(slots, 8 * raw).unwrap();
            // Neighbours show a store that strays, and most of them take the fast path.
            let records = [(); 3].map(|()| Global::new(m.alloc(&shape, [7; FIELDS]).unwrap()));
            for record in records.iter().map(|record| record.get(m)) {
                let expected = |slot| if slot < FIELDS { Value::Int(7) } else { Value::Null };
                assert_eq!((record.len(), record.raw_len()), (slots, 8 * raw));
                assert!((0..slots).all(|slot| record.get(slot) == expected(slot)), "{shape:?}");
                assert!((0..raw).all(|word| record.raw(word) == 0), "{shape:?}");
            }
        }
    }
    let mut m = mutator_with(|options| options.nursery = Some(PAGE));
    for check in [assert_all_shapes::<0>, assert_all_shapes::<1>, assert_all_shapes::<2>] {
        check(&mut m);
    }
}

#[test]
fn an_index_past_the_last_slot_is_refused() {
    let mut m = mutator();
    for slots in [0, 3, 100_000] {
        let record = m.alloc(&m.heap().shape(slots, 64).unwrap(), ()).unwrap();
        for index in [slots, usize::MAX] {
            assert_panics("out of bounds", || record.get(index));
            assert_panics("out of bounds", || record.get_ref(index));
            assert_panics("out of bounds", || record.set(index, 1));
            assert_panics("out of bounds", || record.compare_exchange(index, Value::Null, 1));
        }
        assert_eq!(record.raw(0), 0);
    }
}

#[test]
fn no_index_reaches_into_a_weak_object() {
    let mut m = mutator();
    let key = boxed(&mut m, 1);
    assert_panics("out of bounds", || m.alloc_weak(&key).unwrap().get(0));
    assert_panics("out of bounds", || m.alloc_ephemeron(&key, 2).unwrap().set(1, 3));
    assert_panics("out of bounds", || m.alloc_weak(&key).unwrap().set_raw(0, 3));
}

#[test]
fn a_raw_range_past_the_last_byte_is_refused_and_writes_nothing() {
    let mut m = mutator();
    let bytes = m.alloc_bytes(13, 7).unwrap();
    for (offset, len) in [(0, 14), (12, 2), (14, 0), (usize::MAX, 2)] {
        assert_panics("out of bounds", || bytes.write_bytes(offset, &vec![0; len]));
        assert_panics("out of bounds", || bytes.read_bytes(offset, &mut vec![0; len]));
    }
    for word in [1, usize::MAX / 8 + 1] {
        assert_panics("out of bounds", || bytes.raw(word));
        assert_panics("out of bounds", || bytes.set_raw(word, 0));
    }
    let mut found = [0; 13];
    bytes.read_bytes(0, &mut found);
    assert_eq!(found, [7; 13]);
}

#[test]
fn a_census_entry_refuses_a_bad_index() {
    let mut m = mutator();
    let _kept = boxed(&mut m, 1);
    assert_panics("out of bounds", || m.census(|entry| _ = entry.int(2)));
    assert_panics("out of bounds", || m.census(|entry| _ = entry.raw(0)));
}

#[test]
fn a_write_at_any_alignment_changes_only_its_own_bytes() {
    let mut m = mutator();
    let source: Vec<u8> = (1..=27).collect();
    for (start, end) in (0..=27).flat_map(|start| (start..=27).map(move |end| (start, end))) {
        let (bytes, mut expected, mut found) =
            (m.alloc_bytes(27, 0xee).unwrap(), [0xee; 27], [0; 27]);
        bytes.write_bytes(start, &source[start..end]);
        expected[start..end].copy_from_slice(&source[start..end]);
        bytes.read_bytes(0, &mut found[..start]);
        bytes.read_bytes(start, &mut found[start..]);
        assert_eq!(found, expected);
        assert_eq!(bytes.raw(1).to_le_bytes(), expected[8..16]);
    }
}

#[test]
fn integers_of_62_bits_are_kept_and_wider_ones_refused() {
    let mut m = mutator();
    let (cons, cell) = (cons(&m), boxed(&mut m, 0));
    for int in [Value::MIN_INT, -1, 0, 1, Value::MAX_INT] {
        cell.get(&m).set(0, int);
        m.collect();
        assert_eq!(unbox(cell.get(&m)), int);
    }
    assert_eq!((Value::MIN_INT, Value::MAX_INT), (-(1 << 61), (1 << 61) - 1));
    for int in [i64::MIN, Value::MIN_INT - 1, Value::MAX_INT + 1, i64::MAX] {
        assert_panics("62 bits", || cell.get(&m).set(0, int));
        assert_panics("62 bits", || cell.get(&m).compare_exchange(0, Value::MAX_INT, int));
        assert_panics("62 bits", || m.alloc(&cons, (Value::Int(int),)).is_ok());
    }
    assert_eq!(unbox(cell.get(&m)), Value::MAX_INT);
}

#[test]
fn more_fields_than_slots_are_refused() {
    let mut m = mutator();
    let cons = cons(&m);
    assert_panics("too many", || m.alloc(&cons, (1, 2, 3)).is_ok());
    assert_panics("too many", || m.try_alloc(&cons, [1; 3]).is_some());
    assert_panics("too many", || m.alloc_with(&cons, |_| [Value::Null; 3]).is_ok());
}

#[test]
fn a_failed_compare_exchange_tells_what_the_slot_holds() {
    let mut m = mutator();
    let cell = boxed(&mut m, 0);
    let cell = cell.get(&m);
    assert_eq!(cell.compare_exchange(0, Value::Null, 5), Err(Value::Int(0)));
    assert_eq!(cell.compare_exchange(0, 0, cell), Ok(()));
    assert_eq!(cell.compare_exchange(0, 0, 5), Err(Value::Ref(cell)));
}

#[test]
fn racing_pushes_onto_one_list_lose_no_node() {
    let mut m = mutator_with(|options| options.nursery = Some(64 * KIB));
    let (cons, stack) = (cons(&m), boxed(&mut m, -1));
    on_threads(&mut m, 4, |m, index| {
        for n in 0..10_000 {
            let node = m.alloc(&cons, (4 * n + index as i64,)).unwrap();
            let stack = stack.get(node.mutator());
            while let Err(top) = stack.compare_exchange(1, node.get(1), node) {
                node.set(1, top);
            }
        }
    });
    let mut numbers: Vec<i64> = nodes(stack.get(&m)).map(unbox).collect();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(-1..40_000));
}

#[test]
fn alloc_with_roots_its_fields_when_it_collects() {
    let mut m = mutator_with(|options| options.stress = NonZeroU64::new(1));
    let (cons, holder) = (cons(&m), boxed(&mut m, 0));
    for n in 0..50 {
        let node = m.alloc_with(&cons, |m| {
            let rest = holder.get(m).get(1);
            holder.get(m).set(1, 0);
            [n.into(), rest]
        });
        let node = node.unwrap();
        holder.get(node.mutator()).set(1, node);
    }
    assert_list(holder.get(&m).get_ref(1).unwrap(), 50);
}
