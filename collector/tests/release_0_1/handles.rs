//! Roots and threads.

use std::thread;

use caroni::{Gc, Global, Heap, Held, Local, Mutator, OutOfMemory, Pinned, Scope, Shape, Value};

use crate::{options, panics, start};

fn tree<'m>(m: &'m mut Mutator, node: &Shape, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
    if depth == 0 {
        return m.alloc(node, ());
    }
    m.scope(|m, scope| {
        let left = scope.root(tree(m, node, depth - 1)?);
        let right = scope.root(tree(m, node, depth - 1)?);
        m.alloc(node, (left, right))
    })
}

fn count(tree: Gc<'_>) -> usize {
    1 + (0..2).filter_map(|side| tree.get_ref(side)).map(count).sum::<usize>()
}

fn rooted_array<'s>(m: &mut Mutator, scope: Scope<'s>, len: usize) -> Local<'s> {
    scope.root(m.alloc_array(len).unwrap())
}

#[test]
fn a_program_may_allocate_more_than_its_limit() {
    let mut options = options();
    (options.heap_limit, options.verify) = (Some(4 << 20), false);
    let mut m = Heap::new(options).unwrap().attach().unwrap();
    let node = m.heap().shape(2, 0).unwrap();
    let kept = Global::new(tree(&mut m, &node, 12).unwrap());
    for _ in 0..200 {
        assert_eq!(count(tree(&mut m, &node, 10).unwrap()), 2047);
    }
    assert_eq!(count(kept.get(&m)), 8191);
}

#[test]
fn a_scope_roots_until_it_ends_and_an_inner_one_may_use_an_outer() {
    let (heap, mut m) = start();
    let pair = heap.shape(2, 0).unwrap();
    let weak = m.scope::<Global>(|m, outer| {
        let first = rooted_array(m, outer, 1);
        let same = first;
        let held: [Held<'_>; 3] =
            [Value::Null, Value::Int(5), Value::Ref(first.get(m))].map(|value| outer.hold(value));
        m.scavenge();
        let second = m.scope(|m, inner| {
            same.set(rooted_array(m, inner, 2).get(m));
            m.scavenge();
            rooted_array(m, outer, 3)
        });
        m.scavenge();
        m.collect();
        assert_eq!([first.get(m).len(), second.get(m).len()], [2, 3]);
        assert_eq!([held[0].get(m), held[1].get(m)], [Value::Null, Value::Int(5)]);
        let record = m.alloc(&pair, (held[2], Some(second))).unwrap();
        assert_eq!(record.get_ref(0).map(Gc::len), Some(1));
        assert_eq!(record.get_ref(1), Some(second.get(record.mutator())));
        Global::new(m.alloc_weak(second).unwrap())
    });
    m.collect();
    assert_eq!(weak.get(&m).weak_target(), None);
}

#[test]
fn a_pinned_object_keeps_its_address() {
    let (_heap, mut m) = start();
    let pinned = Pinned::new(m.alloc_bytes(16, 1).unwrap());
    let bytes: *mut [u8] = pinned.raw_bytes(&m);
    assert_eq!((bytes.len(), bytes.addr() % 8), (16, 0));
    m.scavenge();
    m.memory_pressure();
    // SAFETY: the object is pinned, and no other thread uses its bytes.
    m.park(|| unsafe { (*bytes).fill(0xff) });
    assert_eq!((pinned.raw_bytes(&m), pinned.get(&m).raw(1)), (bytes, u64::MAX));
    let weak = Global::new(m.alloc_weak(&pinned).unwrap());
    m.park(|| thread::spawn(move || drop(pinned)).join()).unwrap();
    m.collect();
    assert_eq!(weak.get(&m).weak_target(), None);
}

#[test]
fn threads_share_objects_through_globals() {
    let (heap, mut m) = start();
    let counter = Global::new(m.alloc(&heap.shape(1, 0).unwrap(), (0,)).unwrap());
    let add = |heap: Heap| {
        let mut m = heap.attach().unwrap();
        for turn in 0..100 {
            m.poll();
            let (cell, mut seen) = (counter.get(&m), 0);
            while let Err(found) = cell.compare_exchange(0, seen, seen + 1) {
                seen = found.as_int().unwrap();
            }
            if turn == 50 {
                m.collect();
            }
        }
    };
    m.park::<()>(|| {
        thread::scope(|threads| (0..3).for_each(|_| drop(threads.spawn(|| add(heap.clone())))))
    });
    assert_eq!(counter.get(&m).get(0), Value::Int(300));
}

#[test]
fn a_handle_may_outlive_its_heap_and_is_refused_by_another() {
    let (heap, mut m) = start();
    let shape = heap.shape(1, 0).unwrap();
    let global = Global::new(m.alloc(&shape, ()).unwrap());
    let pinned = Pinned::new(global.get(&m));
    let (_other_heap, mut other) = start();
    assert!(panics(|| other.alloc_array(1).unwrap().set(0, global.get(&m))));
    drop((heap, m));
    assert!(panics(|| global.get(&other).len()) && panics(|| pinned.get(&other).len()));
    assert!(panics(|| drop(other.alloc(&shape, ()))));
    assert_eq!(other.verify(), Ok(()));
}
