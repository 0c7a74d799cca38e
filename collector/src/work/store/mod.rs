//! The worklist designs: where items wait until a worker takes them.
//!
//! A design is a [`Store`] that threads share, and the [`End`] that each holds of it. It knows
//! nothing of termination or of waking workers, which the [`Pool`](super::Pool) does for all of them.
//! `docs/extending.md` tells how to add one. Model: `loom-tests/tests/worklist.rs`.

mod breadth_first;

use strum::{Display, EnumIter, EnumString, VariantNames};

use super::Item;
use crate::sync::scaled;

/// Declares each design's file, which has `pub fn store(Design) -> Result<Box<dyn Store>, Refusal>`.
macro_rules! designs {
    ($($kind:ident in $file:ident: $doc:literal,)*) => {
        $(mod $file;)*

        /// How the workers of a trace share their work.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter, EnumString, VariantNames)]
        #[strum(serialize_all = "kebab-case")]
        #[non_exhaustive]
        pub enum WorklistKind {
            $(#[doc = $doc] $kind,)*
        }

        impl Design {
            pub fn store(self) -> Result<Box<dyn Store>, Refusal> {
                match self.kind {
                    $(WorklistKind::$kind => $file::store(self),)*
                }
            }
        }
    };
}

designs! {
    Segmented in locked: "Private segments, and for each worker a list of full ones under a lock of its own.",
    LockFree in lock_free: "Private segments, and a lock-free stack of full ones.",
    Deque in deque: "A Chase-Lev deque for each worker, from which the others steal.",
    Shared in shared: "One queue, whose lock every push and pop takes.",
}

/// Which of its items a worker takes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// The newest.
    DepthFirst,
    /// The oldest.
    BreadthFirst,
}

pub type Segment = Vec<Item>;

/// The default size of a segment.
pub const SEGMENT_ITEMS: usize = scaled(256, 2);

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub kind: WorklistKind,
    pub segment: usize,
    pub order: Order,
    /// The most that take part in a trace.
    pub workers: usize,
}

/// Why a design cannot have that segment size or order.
pub type Refusal = &'static str;

impl Default for Design {
    fn default() -> Self {
        Design {
            kind: WorklistKind::Segmented,
            segment: SEGMENT_ITEMS,
            order: Order::DepthFirst,
            workers: 1,
        }
    }
}

impl Design {
    fn refuse_segments(self) -> Result<(), Refusal> {
        (self.segment == SEGMENT_ITEMS).then_some(()).ok_or("this worklist has no segments to size")
    }
}

pub trait Store: Send + Sync {
    fn open(&self) -> Box<dyn End + '_>;

    /// Roughly how many times [`End::take`] would succeed. Once every put and take has happened
    /// before the call, it is zero exactly if none would.
    fn stock(&self) -> usize;

    /// The size of the segments that a worker keeps to itself, as a stack. With `None` it keeps
    /// none, and each item goes through [`End::push`] and [`End::pop`].
    fn private_segment(&self) -> Option<usize> {
        None
    }
}

/// Whoever gets an item also gets all that its last holder wrote.
pub trait End {
    /// Offers items to every thread.
    fn put(&mut self, segment: Segment);

    /// Takes some of what is offered.
    fn take(&mut self) -> Option<Segment>;

    /// How often this end has got what another thread offered.
    fn steals(&self) -> u64;

    fn push(&mut self, item: Item) {
        self.put(vec![item]);
    }

    /// `None` only if this end holds nothing.
    fn pop(&mut self) -> Option<Item> {
        None
    }

    /// How many pushed items this end has not offered yet.
    fn held(&self) -> usize {
        0
    }

    /// Offers those.
    fn flush(&mut self) {}
}
