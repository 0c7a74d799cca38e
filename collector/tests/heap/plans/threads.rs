//! Many mutators on one small heap.

use caroni::Value;

use super::*;

#[test]
fn many_mutators_that_share_a_small_heap_never_run_out() {
    const MUTATORS: usize = 12;
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.heap_limit = Some(8 * PAGE));
        on_threads(&mut m, MUTATORS, |m, index| {
            for turn in 0..40 {
                let head = list(m, 500);
                m.alloc_bytes((index + turn) % 8 * 2 * KIB, 1).unwrap();
                assert_list(head.get(m), 500);
            }
        });
        assert!(m.heap().stats().peak_committed_bytes <= 8 * PAGE);
        assert_eq!(survivors(&mut m), 0);
    }
}

#[test]
fn racing_mutators_lose_no_push_onto_an_old_stack() {
    const PUSHES: usize = 3000;
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.heap_limit = Some(8 * PAGE));
        let (cons, stack) = (cons(&m), boxed(&mut m, 0));
        m.collect();
        on_threads(&mut m, 4, |m, _| {
            for _ in 0..PUSHES {
                make_garbage(m, KIB);
                let node = m.alloc(&cons, (1, Value::Null)).unwrap();
                let stack = stack.get(node.mutator());
                while {
                    node.set(1, stack.get(1));
                    stack.compare_exchange(1, node.get(1), node).is_err()
                } {}
            }
        });
        assert_eq!(nodes(stack.get(&m)).map(unbox).sum::<i64>(), 4 * PUSHES as i64);
        assert_eq!(survivors(&mut m), 1 + 4 * PUSHES);
    }
}
