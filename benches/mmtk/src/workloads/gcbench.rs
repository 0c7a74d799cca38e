//! Trees built top-down and bottom-up, beside a long-lived tree and array.

use super::{LEFT, Outcome, RIGHT, Work, count};
use crate::heap::Heap;
use crate::object::{Layout, Ref};
use crate::params::Params;
use crate::{Status, fail};

const MIN_DEPTH: usize = 4;
const NODE: Layout = Layout { references: 2, raw_words: 1 };

pub fn prepare(params: &mut Params) -> Work {
    let depth = params.number("depth", 18, 2..=30);
    let doubles = params.number("array", 500_000, 0..=Layout::MAX_COUNT);
    let kept_depth = depth - 2;
    let elements = (0..doubles / 2).map(|i| (i, (1.0 / i as f64).to_bits()));
    Box::new(move |heap| {
        let mut builder = Builder { heap, allocated: 0 };
        builder.bottom_up(depth);
        let kept = builder.top_down(kept_depth);
        builder.heap.push(kept);
        let array = builder.heap.alloc_array(Layout { references: 0, raw_words: doubles });
        elements.clone().for_each(|(i, bits)| array.set_word(i, bits));
        builder.heap.push(array);
        for brief in (MIN_DEPTH..=kept_depth).step_by(2) {
            let repeats = 2 * size(depth) / size(brief);
            for _ in 0..repeats {
                builder.top_down(brief);
            }
            for _ in 0..repeats {
                builder.bottom_up(brief);
            }
        }
        let array = builder.heap.pop().expect("the array is a root");
        let intact = elements.clone().all(|(i, bits)| array.word(i) == bits);
        if !intact || count(builder.heap.peek()) != size(kept_depth) {
            fail(Status::WrongAnswer, "the kept tree or array changed");
        }
        Outcome { checksum: builder.allocated, figures: Vec::new() }
    })
}

fn size(depth: usize) -> u64 {
    (2 << depth) - 1
}

/// Builds trees, and counts the nodes as it allocates them.
struct Builder<'h> {
    heap: &'h mut Heap,
    allocated: u64,
}

impl Builder<'_> {
    fn node<const N: usize>(&mut self, children: [Option<Ref>; N]) -> Ref {
        self.allocated += 1;
        self.heap.alloc(NODE, children)
    }

    fn bottom_up(&mut self, depth: usize) -> Ref {
        if depth == 0 {
            return self.node([]);
        }
        let left = self.bottom_up(depth - 1);
        self.heap.push(left);
        let right = self.bottom_up(depth - 1);
        let left = self.heap.pop();
        self.node([left, Some(right)])
    }

    fn top_down(&mut self, depth: usize) -> Ref {
        let root = self.node([]);
        self.populate(root, depth)
    }

    /// Grows `depth` levels below `parent`, and returns where that now is.
    fn populate(&mut self, parent: Ref, depth: usize) -> Ref {
        if depth == 0 {
            return parent;
        }
        self.heap.push(parent);
        for side in [LEFT, RIGHT] {
            let child = self.node([]);
            self.heap.set(self.heap.peek(), side, Some(child));
        }
        for side in [LEFT, RIGHT] {
            self.populate(self.heap.peek().get(side).expect("it has children"), depth - 1);
        }
        self.heap.pop().expect("the parent is a root")
    }
}
