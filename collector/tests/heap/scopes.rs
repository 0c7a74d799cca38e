//! Scoped and global handles.

use std::mem;

use caroni::{Local, Mutator};

use crate::fixture::*;

#[test]
fn a_scope_holds_any_number_of_roots_until_it_ends() {
    let mut m = mutator_with(|options| options.nursery = Some(PAGE));
    let cons = cons(&m);
    m.scope(|m, scope| {
        let locals: Vec<Local> =
            (0..100_000).map(|n| scope.root(m.alloc(&cons, (n,)).unwrap())).collect();
        assert_eq!(survivors(m), 100_000);
        assert!(locals.iter().map(|local| unbox(local.get(m))).eq(0..100_000));
    });
    assert_eq!(survivors(&mut m), 0);
}

#[test]
fn a_root_made_in_an_outer_scope_outlasts_the_inner_one() {
    let mut m = mutator();
    let cons = cons(&m);
    m.scope(|m, outer| {
        let kept = Vec::from_iter((0..100).map(|n| {
            m.scope(|m, inner| {
                inner.root(m.alloc(&cons, (-1,)).unwrap());
                let kept = outer.root(m.alloc(&cons, (n,)).unwrap());
                inner.root(m.alloc(&cons, (-1,)).unwrap());
                kept
            })
        }));
        assert_eq!(survivors(m), 100);
        assert!(kept.iter().map(|local| unbox(local.get(m))).eq(0..100));
    });
}

#[test]
fn every_one_of_many_nested_scopes_is_a_root() {
    fn descend(m: &mut Mutator, depth: i64) {
        if depth == 500 {
            return assert_eq!(survivors(m), 500);
        }
        m.scope(|m, scope| {
            let local = scope.root(boxed(m, depth).get(m));
            descend(m, depth + 1);
            assert_eq!(unbox(local.get(m)), depth);
        });
    }
    descend(&mut mutator(), 0);
}

#[test]
fn setting_a_handle_lets_go_of_its_object_in_every_copy() {
    mutator().scope(|m, scope| {
        let local = scope.root(list(m, 10).get(m));
        let copy = local;
        local.set(list(m, 3).get(m));
        assert_eq!(survivors(m), 3);
        assert_list(copy.get(m), 3);
    });
}

#[test]
fn a_dropped_global_roots_nothing_and_its_place_is_safe_to_reuse() {
    let mut m = mutator();
    let mut globals = Vec::from_iter((0..3000).map(|n| (n, boxed(&mut m, n))));
    for modulus in [2, 3] {
        globals.retain(|(n, _)| n % modulus != 0);
        globals.extend((0..100).map(|n| (n, boxed(&mut m, n))));
        m.scavenge();
        assert_eq!(survivors(&mut m), globals.len());
        assert!(globals.iter().all(|(n, global)| unbox(global.get(&m)) == *n));
    }
}

#[test]
fn a_scope_stays_with_a_mutator_that_is_swapped_out_of_it() {
    let (mut first, mut second) = (mutator(), mutator());
    first.scope(|m, scope| {
        let head = scope.root(list(m, 10).get(m));
        mem::swap(m, &mut second);
        assert_panics("another heap", || head.get(m));
        assert_panics("another heap", || scope.root(m.alloc_array(1).unwrap()));
        assert_eq!(survivors(&mut second), 10);
        assert_list(head.get(&second), 10);
    });
    assert_eq!((survivors(&mut first), survivors(&mut second)), (0, 0));
}

#[test]
fn the_handles_of_a_mutator_dropped_inside_its_scope_open_for_no_successor() {
    let mut m = mutator();
    let heap = m.heap().clone();
    m.scope(|m, scope| {
        let head = scope.root(list(m, 10).get(m));
        drop(mem::replace(m, mutator()));
        *m = heap.attach().unwrap();
        assert_eq!(survivors(m), 0);
        assert_panics("another heap", || head.get(m));
    });
    assert_eq!(survivors(&mut m), 0);
}

#[test]
fn global_handles_may_be_dropped_in_the_middle_of_a_collection() {
    let mut m = mutator();
    let handles: Vec<_> = (0..2000).map(|n| boxed(&mut m, n)).collect();
    let dropper = std::thread::spawn(move || {
        for handle in handles {
            drop(handle);
            std::thread::sleep(std::time::Duration::from_micros(50));
        }
    });
    while !dropper.is_finished() {
        m.collect();
    }
    dropper.join().unwrap();
    assert_eq!(survivors(&mut m), 0);
}
