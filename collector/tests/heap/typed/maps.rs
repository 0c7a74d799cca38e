//! Identity maps and weak maps, with `HashMap` as the model.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use caroni::Options;
use caroni::typed::{Global, IdentityMap, Link, Record, Ref, Schema, Typed, Vector, WeakMap};

use super::{Cons, NewCons, ballast, cell, cramped, dice, stressed};
use crate::fixture::*;

fn number(cell: Ref<Cons>) -> i64 {
    cell.get(Cons::number)
}

/// What holds for both maps while their keys live.
macro_rules! tests_of {
    ($module:ident, $Map:ident) => {
        mod $module {
            use super::*;

            #[test]
            fn it_behaves_as_a_hash_map() {
                for plan in plans() {
                    stressed(plan).typed(|m| {
                        let keys = Vec::from_iter((0..60).map(|n| Global::new(cell(m, n))));
                        let map = Global::new($Map::<Cons, Link<Cons>>::new(m).unwrap());
                        let (mut model, mut roll) = (HashMap::new(), dice(2));
                        for turn in 0..500 {
                            let n = roll(keys.len()) as i64;
                            m.scope(|m, scope| {
                                let (map, value) =
                                    (scope.root(map.get(m)), scope.root(cell(m, turn)));
                                let key = scope.root(keys[n as usize].get(m));
                                let (old, expected) = match roll(3) {
                                    0 => (map.get(m).remove(key.get(m)), model.remove(&n)),
                                    _ => {
                                        (map.insert(m, key, value).unwrap(), model.insert(n, turn))
                                    }
                                };
                                assert_eq!(old.map(number), expected);
                            });
                            let map = map.get(m);
                            for key in keys.iter().map(|key| key.get(m)) {
                                let expected = model.get(&number(key)).copied();
                                assert_eq!(map.get(key).map(number), expected);
                                assert_eq!(map.contains_key(key), expected.is_some());
                            }
                            let entries =
                                map.iter().map(|(key, value)| (number(key), number(value)));
                            assert_eq!(HashMap::from_iter(entries), model);
                            assert_eq!(
                                (map.len(), map.is_empty()),
                                (model.len(), model.is_empty())
                            );
                        }
                    });
                }
            }

            #[test]
            fn entries_removed_during_an_iteration_are_each_seen_once_and_die() {
                let mut m = mutator();
                let map = m.typed(|m| Global::new($Map::<Cons, Link<Cons>>::new(m).unwrap()));
                let empty = survivors(&mut m);
                m.typed(|m| {
                    m.scope(|m, scope| {
                        let map = scope.root(map.get(m));
                        for _ in 0..1000 {
                            let (key, value) = (scope.root(cell(m, 0)), scope.root(cell(m, 0)));
                            map.insert(m, key, value).unwrap();
                        }
                        let map = map.get(m);
                        assert_eq!(
                            map.iter().map(|(key, _)| map.remove(key).unwrap()).count(),
                            1000
                        );
                    });
                });
                assert_eq!(survivors(&mut m), empty);
            }

            #[test]
            fn removed_entries_do_not_fill_the_heap() {
                cramped(Options::default().plan).typed(|m| {
                    m.scope(|m, scope| {
                        let map = scope.root($Map::<Cons, i64>::new(m).unwrap());
                        let key = scope.root(cell(m, 0));
                        for n in 0..500_000 {
                            key.set(cell(m, n));
                            map.insert(m, key, n).unwrap();
                            assert_eq!(map.get(m).remove(key.get(m)), Some(n));
                        }
                    });
                });
            }

            #[test]
            fn a_race_on_it_ends_and_leaves_the_heap_sound() {
                let mut m = mutator();
                let map = m.typed(|m| Global::new($Map::<Cons, Link<Cons>>::new(m).unwrap()));
                let step = |m: &mut Typed, turn| {
                    m.scope(|m, scope| {
                        let (map, key) = (scope.root(map.get(m)), scope.root(cell(m, 7)));
                        map.insert(m, key, key).unwrap();
                        (turn % 64 != 0).then(|| map.get(m).remove(key.get(m)).map(number))?
                    })
                };
                on_threads(&mut m, 2, |m, _| {
                    for turn in 0..20_000 {
                        let outcome = catch_unwind(AssertUnwindSafe(|| m.typed(|m| step(m, turn))));
                        assert!(matches!(outcome, Ok(Some(7) | None) | Err(_)));
                    }
                });
                m.collect();
            }

            #[test]
            fn it_finds_its_keys_after_a_trip_through_an_image() {
                #[derive(Record)]
                struct Saved {
                    keys: Link<Vector<Link<Cons>>>,
                    map: Link<$Map<Cons, i64>>,
                }
                let image = mutator().typed(|m| {
                    m.scope(|m, scope| {
                        let keys = scope.root(Vector::new(m).unwrap());
                        let map = scope.root($Map::new(m).unwrap());
                        for n in 0..100 {
                            let key = scope.root(cell(m, n));
                            keys.push(m, key).unwrap();
                            map.insert(m, key, n).unwrap();
                        }
                        m.alloc(NewSaved { keys, map }).unwrap().gc().save_image().unwrap()
                    })
                });
                assert!(
                    String::from_utf8_lossy(&image)
                        .contains(concat!(stringify!($Map), "<Cons, i64>"))
                );
                mutator().typed(|m| {
                    let saved = m.load_image::<Saved>(&image, &Schema::new()).unwrap();
                    let (keys, map) = (saved.get(Saved::keys), saved.get(Saved::map));
                    assert!(keys.iter().map(|key| map.get(key)).eq((0..100).map(Some)));
                });
            }

            #[test]
            fn running_out_of_memory_leaves_it_as_it_was() {
                for plan in plans() {
                    cramped(plan).typed(|m| {
                        m.scope(|m, scope| {
                            let map = scope.root($Map::<Cons, usize>::new(m).unwrap());
                            let keys = Vec::from_iter((0..20_000).map(|_| scope.root(cell(m, 0))));
                            map.insert(m, keys[0], 1).unwrap();
                            let ballast = ballast(m);
                            assert_eq!(map.insert(m, keys[0], 0), Ok(Some(1)));
                            let len = (1..keys.len()).find(|&n| map.insert(m, keys[n], n).is_err());
                            assert_eq!(len, Some(map.get(m).len()));
                            drop(ballast);
                            for (n, &key) in keys.iter().enumerate() {
                                let expected = (Some(n) < len).then_some(n);
                                assert_eq!(map.insert(m, key, n), Ok(expected));
                            }
                        });
                    });
                }
            }
        }
    };
}

tests_of!(identity, IdentityMap);
tests_of!(weak, WeakMap);

#[test]
fn an_identity_map_keeps_its_keys_alive() {
    mutator().typed(|m| {
        let map = Global::new(IdentityMap::<str, bool>::new(m).unwrap());
        m.scope(|m, scope| {
            let key = scope.root(m.alloc_str("key").unwrap());
            scope.root(map.get(m)).insert(m, key, true).unwrap();
        });
        m.collect();
        assert!(map.get(m).iter().map(|(key, value)| (key.as_str(), value)).eq([("key", true)]));
    });
}

#[test]
fn a_weak_entry_lives_as_long_as_its_key_even_if_the_value_refers_to_it() {
    for plan in plans() {
        moving(plan).typed(|m| {
            let map = Global::new(WeakMap::<Cons, Link<Cons>>::new(m).unwrap());
            let mut keys = Vec::from_iter((0..100).map(|n| Global::new(cell(m, n))));
            for (number, key) in (100..).zip(&keys) {
                m.scope(|m, scope| {
                    let key = scope.root(key.get(m));
                    let value = scope.root(m.alloc(NewCons { number, rest: Some(key) }).unwrap());
                    scope.root(map.get(m)).insert(m, key, value).unwrap();
                });
            }
            for len in [100, 40, 0] {
                keys.truncate(len);
                m.collect();
                let map = map.get(m);
                assert_eq!((map.len(), map.iter().count(), map.is_empty()), (len, len, len == 0));
                let values = keys.iter().map(|key| number(map.get(key.get(m)).unwrap()));
                assert!(values.eq((100..).take(len)));
            }
        });
    }
}

#[test]
fn counting_a_weak_map_during_a_marking_keeps_no_key_alive() {
    incremental().typed(|m| {
        m.scope(|m, scope| {
            let (map, key) =
                (scope.root(WeakMap::<Cons, u8>::new(m).unwrap()), scope.root(cell(m, 0)));
            map.insert(m, key, 0).unwrap();
            m.collect();
            key.set(cell(m, 1));
            m.untyped(start_and_step);
            assert_eq!(map.get(m).len(), 1);
            m.untyped(|m| m.finish_marking());
            assert_eq!(map.get(m).len(), 0);
        });
    });
}

#[test]
fn dead_entries_do_not_fill_the_heap() {
    for plan in plans() {
        cramped(plan).typed(|m| {
            m.scope(|m, scope| {
                let map = scope.root(WeakMap::<Cons, i64>::new(m).unwrap());
                let (first, key) = (scope.root(cell(m, 0)), scope.root(cell(m, 0)));
                map.insert(m, first, -1).unwrap();
                for n in 0..1_000_000 {
                    key.set(cell(m, n));
                    assert_eq!(map.insert(m, key, n), Ok(None));
                }
                m.collect();
                assert_eq!((map.get(m).len(), map.get(m).get(first.get(m))), (2, Some(-1)));
            });
        });
    }
}

#[test]
fn dead_entries_do_not_make_a_heap_grow_for_ever() {
    for plan in plans() {
        let adjust = |options: &mut Options| {
            // Left alone, a nursery's size depends on timing.
            options.nursery = (plan == Options::default().plan).then_some(4 * MIB);
            options.verify = false;
        };
        planned_with(plan, adjust).typed(|m| {
            m.scope(|m, scope| {
                let map = scope.root(WeakMap::<Cons, i64>::new(m).unwrap());
                let key = scope.root(cell(m, 0));
                for n in 0..2_000_000 {
                    key.set(cell(m, n));
                    map.insert(m, key, n).unwrap();
                }
                let peak = m.heap().stats().peak_committed_bytes;
                assert!(peak < 48 * MIB, "{peak}");
            });
        });
    }
}
