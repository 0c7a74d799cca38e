//! Perfect binary trees, whose nodes hold their children in the first two slots.

use caroni::{Gc, Local, Mutator, OutOfMemory, Shape, Value};

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

/// A leaf's fields.
const CHILDLESS: [Value; 2] = [Value::Null; 2];

/// A tree up to this deep is walked in microseconds, so another mutator's pause can wait for it.
const UNPOLLED_DEPTH: u32 = 10;

/// A tree up to this deep is first tried without handles, which is about twice as fast. If a
/// collection interrupts, the few nodes made so far are garbage and the tree is begun again.
pub const UNROOTED_DEPTH: u32 = 6;

/// The nodes in a tree whose leaves are `depth` edges from its root.
pub const fn size(depth: u32) -> u64 {
    (2 << depth) - 1
}

/// Is told of each node as it is allocated: a number, or `()` for nobody.
pub trait Tally: Copy {
    fn add_node(&mut self) {}

    /// Counts `node`, if the allocation found room.
    #[inline(always)]
    fn counted<'m>(&mut self, node: Option<Gc<'m>>) -> Option<Gc<'m>> {
        node.inspect(|_| self.add_node())
    }

    /// Takes back what an `attempt` has counted, if that gives up.
    #[inline(always)]
    fn unless_abandoned<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut tally = *self;
        attempt(&mut tally).inspect(|_| *self = tally)
    }
}

impl Tally for () {}

impl Tally for u64 {
    #[inline(always)]
    fn add_node(&mut self) {
        *self += 1;
    }
}

/// Builds a tree bottom-up: children before their parent.
pub fn build<'m>(m: &'m mut Mutator, node: &Shape, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
    build_counting(m, node, depth, &mut ())
}

pub fn build_counting<'m>(
    m: &'m mut Mutator,
    node: &Shape,
    depth: u32,
    tally: &mut impl Tally,
) -> Result<Gc<'m>, OutOfMemory> {
    if depth == 0 {
        tally.add_node();
        return m.alloc(node, CHILDLESS);
    }
    m.scope(|m, scope| {
        if depth <= UNROOTED_DEPTH
            && let Some(tree) = tally.unless_abandoned(|tally| try_branch(m, node, depth, tally))
        {
            // The handle only ends the shared borrow, which cannot be returned from one branch.
            return Ok(scope.root(tree).get(m));
        }
        let left = scope.root(build_counting(m, node, depth - 1, tally)?);
        let right = scope.root(build_counting(m, node, depth - 1, tally)?);
        tally.add_node();
        m.alloc(node, (left, right))
    })
}

/// Builds a tree of depth 1 or more with no handles, or gives up if a collection is due.
fn try_branch<'m>(
    m: &'m Mutator,
    node: &Shape,
    depth: u32,
    tally: &mut impl Tally,
) -> Option<Gc<'m>> {
    // Most nodes are on the last two levels, which thus cost no call.
    let children = match depth {
        1 => return try_twig(m, node, tally),
        2 => (try_twig(m, node, tally)?, try_twig(m, node, tally)?),
        _ => (try_branch(m, node, depth - 1, tally)?, try_branch(m, node, depth - 1, tally)?),
    };
    tally.counted(m.try_alloc(node, children))
}

#[inline(always)]
fn try_twig<'m>(m: &'m Mutator, node: &Shape, tally: &mut impl Tally) -> Option<Gc<'m>> {
    let left = tally.counted(m.try_alloc(node, CHILDLESS))?;
    let leaves = (left, tally.counted(m.try_alloc(node, CHILDLESS))?);
    tally.counted(m.try_alloc(node, leaves))
}

/// Counts the nodes that are there, without a safepoint. Three levels share a call, as they do
/// under a compiler that inlines recursion.
pub fn count(tree: Gc) -> u64 {
    #[inline(always)]
    fn with(tree: Gc, count: impl Fn(Gc) -> u64) -> u64 {
        let left = if let Some(left) = tree.get_ref(LEFT) { count(left) } else { 0 };
        1 + left + if let Some(right) = tree.get_ref(RIGHT) { count(right) } else { 0 }
    }
    with(
        tree,
        #[inline(always)]
        |tree| {
            with(
                tree,
                #[inline(always)]
                |tree| with(tree, count),
            )
        },
    )
}

/// The same for a tree of any size, with safepoints on the way. `depth` only spaces them.
pub fn count_polling(m: &mut Mutator, tree: Local, depth: u32) -> u64 {
    if depth <= UNPOLLED_DEPTH {
        m.poll();
        return count(tree.get(m));
    }
    m.scope(|m, scope| {
        let children = [LEFT, RIGHT].map(|side| Some(scope.root(tree.get(m).get_ref(side)?)));
        let below = children.into_iter().flatten().map(|child| count_polling(m, child, depth - 1));
        1 + below.sum::<u64>()
    })
}
