//! Many short-lived trees beside one that stays.

use super::{Outcome, PAIR, Work, count};
use crate::heap::Heap;
use crate::object::Ref;
use crate::params::Params;

const MIN_DEPTH: usize = 4;

pub fn prepare(params: &mut Params) -> Work {
    let depth = params.number("depth", 19, 0..=30);
    Box::new(move |heap| {
        let mut nodes = count(build(heap, depth + 1));
        let kept = build(heap, depth);
        heap.push(kept);
        for brief in (MIN_DEPTH..=depth).step_by(2) {
            for _ in 0..1_u64 << (depth - brief + MIN_DEPTH) {
                nodes += count(build(heap, brief));
            }
        }
        Outcome { checksum: nodes + count(heap.peek()), figures: Vec::new() }
    })
}

fn build(heap: &mut Heap, depth: usize) -> Ref {
    if depth == 0 {
        return heap.alloc(PAIR, []);
    }
    let left = build(heap, depth - 1);
    heap.push(left);
    let right = build(heap, depth - 1);
    let left = heap.pop();
    heap.alloc(PAIR, [left, Some(right)])
}
