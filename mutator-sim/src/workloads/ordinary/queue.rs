//! A linked first-in, first-out queue. A node that has left still refers to the next, so one dead
//! node in old space keeps all later ones alive through a scavenge.

use caroni::Mutator;
use caroni::typed::{Link, Local, Record, Typed};

use super::numbers::fold;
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
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

#[derive(Record)]
struct Node {
    number: u64,
    next: Option<Link<Node>>,
}

struct Queue {
    length: u64,
    count: u64,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Queue { length: setup.params.count("length"), count: setup.params.count("count") }))
}

impl Workload for Queue {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        Some((0..self.count).fold(0, fold))
    }
}

impl Queue {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            // The head is the node before the first.
            let head = scope.root(m.alloc(NewNode { number: 0, next: None })?);
            let tail = scope.root(head.get(m));
            let mut checksum = 0;
            for number in 0..self.count {
                let node = m.alloc(NewNode { number, next: None })?;
                tail.get(node.mutator()).set(Node::next, Some(node));
                tail.set(node);
                if number >= self.length {
                    checksum = fold(checksum, pop(m, head));
                }
            }

            m.untyped(|m| team.checkpoint(m));
            while head.get(m) != tail.get(m) {
                m.poll();
                checksum = fold(checksum, pop(m, head));
            }
            Ok(Outcome::new(checksum))
        })
    }
}

fn pop<'h>(m: &Typed<'h>, head: Local<'_, 'h, Node>) -> u64 {
    let first = head.get(m).get(Node::next).expect("the queue is not empty");
    head.set(first);
    first.get(Node::number)
}
