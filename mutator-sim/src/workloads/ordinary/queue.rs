//! A linked first-in, first-out queue. A node that has left still refers to the next, so one dead
//! node in old space keeps all later ones alive through a scavenge.

use caroni::{Local, Mutator, Shape};

use super::numbers::fold;
use super::{child, int};
use crate::error::Error;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload,
};

pub const DEFINITION: Definition = Definition {
    name: "queue",
    help: "A long linked queue, through which many nodes pass",
    params: &[
        Param::new("length", "1000000", Kind::Count(1..=1_000_000_000), "Nodes in the queue"),
        Param::new("count", "100000000", Kind::Count(0..=1_000_000_000_000), "Nodes that pass"),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

/// The slots of a node.
const NUMBER: usize = 0;
const NEXT: usize = 1;

struct Queue {
    length: u64,
    count: u64,
    node: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Queue {
        length: setup.params.count("length"),
        count: setup.params.count("count"),
        node: setup.heap.shape(2, 0)?,
    }))
}

impl Workload for Queue {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            // The head is the node before the first.
            let head = scope.root(m.alloc(&self.node, ())?);
            let tail = scope.root(head.get(m));
            let mut checksum = 0;
            for number in 0..self.count {
                let node = m.alloc(&self.node, (number as i64,))?;
                tail.get(node.mutator()).set(NEXT, node);
                tail.set(node);
                if number >= self.length {
                    checksum = fold(checksum, pop(m, head));
                }
            }

            team.checkpoint(m);
            while head.get(m) != tail.get(m) {
                m.poll();
                checksum = fold(checksum, pop(m, head));
            }
            Ok(Outcome::new(checksum))
        })
    }

    fn expected(&self) -> Option<u64> {
        Some((0..self.count).fold(0, fold))
    }
}

fn pop(m: &Mutator, head: Local) -> u64 {
    let first = child(head.get(m), NEXT);
    head.set(first);
    int(first, NUMBER) as u64
}
