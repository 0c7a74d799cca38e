//! Marking a copied graph with virtual workers.
//!
//! Each has a real [`Worklist`] over one real [`Pool`], so segments, depth-first order, the sharing
//! rule and its quantum are those of the default worklist. One thread runs them all, a quantum at a
//! time, always the one whose virtual clock is furthest behind. Memory bandwidth, caches, the prefetch
//! queue and batches are not modelled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::time::Duration;

use super::frontier::Frontier;
use super::{Graph, Node, Topology};
use crate::memory::{Address, WORD_BYTES};
use crate::object::{MAX_SMALL_WORDS, Object};
use crate::sync::SPIN_TIME;
use crate::work::{Design, Gang, Grey, Item, Pool, SLICE_SLOTS, Worklist};

/// What the steps of a marking cost on some machine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MarkingCosts {
    /// The whole marking, on one worker. It is spread evenly over the objects and their slots.
    pub alone: Duration,
    /// Taking a segment that another worker has offered.
    pub handover: Duration,
    /// From calling a sleeping thread until it runs.
    pub wake_up: Duration,
}

impl Topology {
    /// A prediction of how long so many workers would take to mark the graph.
    pub fn predict_marking(&self, workers: NonZeroUsize, costs: MarkingCosts) -> Duration {
        let (graph, pool) =
            (&self.graph, Pool::new(Design { workers: workers.get(), ..Design::default() }));
        let words: usize = graph.slots.iter().flatten().map(|&slots| 1 + slots as usize).sum();
        let mut marking = Marking {
            scanner: Scanner { graph, frontier: Frontier::new(graph), slices: Vec::new() },

            worklists: (0..workers.get()).map(|_| Worklist::new(&pool)).collect(),
            has_called: vec![false; workers.get()],
            running: BinaryHeap::from([Reverse((Duration::ZERO, 0))]),
            idle: Vec::new(),

            word_seconds: costs.alone.as_secs_f64() / words.max(1) as f64,
            costs,
        };
        marking.run()
    }
}

struct Marking<'a> {
    scanner: Scanner<'a>,
    worklists: Vec<Worklist<'a>>,
    has_called: Vec<bool>,
    /// Workers, by when they next act or since when they have waited.
    running: BinaryHeap<Reverse<(Duration, usize)>>,
    idle: Vec<(Duration, usize)>,

    word_seconds: f64,
    costs: MarkingCosts,
}

impl Marking<'_> {
    fn run(&mut self) -> Duration {
        let Scanner { graph, frontier, .. } = &mut self.scanner;
        for &root in &graph.roots {
            frontier.follow(root, &mut |node| self.worklists[0].push(item(node as usize)));
        }
        let mut end = Duration::ZERO;
        while let Some(Reverse((now, worker))) = self.running.pop() {
            self.share(now, worker);
            let scanned = self.scanner.scan_quantum(&mut self.worklists[worker]);
            if scanned > 0 {
                let done = now + Duration::from_secs_f64(scanned as f64 * self.word_seconds);
                self.running.push(Reverse((done, worker)));
                end = end.max(done);
            } else {
                self.idle.push((now, worker));
            }
            self.hand_out(now);
        }
        end
    }

    fn share(&mut self, now: Duration, worker: usize) {
        if self.worklists[worker].feed(!self.idle.is_empty()) && !self.has_called[worker] {
            self.has_called[worker] = true;
            let helpers = Gang::helpers_of(worker, self.worklists.len());
            self.running.extend(helpers.map(|helper| Reverse((now + self.costs.wake_up, helper))));
        }
    }

    /// Gives the pool's segments to idle workers, those that are still spinning first.
    fn hand_out(&mut self, now: Duration) {
        while let Some(&(since, worker)) = self.idle.last()
            && self.worklists[worker].try_refill()
        {
            self.idle.pop();
            // A worker that is alone takes only its own.
            let handover =
                if self.worklists.len() > 1 { self.costs.handover } else { Duration::ZERO };

            let asleep = if now - since > SPIN_TIME { self.costs.wake_up } else { Duration::ZERO };
            self.running.push(Reverse((now + handover + asleep, worker)));
        }
    }
}

/// Items stand for numbers: a node's, or past those a slice's.
struct Scanner<'a> {
    graph: &'a Graph,
    frontier: Frontier<'a>,
    /// The slots and the edges of each slice of a long object.
    slices: Vec<(usize, Range<usize>)>,
}

fn item(number: usize) -> Item {
    Item::object(Object::at(Address::NONE.plus(number)))
}

impl Scanner<'_> {
    /// Tells how many words that was.
    fn scan_quantum(&mut self, worklist: &mut Worklist<'_>) -> usize {
        let mut scanned = 0;
        while scanned < Worklist::QUANTUM
            && let Some(Grey::Object(object)) = worklist.pop().map(Item::unpack)
        {
            let number = object.address().bits() / WORD_BYTES;
            let (words, edges) = match number.checked_sub(self.graph.slots.len()) {
                Some(slice) => self.slices[slice].clone(),
                None => self.visit(number as Node, worklist),
            };
            for &target in self.graph.targets[edges].iter().rev() {
                self.frontier.follow(target, &mut |node| worklist.push(item(node as usize)));
            }
            scanned += words;
        }
        scanned
    }

    /// Returns the words and the edges to scan now. A long object's edges are taken to lie evenly.
    fn visit(&mut self, node: Node, worklist: &mut Worklist<'_>) -> (usize, Range<usize>) {
        self.frontier.visit(node, &mut |node| worklist.push(item(node as usize)));
        let (slots, edges) =
            (self.graph.slots[node as usize].unwrap_or(0) as usize, self.graph.edges_of(node));
        if slots < MAX_SMALL_WORDS {
            return (1 + slots, edges);
        }
        let edge_at = |slot: usize| edges.start + edges.len() * slot / slots;
        for first in (0..slots).step_by(SLICE_SLOTS).rev() {
            let end = slots.min(first + SLICE_SLOTS);
            worklist.push(item(self.graph.slots.len() + self.slices.len()));
            self.slices.push((end - first, edge_at(first)..edge_at(end)));
        }
        (1, 0..0)
    }
}
