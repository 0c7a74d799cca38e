//! Arrays and strings, of every size class.

use caroni::typed::{Global, Link, Typed};

use super::{Cons, countdown, numbers};
use crate::fixture::*;

/// Every remainder of a word, and both sides of the limits of a nursery buffer and of a small header.
fn lengths(bytes: usize) -> impl Iterator<Item = usize> {
    let limits = [32 * KIB, 128 * KIB].into_iter().map(move |limit| (limit - 8) / bytes);
    (0..20).chain(limits.flat_map(|len| [len, len + 1])).chain([MIB / bytes + 3])
}

macro_rules! check_numbers {
    ($($type:ty: $fill:expr, $other:expr;)*) => {$(
        mutator().typed(|m| {
            for len in lengths(size_of::<$type>()) {
                let mut expected = vec![$fill; len];
                let filled = Global::new(m.alloc_array::<$type>(len, $fill).unwrap());
                for index in (0..len).step_by(3) {
                    filled.get(m).set(index, $other);
                    expected[index] = $other;
                }
                let copied = Global::new(m.alloc_array_from::<$type>(&expected).unwrap());
                m.collect();
                for array in [filled.get(m), copied.get(m)] {
                    assert!(array.iter().eq(expected.iter().copied()), "{len}");
                    assert_panics("out of bounds", || array.get(len));
                    assert_panics("out of bounds", || array.set(len, $other));
                }
            }
        });
    )*};
}

#[test]
fn arrays_of_numbers_keep_their_length_and_elements() {
    check_numbers! {
        bool: true, false;
        i8: -2, 5;
        u16: 0, u16::MAX;
        f32: -1.5, 3.25;
        i64: i64::MIN, 1;
    }
}

#[test]
fn an_array_of_links_is_born_full() {
    for plan in plans() {
        moving(plan).typed(|m| {
            for (len, is_old) in lengths(8).flat_map(|len| [(len, false), (len, true)]) {
                let array = m.scope(|m, scope| {
                    let list = scope.root(countdown(m, 2).unwrap());
                    let make = |m: &mut _| {
                        Global::new(Typed::alloc_array::<Link<Cons>>(m, len, list).unwrap())
                    };
                    if is_old { m.pretenured(make) } else { make(m) }
                });
                m.untyped(|m| m.scavenge());
                assert_eq!(array.get(m).len(), len);
                assert!(array.get(m).iter().all(|list| numbers(list) == [2, 1]));
            }
        });
    }
}

#[test]
fn an_array_of_optional_links_is_born_empty_in_used_memory() {
    mutator().typed(|m| {
        for len in lengths(8) {
            m.alloc_array::<u64>(len, u64::MAX).unwrap();
            m.collect();
            let array = m.alloc_array::<Option<Link<Cons>>>(len, None).unwrap();
            assert!(array.len() == len && array.iter().all(|it| it.is_none()));
        }
    });
}

#[test]
fn ranges_may_overlap_and_must_be_in_bounds() {
    mutator().typed(|m| {
        let array = m.alloc_array_from::<u8>(&[0, 1, 2, 3, 4]).unwrap();
        array.copy_from(1, array, 0..3);
        assert_eq!(Vec::from_iter(array.iter()), [0, 0, 1, 2, 4]);
        array.copy_from(1, array, 2..5);
        array.fill(0..1, 9);
        assert_eq!(array.compare_exchange(4, 4, 5), Ok(()));
        assert_panics("out of bounds", || array.copy_from(3, array, 0..3));
        assert_panics("out of bounds", || array.copy_from(usize::MAX, array, 0..3));
        assert_panics("out of bounds", || array.fill(2..6, 0));
        assert_eq!(Vec::from_iter(array.iter()), [9, 1, 2, 4, 5]);
    });
}

#[test]
fn a_length_that_overflows_is_out_of_memory() {
    mutator().typed(|m| {
        for len in [usize::MAX, usize::MAX / 8 + 1, 1 << 47] {
            assert!(m.alloc_array::<u64>(len, 1).is_err());
            assert!(m.alloc_array::<Option<Link<str>>>(len, None).is_err());
        }
    });
}

#[test]
fn strings_keep_their_text() {
    for plan in plans() {
        moving(plan).typed(|m| {
            for len in lengths(1) {
                let text = "é".repeat(len / 2) + &"x".repeat(len % 2);
                let string = Global::new(m.alloc_str(&text).unwrap());
                m.collect();
                assert!(string.get(m).as_str() == text && string.get(m).to_string() == text);
            }
        });
    }
}
