//! The idealised trace of Barabash and Petrank.
//!
//! All threads share one first-in, first-out queue. In each tick each takes one object, if there is
//! one, and what it finds can be taken from the next tick on. The objects are taken in the same order
//! whatever the number of threads, so one breadth-first walk serves for all.

use std::iter;
use std::num::NonZeroUsize;

use super::frontier::Frontier;
use super::{Graph, Node, Topology};

pub struct Order {
    /// How many objects have been found once so many have been taken, from none to all.
    pub found: Vec<Node>,
    pub edges: usize,
}

impl Order {
    pub fn of(graph: &Graph) -> Order {
        let (mut frontier, mut queue) = (Frontier::new(graph), Vec::new());
        graph.roots.iter().for_each(|&root| frontier.follow(root, &mut |node| queue.push(node)));
        frontier.edges = 0;
        let mut found = vec![queue.len() as Node];
        while let Some(&node) = queue.get(found.len() - 1) {
            for &target in &graph.targets[graph.edges_of(node)] {
                frontier.follow(target, &mut |node| queue.push(node));
            }
            frontier.visit(node, &mut |node| queue.push(node));
            found.push(queue.len() as Node);
        }
        Order { found, edges: frontier.edges }
    }

    /// How many objects each tick takes.
    fn ticks(&self, threads: usize) -> impl Iterator<Item = usize> {
        let mut taken = 0;
        iter::from_fn(move || {
            let now = threads.min(self.found[taken] as usize - taken);
            taken += now;
            (now > 0).then_some(now)
        })
    }
}

impl Topology {
    /// How many objects lie at each distance from the roots. The length is the graph's depth: no
    /// number of threads can trace it in fewer steps.
    pub fn widths(&self) -> Vec<usize> {
        self.order.ticks(usize::MAX).collect()
    }

    /// The share of their time that so many threads would be busy, if every object took one tick
    /// and they shared one queue at no cost. An empty heap gives zero.
    pub fn ideal_utilization(&self, threads: NonZeroUsize) -> f64 {
        let ticks = self.order.ticks(threads.get()).count().max(1);
        self.objects() as f64 / (threads.get() as f64 * ticks as f64)
    }
}
