//! GCBench, by Ellis, Kovac and Boehm: trees built top-down and bottom-up, beside a long-lived
//! tree and array. Top-down building stores young children into parents that may be old.

use caroni::typed::{Link, Local, Record, Ref, Typed};
use caroni::{Mutator, OutOfMemory};

use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload, trees};
use crate::error::Error;

pub const DEFINITION: Definition = Definition {
    name: "gcbench",
    help: "Trees built top-down and bottom-up, beside long-lived data",
    params: &[
        Param::new("depth", "18", Kind::Count(2..=30), "Depth of the first and largest tree"),
        Param::new("array", "500000", Kind::Count(0..=1_000_000_000), "Doubles that stay"),
    ],
    figure: None,
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const MIN_DEPTH: u32 = 4;

struct GcBench {
    stretch_depth: u32,
    kept_depth: u32,
    doubles: usize,
}

#[derive(Record)]
struct Node {
    left: Option<Link<Node>>,
    right: Option<Link<Node>>,
    i: i32,
    j: i32,
}

type Built<'m, 'h, T> = Result<Ref<'m, 'h, T>, OutOfMemory>;

fn prepare(setup: &Setup) -> Prepared {
    let depth = setup.params.count("depth") as u32;
    Ok(Box::new(GcBench {
        stretch_depth: depth,
        kept_depth: depth - 2,
        doubles: setup.params.count("array") as usize,
    }))
}

impl Workload for GcBench {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        let brief: u64 = self.batches().map(|(depth, repeats)| repeats * trees::size(depth)).sum();
        Some(trees::size(self.stretch_depth) + trees::size(self.kept_depth) + 2 * brief)
    }
}

impl GcBench {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        let mut builder = Builder { allocated: 0 };
        builder.bottom_up(m, self.stretch_depth)?;
        m.scope(|m, scope| {
            let tree = scope.root(builder.top_down(m, self.kept_depth)?);
            let array = scope.root(self.fill_array(m)?);
            m.untyped(|m| team.checkpoint(m));
            for (depth, repeats) in self.batches() {
                for _ in 0..repeats {
                    builder.top_down(m, depth)?;
                }
                for _ in 0..repeats {
                    builder.bottom_up(m, depth)?;
                }
            }
            self.check(tree.get(m), array.get(m))?;
            Ok(Outcome::new(builder.allocated))
        })
    }

    /// Each depth of short-lived tree, and how many of them to build in each direction.
    fn batches(&self) -> impl Iterator<Item = (u32, u64)> {
        let depths = (MIN_DEPTH..=self.kept_depth).step_by(2);
        depths.map(|depth| (depth, 2 * trees::size(self.stretch_depth) / trees::size(depth)))
    }

    /// The positions in the array's first half, with their reciprocals.
    fn elements(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.doubles / 2).map(|i| (i, 1.0 / i as f64))
    }

    fn fill_array<'m, 'h>(&self, m: &'m mut Typed<'h>) -> Built<'m, 'h, [f64]> {
        let array = m.alloc_array::<f64>(self.doubles, 0.0)?;
        self.elements().for_each(|(i, reciprocal)| array.set(i, reciprocal));
        Ok(array)
    }

    fn check(&self, tree: Ref<Node>, array: Ref<[f64]>) -> Result<(), Error> {
        let (found, built) = (count(tree), trees::size(self.kept_depth));
        if found != built {
            return Err(Error::Wrong(format!("the kept tree has {found} of its {built} nodes")));
        }
        match self.elements().find(|&(i, reciprocal)| array.get(i) != reciprocal) {
            Some((i, _)) => Err(Error::Wrong(format!("element {i} of the kept array changed"))),
            None => Ok(()),
        }
    }
}

fn count(tree: Ref<Node>) -> u64 {
    1 + tree.get(Node::left).map_or(0, count) + tree.get(Node::right).map_or(0, count)
}

/// Builds trees, and counts the nodes as it allocates them.
struct Builder {
    allocated: u64,
}

impl<'h> Builder {
    fn node<'m>(
        &mut self,
        m: &'m mut Typed<'h>,
        left: Option<Local<'_, 'h, Node>>,
        right: Option<Local<'_, 'h, Node>>,
    ) -> Built<'m, 'h, Node> {
        self.allocated += 1;
        m.alloc(NewNode { left, right, i: 0, j: 0 })
    }

    fn bottom_up<'m>(&mut self, m: &'m mut Typed<'h>, depth: u32) -> Built<'m, 'h, Node> {
        if depth == 0 {
            return self.node(m, None, None);
        }
        m.scope(|m, scope| {
            let left = scope.root(self.bottom_up(m, depth - 1)?);
            let right = scope.root(self.bottom_up(m, depth - 1)?);
            self.node(m, Some(left), Some(right))
        })
    }

    fn top_down<'m>(&mut self, m: &'m mut Typed<'h>, depth: u32) -> Built<'m, 'h, Node> {
        m.scope(|m, scope| {
            let root = scope.root(self.node(m, None, None)?);
            self.populate(m, root, depth)?;
            Ok(root.get(m))
        })
    }

    /// Grows `depth` levels below `parent`.
    fn populate(
        &mut self,
        m: &mut Typed<'h>,
        parent: Local<'_, 'h, Node>,
        depth: u32,
    ) -> Result<(), OutOfMemory> {
        if depth == 0 {
            return Ok(());
        }
        m.scope(|m, scope| {
            let left = scope.root(self.node(m, None, None)?);
            let right = scope.root(self.node(m, None, None)?);
            parent.get(m).set(Node::left, Some(left.get(m)));
            parent.get(m).set(Node::right, Some(right.get(m)));
            self.populate(m, left, depth - 1)?;
            self.populate(m, right, depth - 1)
        })
    }
}
