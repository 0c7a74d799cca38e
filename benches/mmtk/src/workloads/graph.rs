//! Full collections of one complete binary tree, in allocation order or scattered.

use std::array;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use super::{LEFT, Outcome, PAIR, RIGHT, Work, count};
use crate::heap::Heap;
use crate::object::{Layout, Ref};
use crate::params::Params;

const TIMED_COLLECTIONS: usize = 5;

pub fn prepare(params: &mut Params) -> Work {
    let shape = params.word("shape", &["tree", "scattered"]);
    let nodes = params.number("nodes", 16_777_215, 1..=Layout::MAX_COUNT);
    Box::new(move |heap| {
        let root = if shape == "tree" { subtree(heap, 0, nodes) } else { scattered(heap, nodes) };
        heap.push(root);
        heap.collect();
        let mut times: [Duration; TIMED_COLLECTIONS] = array::from_fn(|_| {
            let start = Instant::now();
            heap.collect();
            start.elapsed()
        });
        times.sort();
        Outcome {
            checksum: count(heap.peek()),
            figures: vec![("full_gc_ms", times[times.len() / 2])],
        }
    })
}

/// Positions count level by level from 0.
fn subtree(heap: &mut Heap, position: usize, nodes: usize) -> Option<Ref> {
    (position < nodes).then(|| {
        let left = subtree(heap, 2 * position + 1, nodes);
        heap.push(left);
        let right = subtree(heap, 2 * position + 2, nodes);
        let left = heap.pop();
        heap.alloc(PAIR, [left, right])
    })
}

fn scattered(heap: &mut Heap, nodes: usize) -> Option<Ref> {
    let all = heap.alloc_array(Layout { references: nodes, raw_words: 0 });
    heap.push(all);
    for slot in 0..nodes {
        let node = heap.alloc(PAIR, []);
        heap.set(heap.peek(), slot, Some(node));
    }
    // A nursery collection would put linked nodes next to each other. Old ones stay where they are.
    heap.collect();

    let all = heap.pop()?;
    let mut random = DefaultHasher::new();
    for last in (1..nodes).rev() {
        last.hash(&mut random);
        let (chosen, displaced) = (random.finish() as usize % (last + 1), all.get(last));
        heap.set(all, last, all.get(chosen));
        heap.set(all, chosen, displaced);
    }
    for child in 1..nodes {
        let side = if child % 2 == 1 { LEFT } else { RIGHT };
        heap.set(all.get((child - 1) / 2)?, side, all.get(child));
    }
    all.get(0)
}
