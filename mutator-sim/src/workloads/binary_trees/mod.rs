//! binary-trees, from the Computer Language Benchmarks Game: many short-lived trees beside one
//! that stays.

mod untyped;

use caroni::Mutator;
use caroni::typed::Typed;

use super::api::Api;
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload, trees};
use crate::error::Error;

pub const DEFINITION: Definition = Definition {
    name: "binary-trees",
    help: "Short-lived trees of many sizes, beside one that stays",
    params: &[
        Param::new("depth", "19", Kind::Count(0..=30), "Depth of the tree that stays"),
        Api::PARAM,
    ],
    figure: None,
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const MIN_DEPTH: u32 = 4;

struct BinaryTrees {
    depth: u32,
    api: Api,
}

fn prepare(setup: &Setup) -> Prepared {
    let depth = setup.params.count("depth") as u32;
    Ok(Box::new(BinaryTrees { depth, api: Api::of(setup) }))
}

impl Workload for BinaryTrees {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        match self.api {
            Api::Typed => m.typed(|m| self.run_typed(m, team)),
            Api::Untyped => untyped::run(self, m, team),
        }
    }

    fn expected(&self) -> Option<u64> {
        let brief: u64 = self.batches().map(|(depth, repeats)| repeats * trees::size(depth)).sum();
        Some(trees::size(self.depth + 1) + trees::size(self.depth) + brief)
    }
}

impl BinaryTrees {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let mut nodes = trees::count(trees::build(m, self.depth + 1)?);
        m.scope(|m, scope| {
            let kept = scope.root(trees::build(m, self.depth)?);
            m.untyped(|m| team.checkpoint(m));
            for (depth, repeats) in self.batches() {
                for _ in 0..repeats {
                    nodes += trees::count(trees::build(m, depth)?);
                }
            }
            Ok(Outcome::new(nodes + trees::count(kept.get(m))))
        })
    }

    /// Each depth of short-lived tree, and how many of them to build.
    fn batches(&self) -> impl Iterator<Item = (u32, u64)> {
        let depths = (MIN_DEPTH..=self.depth).step_by(2);
        depths.map(|depth| (depth, 1 << (self.depth - depth + MIN_DEPTH)))
    }
}
