//! GCBench, by Ellis, Kovac and Boehm: trees built top-down and bottom-up, beside a long-lived
//! tree and array. Top-down building stores young children into parents that may be old.

use caroni::{Fields, Gc, Local, Mutator, OutOfMemory, Shape};

use super::trees::{self, LEFT, RIGHT};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;

pub const DEFINITION: Definition = Definition {
    name: "gcbench",
    help: "Trees built top-down and bottom-up, beside long-lived data",
    params: &[
        Param::new("depth", "18", Kind::Count(2..=30), "Depth of the first and largest tree"),
        Param::new("array", "500000", Kind::Count(0..=1_000_000_000), "Doubles that stay"),
    ],
    figure: None,
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

const MIN_DEPTH: u32 = 4;

struct GcBench {
    stretch_depth: u32,
    kept_depth: u32,
    doubles: usize,
    node: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    let depth = setup.params.count("depth") as u32;
    Ok(Box::new(GcBench {
        stretch_depth: depth,
        kept_depth: depth - 2,
        doubles: setup.params.count("array") as usize,
        node: setup.heap.shape(2, 2 * size_of::<i32>())?,
    }))
}

impl Workload for GcBench {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let mut builder = Builder { node: &self.node, allocated: 0 };
        builder.bottom_up(m, self.stretch_depth)?;
        m.scope(|m, scope| {
            let tree = scope.root(builder.top_down(m, self.kept_depth)?);
            let array = scope.root(self.fill_array(m)?);
            team.checkpoint(m);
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

    fn expected(&self) -> Option<u64> {
        let brief: u64 = self.batches().map(|(depth, repeats)| repeats * trees::size(depth)).sum();
        Some(trees::size(self.stretch_depth) + trees::size(self.kept_depth) + 2 * brief)
    }
}

impl GcBench {
    /// Each depth of short-lived tree, and how many of them to build in each direction.
    fn batches(&self) -> impl Iterator<Item = (u32, u64)> {
        let depths = (MIN_DEPTH..=self.kept_depth).step_by(2);
        depths.map(|depth| (depth, 2 * trees::size(self.stretch_depth) / trees::size(depth)))
    }

    /// The positions in the array's first half, with the bits of their reciprocals.
    fn elements(&self) -> impl Iterator<Item = (usize, u64)> {
        (0..self.doubles / 2).map(|i| (i, (1.0 / i as f64).to_bits()))
    }

    fn fill_array<'m>(&self, m: &'m mut Mutator) -> Result<Gc<'m>, OutOfMemory> {
        let array = m.alloc_bytes(self.doubles * size_of::<f64>(), 0)?;
        self.elements().for_each(|(i, bits)| array.set_raw(i, bits));
        Ok(array)
    }

    fn check(&self, tree: Gc, array: Gc) -> Result<(), Error> {
        let (found, built) = (trees::count(tree), trees::size(self.kept_depth));
        if found != built {
            return Err(Error::Wrong(format!("the kept tree has {found} of its {built} nodes")));
        }
        match self.elements().find(|&(i, bits)| array.raw(i) != bits) {
            Some((i, _)) => Err(Error::Wrong(format!("element {i} of the kept array changed"))),
            None => Ok(()),
        }
    }
}

/// Builds trees, and counts the nodes as it allocates them.
struct Builder<'a> {
    node: &'a Shape,
    allocated: u64,
}

impl Builder<'_> {
    fn node<'m>(
        &mut self,
        m: &'m mut Mutator,
        children: impl Fields,
    ) -> Result<Gc<'m>, OutOfMemory> {
        self.allocated += 1;
        m.alloc(self.node, children)
    }

    fn bottom_up<'m>(&mut self, m: &'m mut Mutator, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
        if depth == 0 {
            return self.node(m, ());
        }
        m.scope(|m, scope| {
            let left = scope.root(self.bottom_up(m, depth - 1)?);
            let right = scope.root(self.bottom_up(m, depth - 1)?);
            self.node(m, (left, right))
        })
    }

    fn top_down<'m>(&mut self, m: &'m mut Mutator, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let root = scope.root(self.node(m, ())?);
            self.populate(m, root, depth)?;
            Ok(root.get(m))
        })
    }

    /// Grows `depth` levels below `parent`.
    fn populate(&mut self, m: &mut Mutator, parent: Local, depth: u32) -> Result<(), OutOfMemory> {
        if depth == 0 {
            return Ok(());
        }
        m.scope(|m, scope| {
            let left = scope.root(self.node(m, ())?);
            let right = scope.root(self.node(m, ())?);
            parent.get(m).set(LEFT, left);
            parent.get(m).set(RIGHT, right);
            self.populate(m, left, depth - 1)?;
            self.populate(m, right, depth - 1)
        })
    }
}
