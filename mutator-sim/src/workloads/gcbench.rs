//! GCBench, by Ellis, Kovac and Boehm: trees built top-down and bottom-up, beside a long-lived
//! tree and array. Top-down building stores young children into parents that may be old.

use caroni::{Gc, Local, Mutator, OutOfMemory, Shape};

use super::trees::{self, LEFT, RIGHT, Tally, UNROOTED_DEPTH};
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
    revision: 1,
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
            self.check(m, tree, array)?;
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

    fn check(&self, m: &mut Mutator, tree: Local, array: Local) -> Result<(), Error> {
        let (found, built) =
            (trees::count_polling(m, tree, self.kept_depth), trees::size(self.kept_depth));
        if found != built {
            return Err(Error::Wrong(format!("the kept tree has {found} of its {built} nodes")));
        }
        let array = array.get(m);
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
    #[inline(always)]
    fn leaf<'m>(&mut self, m: &'m mut Mutator) -> Result<Gc<'m>, OutOfMemory> {
        self.allocated += 1;
        m.alloc(self.node, ())
    }

    fn bottom_up<'m>(&mut self, m: &'m mut Mutator, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
        trees::build_counting(m, self.node, depth, &mut self.allocated)
    }

    fn top_down<'m>(&mut self, m: &'m mut Mutator, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let root = scope.root(self.leaf(m)?);
            if depth > 0 {
                self.populate(m, root, depth)?;
            }
            Ok(root.get(m))
        })
    }

    /// Grows `depth` levels, at least one, below `parent`.
    fn populate(&mut self, m: &mut Mutator, parent: Local, depth: u32) -> Result<(), OutOfMemory> {
        let attempt = |tally: &mut u64| try_populate(parent.get(m), self.node, depth, tally);
        if depth <= UNROOTED_DEPTH && self.allocated.unless_abandoned(attempt).is_some() {
            return Ok(());
        }
        m.scope(|m, scope| {
            let left = scope.root(self.leaf(m)?);
            let right = scope.root(self.leaf(m)?);
            let parent = parent.get(m);
            parent.set(LEFT, left);
            parent.set(RIGHT, right);
            if depth > 1 {
                self.populate(m, left, depth - 1)?;
                self.populate(m, right, depth - 1)?;
            }
            Ok(())
        })
    }
}

/// As [`Builder::populate`] with no handles, but gives up if a collection is due.
fn try_populate(parent: Gc, node: &Shape, depth: u32, tally: &mut u64) -> Option<()> {
    for child in try_children(parent, node, tally)? {
        match depth {
            1 => {}
            2 => _ = try_children(child, node, tally)?,
            _ => try_populate(child, node, depth - 1, tally)?,
        }
    }
    Some(())
}

#[inline(always)]
fn try_children<'m>(parent: Gc<'m>, node: &Shape, tally: &mut u64) -> Option<[Gc<'m>; 2]> {
    let m = parent.mutator();
    let (left, right) =
        (tally.counted(m.try_alloc(node, ()))?, tally.counted(m.try_alloc(node, ()))?);
    parent.set(LEFT, left);
    parent.set(RIGHT, right);
    Some([left, right])
}
