//! Records keep their fields, however they are laid out and wherever they are born.

use std::num::NonZero;
use std::thread;

use caroni::typed::{
    Any, Field, FieldType, Global, HeapType, Link, Record, Ref, Tagged, Typed, Weak,
};
use caroni::{Held, Space, Value};

use super::{Cons, NewCons, countdown, numbers};
use crate::fixture::*;

#[derive(Record)]
struct Mixed {
    flag: bool,
    wide: u64,
    small: i8,
    text: Link<str>,
    single: f32,
    short: i16,
    anything: Tagged,
    double: f64,
    r#type: u32,
    list: Option<Link<Cons>>,
}

fn mixed<'m, 'h>(m: &'m mut Typed<'h>) -> Ref<'m, 'h, Mixed> {
    m.scope(|m, scope| {
        let text = scope.root(m.alloc_str("día").unwrap());
        let new = NewMixed {
            flag: true,
            wide: u64::MAX,
            small: -3,
            text,
            single: 1.5,
            short: i16::MIN,
            anything: scope.hold(text.get(m).into()),
            double: -0.25,
            r#type: 7,
            list: Some(scope.root(countdown(m, 3).unwrap())),
        };
        m.alloc(new).unwrap()
    })
}

#[track_caller]
fn assert_as_made(it: Ref<Mixed>) {
    assert_eq!(
        (it.get(Mixed::flag), it.get(Mixed::wide), it.get(Mixed::small)),
        (true, u64::MAX, -3)
    );
    assert_eq!((it.get(Mixed::single), it.get(Mixed::double)), (1.5, -0.25));
    assert_eq!((it.get(Mixed::short), it.get(Mixed::r#type)), (i16::MIN, 7));
    assert_eq!(it.get(Mixed::text).as_str(), "día");
    assert_eq!(it.get(Mixed::anything), it.get(Mixed::text).into());
    assert_eq!(it.get(Mixed::list).map(numbers), Some(vec![3, 2, 1]));
}

#[test]
fn every_kind_of_field_survives_collections() {
    for plan in plans() {
        moving(plan).typed(|m| {
            let (young, old) = (Global::new(mixed(m)), m.pretenured(|m| Global::new(mixed(m))));
            for _ in 0..3 {
                [&young, &old].iter().for_each(|it| assert_as_made(it.get(m)));
                m.untyped(|m| m.scavenge());
                m.collect();
            }
        });
    }
}

#[test]
fn fields_are_rooted_through_an_allocation_that_collects() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.stress = NonZero::new(1));
        m.typed(|m| (0..20).for_each(|_| assert_as_made(mixed(m))));
    }
}

#[test]
fn narrow_fields_are_packed() {
    #[derive(Record)]
    struct Empty {}

    mutator().typed(|m| {
        assert_eq!(mixed(m).gc().size(), 8 + 3 * 8 + 2 * 8 + (4 + 4 + 2 + 1 + 1 + 4));
        assert_eq!(m.alloc(NewEmpty {}).unwrap().gc().size(), 8);
    });
}

#[test]
fn a_store_leaves_the_neighbouring_fields_alone() {
    mutator().typed(|m| {
        let it = mixed(m);
        it.set(Mixed::small, i8::MAX);
        it.set(Mixed::short, -1);
        assert_eq!((it.get(Mixed::small), it.get(Mixed::short)), (i8::MAX, -1));
        assert_eq!(it.compare_exchange(Mixed::small, 0, 1), Err(i8::MAX));
        assert_eq!(it.compare_exchange(Mixed::small, i8::MAX, -3), Ok(()));
        assert_eq!(it.compare_exchange(Mixed::short, -1, i16::MIN), Ok(()));
        assert_as_made(it);
    });
}

#[test]
fn mutators_that_store_into_neighbouring_fields_lose_nothing() {
    #[derive(Record)]
    struct Counters {
        a: u16,
        b: u16,
    }

    let mut m = mutator();
    let heap = m.heap().clone();
    let counters = m.typed(|m| Global::new(m.alloc(NewCounters { a: 0, b: 0 }).unwrap()));
    let count = |field: Field<Counters, u16>| {
        heap.attach().unwrap().typed(|m| {
            let it = counters.get(m);
            (0..50_000).for_each(|_| it.set(field, it.get(field) + 1));
        });
    };
    m.park(|| {
        thread::scope(|threads| {
            for field in [Counters::a, Counters::b] {
                threads.spawn(move || count(field));
            }
        })
    });
    m.typed(|m| {
        assert_eq!([Counters::a, Counters::b].map(|it| counters.get(m).get(it)), [50_000; 2])
    });
}

#[test]
fn a_young_object_stored_in_an_old_record_survives() {
    for plan in plans() {
        planned(plan).typed(|m| {
            let [stored, exchanged] = [(); 2].map(|()| Global::new(countdown(m, 1).unwrap()));
            m.collect();
            let young = countdown(m, 2).unwrap();
            stored.get(young.mutator()).set(Cons::rest, Some(young));
            let young = countdown(m, 3).unwrap();
            exchanged.get(young.mutator()).compare_exchange(Cons::rest, None, Some(young)).unwrap();
            m.untyped(|m| m.scavenge());
            assert_eq!(numbers(stored.get(m)), [1, 2, 1]);
            assert_eq!(numbers(exchanged.get(m)), [1, 3, 2, 1]);
        });
    }
}

#[derive(Record)]
struct Pair<A: FieldType, B: HeapType + ?Sized> {
    first: A,
    second: Option<Link<B>>,
}

#[test]
fn each_instance_of_a_generic_record_is_a_type_of_its_own() {
    mutator().typed(|m| {
        let pair = m.alloc(NewPair::<u8, str> { first: 9, second: None }).unwrap().erase();
        assert_eq!(pair.downcast::<Pair<u8, str>>().map(|it| it.get(Pair::first)), Some(9));
        assert_eq!(pair.downcast::<Pair<i8, str>>(), None);
        assert_eq!(pair.downcast::<Pair<u8, Any>>(), None);
        assert_eq!(pair.downcast::<Any>(), Some(pair));
    });
}

/// Calls `$check` for 2⁹ types, which is more than a mutator caches.
macro_rules! for_many_types {
    ($m:ident, $check:ident, $type:ty $(,)?) => { $check::<$type>($m) };
    ($m:ident, $check:ident, $type:ty, $_level:tt $($levels:tt)*) => {
        for_many_types!($m, $check, Weak<$type>, $($levels)*);
        for_many_types!($m, $check, [Link<$type>], $($levels)*);
    };
}

#[test]
fn each_type_gets_one_shape_however_many_there_are() {
    fn check<T: HeapType + ?Sized>(m: &mut Typed) {
        assert!(m.alloc_str("").unwrap().erase().downcast::<T>().is_none());
    }

    let mut m = mutator();
    let _shape = m.heap().shape(0, 0).unwrap();
    let shape_bytes = space(&m, Space::Shape).used_bytes;
    for _ in 0..2 {
        m.typed(|m| {
            for_many_types!(m, check, Cons, 1 2 3 4 5 6 7 8 9);
        });
        assert_eq!(space(&m, Space::Shape).used_bytes, (2 + 512) * shape_bytes);
    }
}

#[test]
fn a_tagged_field_holds_what_a_slot_can() {
    mutator().typed(|m| {
        let it = mixed(m);
        for value in [Value::Null, Value::Int(Value::MIN_INT), it.into()] {
            it.set(Mixed::anything, value);
            assert_eq!(it.get(Mixed::anything), value);
        }
        assert_panics("does not fit", || it.set(Mixed::anything, Value::Int(i64::MAX)));
    });
}

#[derive(Record)]
struct Labelled {
    label: Link<str>,
    value: Tagged,
}

#[test]
fn null_and_integers_are_held_without_a_scope_for_any_heap() {
    let held = [(Held::NULL, Value::Null), (Held::int(Value::MIN_INT), Value::Int(Value::MIN_INT))];
    for (value, expected) in held {
        mutator().typed(|m| {
            m.scope(|m, scope| {
                let label = scope.root(m.alloc_str("").unwrap());
                assert_eq!(
                    m.alloc(NewLabelled { label, value }).unwrap().get(Labelled::value),
                    expected
                );
                assert_eq!(m.alloc_array::<Tagged>(3, value).unwrap().get(2), expected);
            })
        });
    }
    assert_panics("does not fit", || Held::int(Value::MAX_INT + 1));
}

/// A scavenge that scans cards reads dead objects too, so their references must not go stale.
#[test]
fn a_field_of_another_heap_leaves_no_half_made_record() {
    let mut m = mutator();
    mutator().scope(|other, scope| {
        let value = scope.hold(other.alloc_array(0).unwrap().into());
        m.typed(|m| {
            m.scope(|m, scope| {
                let label = scope.root(m.alloc_str("young").unwrap());
                assert_panics("another heap", || {
                    m.pretenured(|m| m.alloc(NewLabelled { label, value }).is_ok())
                });
            })
        });
    });
    assert_eq!(population(&mut m), 1);
}

#[test]
fn a_full_heap_is_an_error_and_stays_usable() {
    mutator_with(|options| options.heap_limit = Some(MIB)).typed(|m| {
        assert!(countdown(m, 1 << 20).is_err());
        assert_eq!(numbers(m.alloc(NewCons { number: 5, rest: None }).unwrap()), [5]);
    });
}

#[test]
fn weak_references_and_ephemerons_keep_their_types_until_they_are_cleared() {
    for plan in plans() {
        moving(plan).typed(|m| {
            let (key, weak, entry) = m.scope(|m, scope| {
                let key = scope.root(countdown(m, 1).unwrap());
                let value = scope.root(m.alloc_str("first").unwrap());
                let weak = Global::new(m.alloc_weak(key).unwrap());
                (Global::new(key.get(m)), weak, Global::new(m.alloc_ephemeron(key, value).unwrap()))
            });
            m.collect();
            let second = m.alloc_str("second").unwrap();
            entry.get(second.mutator()).set_value(second);
            m.collect();
            let (found, value) = entry.get(m).entry().unwrap();
            assert_eq!((found, value.as_str()), (key.get(m), "second"));
            assert_eq!(weak.get(m).target(), Some(key.get(m)));
            drop(key);
            m.collect();
            assert!(weak.get(m).target().is_none() && entry.get(m).entry().is_none());
        });
    }
}
