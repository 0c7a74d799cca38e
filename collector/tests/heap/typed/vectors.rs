//! Vectors, with `Vec` as the model.

use std::panic::{AssertUnwindSafe, catch_unwind};

use caroni::typed::{FieldType, Global, Link, Record, Ref, Rooted, Scope, Tagged, Typed, Vector};
use caroni::{Options, Value};

use super::{Cons, ballast, cell, cramped, dice, stressed};
use crate::fixture::*;

/// Runs random operations on a vector whose elements stand for numbers.
fn follow_the_model<'h, F: FieldType>(
    m: &mut Typed<'h>,
    make: impl for<'s> Fn(&mut Typed<'h>, Scope<'s, 'h>, i64) -> Rooted<'s, 'h, F>,
    read: impl Fn(&Typed<'h>, Rooted<'_, 'h, F>) -> i64,
) {
    let (vector, mut model) = (Global::new(Vector::<F>::new(m).unwrap()), Vec::new());
    let mut roll = dice(1);
    for number in 0..400 {
        m.scope(|m, scope| {
            let (vector, value) = (scope.root(vector.get(m)), make(m, scope, number));
            let (len, index) = (model.len(), roll(model.len() + 1));
            match roll(12) {
                0 => assert_eq!(
                    vector.get(m).pop().map(|it| read(m, F::root(scope, it))),
                    model.pop()
                ),
                1 if index < len => {
                    assert_eq!(
                        read(m, F::root(scope, vector.get(m).remove(index))),
                        model.remove(index)
                    );
                }
                2 if index < len => {
                    assert_eq!(
                        read(m, F::root(scope, vector.get(m).swap_remove(index))),
                        model.swap_remove(index)
                    );
                }
                3 if index < len => {
                    assert_eq!(read(m, F::root(scope, vector.get(m).get(index))), model[index]);
                    vector.get(m).set(index, F::get(value, m));
                    model[index] = number;
                }
                4 => {
                    let kept = (len + roll(5)).saturating_sub(3);
                    vector.get(m).truncate(kept);
                    model.truncate(kept);
                }
                5 => {
                    vector.reserve(m, index).unwrap();
                    assert!(vector.get(m).capacity() >= len + index);
                }
                6 | 7 => {
                    vector.insert(m, index, value).unwrap();
                    model.insert(index, number);
                }
                _ => {
                    vector.push(m, value).unwrap();
                    model.push(number);
                }
            }
            assert_eq!(
                Vec::from_iter(vector.get(m).iter().map(|it| read(m, F::root(scope, it)))),
                model
            );
            assert_eq!(vector.get(m).len(), model.len());
        });
    }
}

#[test]
fn a_vector_of_links_behaves_as_a_vec() {
    for plan in plans() {
        stressed(plan).typed(|m| {
            follow_the_model::<Link<Cons>>(
                m,
                |m, scope, n| scope.root(cell(m, n)),
                |m, it| it.get(m).get(Cons::number),
            );
        });
    }
}

#[test]
fn a_vector_of_any_other_field_behaves_as_a_vec() {
    stressed(Options::default().plan).typed(|m| {
        follow_the_model::<i16>(m, |_, _, n| n as i16, |_, it| it.into());
        follow_the_model::<f64>(m, |_, _, n| n as f64, |_, it| it as i64);
        follow_the_model::<Option<Link<Cons>>>(
            m,
            |m, scope, n| (n != 0).then(|| scope.root(cell(m, n))),
            |m, it| it.map_or(0, |it| it.get(m).get(Cons::number)),
        );
        follow_the_model::<Tagged>(
            m,
            |m, scope, n| scope.hold(if n % 2 == 0 { Value::Int(n) } else { cell(m, n).into() }),
            |m, it| match it.get(m) {
                Value::Ref(gc) => m.cast::<Cons>(gc).unwrap().get(Cons::number),
                other => other.as_int().unwrap(),
            },
        );
    });
}

#[test]
fn spare_room_is_out_of_bounds() {
    mutator().typed(|m| {
        m.scope(|m, scope| {
            let vector = scope.root(Vector::<u8>::with_capacity(m, 10).unwrap());
            vector.push(m, 1).unwrap();
            assert_panics("out of bounds", || vector.insert(m, 2, 0));
            let vector = vector.get(m);
            assert_panics("out of bounds", || vector.get(1));
            assert_panics("out of bounds", || vector.set(1, 0));
            assert_panics("out of bounds", || vector.remove(1));
            assert_panics("out of bounds", || vector.swap_remove(1));
            assert_eq!((vector.capacity(), vector.pop(), vector.pop()), (10, Some(1), None));
        });
    });
}

#[test]
fn an_element_that_is_taken_out_dies() {
    type Cells = Vector<Link<Cons>>;
    let ways: [fn(Ref<Cells>); 5] = [
        |vector| _ = vector.pop(),
        |vector| _ = vector.remove(0),
        |vector| _ = vector.swap_remove(0),
        |vector| vector.truncate(1),
        |vector| vector.clear(),
    ];
    let mut m = mutator();
    let vector = m.typed(|m| Global::new(Vector::<Link<Cons>>::new(m).unwrap()));
    let empty = survivors(&mut m);
    m.typed(|m| {
        m.scope(|m, scope| {
            for number in 0..6 {
                let element = scope.root(cell(m, number));
                scope.root(vector.get(m)).push(m, element).unwrap();
            }
        });
    });
    for (take_out, left) in ways.into_iter().zip([5, 4, 3, 1, 0]) {
        m.typed(|m| take_out(vector.get(m)));
        assert_eq!(survivors(&mut m), empty + left);
    }
}

#[test]
fn a_record_can_have_a_vector_of_its_own_kind() {
    #[derive(Record)]
    struct Tree {
        children: Link<Vector<Link<Tree>>>,
    }
    fn tree<'m, 'h>(m: &'m mut Typed<'h>, depth: u32) -> Ref<'m, 'h, Tree> {
        m.scope(|m, scope| {
            let children = scope.root(Vector::new(m).unwrap());
            for below in 0..depth {
                let child = scope.root(tree(m, below));
                children.push(m, child).unwrap();
            }
            m.alloc(NewTree { children }).unwrap()
        })
    }
    fn size(tree: Ref<Tree>) -> usize {
        1 + tree.get(Tree::children).iter().map(size).sum::<usize>()
    }
    stressed(Options::default().plan).typed(|m| {
        let tree = tree(m, 6);
        assert_eq!(size(tree), 64);
        let children = tree.get(Tree::children).erase();
        assert!(children.downcast::<Vector<Link<Tree>>>().is_some());
        assert!(children.downcast::<Vector<Option<Link<Tree>>>>().is_none());
    });
}

#[test]
fn running_out_of_memory_leaves_a_vector_as_it_was() {
    for plan in plans() {
        cramped(plan).typed(|m| {
            m.scope(|m, scope| {
                let vector = scope.root(Vector::<usize>::with_capacity(m, 50_000).unwrap());
                (0..50_000).for_each(|number| vector.push(m, number).unwrap());
                let ballast = ballast(m);
                assert!(vector.push(m, 0).is_err() && vector.insert(m, 0, 0).is_err());
                assert!(vector.reserve(m, usize::MAX).is_err());
                drop(ballast);
                vector.push(m, 50_000).unwrap();
                assert!(vector.get(m).iter().eq(0..=50_000));
            });
        });
    }
}

#[test]
fn a_race_on_a_vector_leaves_the_heap_sound() {
    let mut m = mutator();
    let vector = m.typed(|m| Global::new(Vector::<Link<Cons>>::new(m).unwrap()));
    on_threads(&mut m, 2, |m, _| {
        for turn in 0..20_000 {
            let step = |m: &mut Typed| {
                m.scope(|m, scope| {
                    let (vector, element) = (scope.root(vector.get(m)), scope.root(cell(m, 7)));
                    vector.push(m, element).unwrap();
                    let popped = (turn % 2 == 0).then(|| vector.get(m).pop());
                    popped.flatten().map(|it| it.get(Cons::number))
                })
            };
            let outcome = catch_unwind(AssertUnwindSafe(|| m.typed(step)));
            assert!(matches!(outcome, Ok(Some(7) | None) | Err(_)));
        }
    });
    m.collect();
}
