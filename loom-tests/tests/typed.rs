//! Programs that rely on the orderings of typed fields, which have loads and exchanges of their own.

use caroni_loom::Mutator;
use caroni_loom::typed::{Global, Link};

use crate::checker::{Plain, outcomes, race};
use crate::scene::{Scene, options, record};

fn scene() -> Scene {
    Scene::new(options(), |m| caroni_loom::Global::new(record(m, [])))
}

fn counters(m: &mut Mutator) -> Global<[u16]> {
    m.typed(|m| Global::new(m.alloc_array_from::<u16>(&[0, 0]).unwrap()))
}

#[test]
fn an_object_loaded_from_a_typed_field_is_initialised() {
    let found = outcomes(3, || {
        let Scene { m, .. } = &mut scene();
        let heap = m.heap().clone();
        let cell = m.typed(|m| Global::new(m.alloc_array::<Option<Link<[u64]>>>(1, None).unwrap()));
        let write = || {
            m.typed(|m| {
                let new = m.alloc_array_from::<u64>(&[7]).unwrap();
                cell.get(new.mutator()).set(0, Some(new));
            });
        };
        let read = || heap.attach().unwrap().typed(|m| cell.get(m).get(0).map(|it| it.get(0)));
        race(write, read).1
    });
    assert_eq!(found, [None, Some(7)]);
}

/// The flag is part of a word. The reader's exchange succeeds on it, or else fails on it.
#[test]
fn a_number_that_is_exchanged_carries_a_message() {
    for expected in [1, 2] {
        let seen = outcomes(3, move || {
            let Scene { m, .. } = &mut scene();
            let (heap, flags, message) = (m.heap().clone(), counters(m), Plain::new(0));
            let write = || {
                message.set(7);
                m.typed(|m| flags.get(m).compare_exchange(1, 0, 1).unwrap());
            };
            let read = || {
                let m = &mut heap.attach().unwrap();
                let outcome = m.typed(|m| flags.get(m).compare_exchange(1, expected, 3));
                (outcome != Err(0)).then(|| message.get())
            };
            race(write, read).1
        });
        assert_eq!(seen, [None, Some(7)]);
    }
}
