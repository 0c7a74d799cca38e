//! Full collections of one live graph, in shapes that offer a marker more or less parallelism and
//! locality. It is untyped, since each mutator needs a shape of its own, and its own work is not timed.

use caroni::{Gc, Mutator, OutOfMemory, Shape};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use strum::{EnumString, VariantNames};

use super::timing::{FULL_GC_MS, full_gc_ms};

use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;

pub const DEFINITION: Definition = Definition {
    name: "graph",
    help: "Times full collections of one live graph",
    params: &[
        Param::new("shape", "tree", Kind::Choice(Topology::VARIANTS), "How nodes are linked"),
        Param::new("nodes", "16777215", Kind::Count(1..=4_000_000_000), "Nodes in the graph"),
    ],
    figure: Some(FULL_GC_MS),
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

/// The slots of a node.
const LEFT: usize = 0;
const RIGHT: usize = 1;

#[derive(Clone, Copy, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
enum Topology {
    Tree,
    Scattered,
    List,
    Array,
}

struct Graph {
    topology: Topology,
    nodes: usize,
    seed: u64,
}

type Built<'m> = Result<Gc<'m>, OutOfMemory>;

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Graph {
        topology: setup.params.choice("shape").parse().expect("the choices are the variants"),
        nodes: setup.params.count("nodes") as usize,
        seed: setup.seed,
    }))
}

impl Workload for Graph {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        // A shape of its own tells this mutator's nodes from the others' in the census.
        let node = &m.heap().shape(2, 0)?;
        m.scope(|m, scope| {
            scope.root(match self.topology {
                Topology::Tree => self.subtree(m, node, 0)?,
                Topology::Scattered => self.scattered(m, node)?,
                Topology::List => self.list(m, node)?,
                Topology::Array => self.array(m, node)?,
            });
            let median = full_gc_ms(m, team);
            let mut alive = 0;
            m.census(|entry| alive += u64::from(entry.shape() == Some(node.id())));
            Ok(Outcome::new(alive).with(FULL_GC_MS, median))
        })
    }

    fn expected(&self) -> Option<u64> {
        Some(self.nodes as u64)
    }
}

impl Graph {
    /// The children of a node in a complete binary tree, numbered level by level from 0.
    fn children(&self, parent: usize) -> [Option<usize>; 2] {
        [2 * parent + 1, 2 * parent + 2].map(|child| (child < self.nodes).then_some(child))
    }

    fn subtree<'m>(&self, m: &'m mut Mutator, node: &Shape, position: usize) -> Built<'m> {
        let [Some(left), right] = self.children(position) else {
            return m.alloc(node, ());
        };
        m.scope(|m, scope| {
            let left = scope.root(self.subtree(m, node, left)?);
            let right = match right {
                Some(right) => Some(scope.root(self.subtree(m, node, right)?)),
                None => None,
            };
            m.alloc(node, (left, right))
        })
    }

    fn scattered<'m>(&self, m: &'m mut Mutator, node: &Shape) -> Built<'m> {
        m.scope(|m, scope| {
            let nodes = scope.root(self.array(m, node)?);
            // A scavenge would put linked nodes next to each other. Old ones stay where they are.
            m.collect();

            let mut random = Pcg64Mcg::seed_from_u64(self.seed);
            for last in (1..self.nodes).rev() {
                m.poll();
                let (nodes, chosen) = (nodes.get(m), random.random_range(0..=last));
                let displaced = nodes.get(last);
                nodes.set(last, nodes.get(chosen));
                nodes.set(chosen, displaced);
            }
            for position in 0..self.nodes / 2 {
                m.poll();
                let nodes = nodes.get(m);
                let parent = nodes.get_ref(position).expect("every slot holds a node");
                for (side, child) in [LEFT, RIGHT].into_iter().zip(self.children(position)) {
                    parent.set(side, child.and_then(|child| nodes.get_ref(child)));
                }
            }
            Ok(nodes.get(m).get_ref(0).expect("every slot holds a node"))
        })
    }

    fn list<'m>(&self, m: &'m mut Mutator, node: &Shape) -> Built<'m> {
        m.scope(|m, scope| {
            let head = scope.root(m.alloc(node, ())?);
            for _ in 1..self.nodes {
                head.set(m.alloc(node, (head,))?);
            }
            Ok(head.get(m))
        })
    }

    fn array<'m>(&self, m: &'m mut Mutator, node: &Shape) -> Built<'m> {
        m.scope(|m, scope| {
            let array = scope.root(m.alloc_array(self.nodes)?);
            for slot in 0..self.nodes {
                let element = m.alloc(node, ())?;
                array.get(element.mutator()).set(slot, element);
            }
            Ok(array.get(m))
        })
    }
}
